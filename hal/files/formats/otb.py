"""OT BioLab archives, .otb+ and .otb4. Only signals and their descriptions are read, never the patient record."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels, limits, sensors
from hal.files.archive import Archive
from hal.files.labels import Column
from hal.files.markup import parse_xml
from hal.files.source import Source, Track

# An .otb+ file lacks the converter's range, so these follow the vendor's own reader: range / 2^bits / gain, in mV.
_MV_PER_COUNT = {
    "QUATTROCENTO": 5000 / 2**16 / 150,
    "QUATTRO+": 3300 / 2**16 / 202,
    "QUATTRO": 5000 / 2**16 / 150,
    "SESSANTAQUATTRO": 4800 / 2**24,
    "MUOVI": 4800 / 2**24,
    "DUE+": 3300 / 2**16 / 202,
    "DUE": 5000 / 2**16 / 200,
}
_AUX_MV_PER_COUNT = 5000 / 2**16 / 0.5  # known only for the Quattrocento and Quattro
_NOT_EMG = re.compile("control|quaternion|aux|load ?cell|direct connection", re.IGNORECASE)


def read(archive: Archive) -> Source:
    notes: list[str] = []
    described = sorted(name for name in archive.sizes if re.fullmatch(r"tracks_\d+\.xml", _base(name)))
    signals = sorted(name for name in archive.sizes if name.lower().endswith(".sig"))
    if described:
        kind, tracks = "OT BioLab .otb4", _tracks_of_version_4(archive, described[0], notes)
    elif signals:
        kind, tracks = "OT BioLab .otb+", [_track_of_plus(archive, name, notes) for name in signals]
    else:
        raise InputError(
            f"{archive.path} is an archive, but not from OT BioLab or NumPy. Unpack it, and give one file."
        )
    # Names are made distinct over the whole file.
    columns = iter(sensors.distinct([column for track in tracks for column in track.columns]))
    tracks = [Track([next(columns) for _ in track.columns], track.blocks, track.rate_hz) for track in tracks]
    if len(described or signals) > 1:
        notes.append(f"the archive holds {len(described or signals)} recordings; the EMG is that of the first")
        if not described:
            tracks[1:] = [Track([c._replace(kind="other") for c in t.columns], t.blocks, t.rate_hz) for t in tracks[1:]]
    return Source(str(archive.path), kind, tracks, notes)


def muscle_name(text: str | None) -> str:
    """The muscle that the operator chose, or "emg"."""
    name = labels.tidy(text or "")
    return "emg" if name.lower() in ("", "not defined", "not a muscle", "unknown") else name


def _track_of_plus(archive: Archive, signal: str, notes: list[str]) -> Track:
    device = _xml(archive, signal[:-4] + ".xml")
    width = _whole(archive, "DeviceTotalChannels", device.get("DeviceTotalChannels"))
    columns = [Column(f"column{number + 1}") for number in range(width)]
    for adapter in device.iter("Adapter"):
        kind, start = adapter.get("ID", ""), _whole(archive, "ChannelStartIndex", adapter.get("ChannelStartIndex"))
        scale = _scale(kind) or _scale(device.get("Name", ""))
        for channel in adapter.iter("Channel"):
            place, sensor = start + _whole(archive, "Index", channel.get("Index")), labels.tidy(channel.get("ID", ""))
            if place >= width:
                raise InputError(f"{archive.path} places a channel in column {place} of {width}, so it is damaged.")
            if kind.lower().startswith("direct connection") and scale == _MV_PER_COUNT["QUATTROCENTO"]:
                columns[place] = Column(sensor or "AUX", "mV", "other", _AUX_MV_PER_COUNT)
            elif _NOT_EMG.search(f"{kind} {sensor}"):
                columns[place] = Column(sensor or labels.tidy(kind))
            else:
                columns[place] = Column(muscle_name(channel.get("Muscle")), "mV" if scale else "", "emg", scale or 1.0)
                if not scale:
                    notes.append(f"the scale of a {device.get('Name', '')[:40]!r} is not known: the EMG is in counts")
    kind = "<i2" if device.get("ad_bits", "16") == "16" else "<i4"
    rate_hz = _number(archive, "SampleFrequency", device.get("SampleFrequency"))
    return _track(archive, signal, kind, width, dict(enumerate(columns)), rate_hz, notes)


def _tracks_of_version_4(archive: Archive, description: str, notes: list[str]) -> list[Track]:
    files: dict[tuple[str, str, int, float], dict[int, Column]] = {}
    for info in _xml(archive, description).iter("TrackInfo"):
        keys = ("AcquisitionChannel", "NumberOfChannels", "TotalChannelsInFile", "SampleSize")
        first, count, width, size = (_whole(archive, key, info.findtext(key)) for key in keys)
        keys = ("SamplingFrequency", "ADC_Range", "ADC_Nbits", "Gain")
        rate_hz, volts, bits, gain = (_number(archive, key, info.findtext(key)) for key in keys)
        if "novecento" in info.findtext("Device", "").lower():
            first = _whole(archive, "ChannelOffsetInSubPacket", info.findtext("ChannelOffsetInSubPacket", str(first)))
        if first + count > width or size not in (2, 4, 8) or bits > 64:
            raise InputError(f"{archive.path} describes a track that does not fit its signal file, so it is damaged.")
        unit, title = labels.tidy(info.findtext("UnitOfMeasurement", "")), labels.tidy(info.findtext("SubTitle", ""))
        key, control = labels.unit_key(unit), info.findtext("IsControl", "").lower() == "true"
        scale = 1e3 * volts / 2**bits / gain / labels.VOLTS[key] if key in labels.VOLTS and gain and size < 8 else 1.0
        emg = key in ("mv", "uv") and not (control or _NOT_EMG.search(title) or sensors.is_other_sensor(title))
        muscle = muscle_name(info.findtext(".//Muscle"))
        name = (title or muscle) if muscle == "emg" or not emg else muscle
        stored = {2: "<i2", 4: "<i4", 8: "<f8"}[size]
        columns = files.setdefault((info.findtext("SignalStreamPath", ""), stored, width, rate_hz), {})
        columns |= dict.fromkeys(range(first, first + count), Column(name, unit, "emg" if emg else "other", scale))
        limits.check_columns(archive.path, sum(map(len, files.values())))
    return [
        _track(archive, signal, stored, width, columns, rate_hz, notes)
        for (signal, stored, width, rate_hz), columns in files.items()
        if columns
    ]


def _track(
    archive: Archive, signal: str, stored: str, width: int, columns: dict[int, Column], rate_hz: float, notes: list[str]
) -> Track:
    member, places, frame_bytes = _member(archive, signal), list(columns), max(1, width) * np.dtype(stored).itemsize
    if archive.sizes[member] % frame_bytes:
        notes.append(f"{_base(member)} ends in the middle of a sample, which was left out")

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        with archive.open(member) as file:
            while len(data := file.read(limits.block_rows(width) * frame_bytes)) >= frame_bytes:
                rows = np.frombuffer(data, stored, len(data) // frame_bytes * width).reshape(-1, width)
                with np.errstate(invalid="ignore"):
                    block = rows[:, [places[number] for number in wanted]].astype(float)
                yield block

    return Track(list(columns.values()), blocks, rate_hz)


def _scale(name: str) -> float | None:
    """Of the longest device name in `name`, for a Sessantaquattro+ is neither a Quattro nor a Quattro+."""
    return _MV_PER_COUNT.get(max((device for device in _MV_PER_COUNT if device in name.upper()), key=len, default=""))


def _base(name: str) -> str:
    return PurePosixPath(name).name.lower()


def _member(archive: Archive, name: str) -> str:
    for member in archive.sizes:
        if name.lower() in (member.lower(), _base(member)) and not _base(member).startswith("patient"):
            return member
    raise InputError(f"{archive.path} refers to {name[:80]!r}, which is not a signal in it. Export it again.")


def _xml(archive: Archive, name: str) -> Element:
    with archive.open(_member(archive, name)) as file:
        return parse_xml(file.read(limits.MAX_XML_BYTES + 1), f"{archive.path}: {name}")


def _number(archive: Archive, key: str, text: str | None) -> float:
    if not re.fullmatch(r"\s*[0-9]{1,12}([.,][0-9]{0,20})?(E[+-]?[0-9]{1,2})?\s*", text or ""):
        raise InputError(f"{archive.path} gives {key} as {text!r:.40}, not as a number. Export it again.")
    return float(str(text).replace(",", "."))


def _whole(archive: Archive, key: str, text: str | None) -> int:
    count = int(_number(archive, key, text))
    limits.check_columns(archive.path, count)
    return count
