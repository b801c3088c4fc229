"""OT BioLab archives, .otb+ and .otb4. Only signals and their descriptions are read, never the patient record."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import to_number
from hal.files.tracks.source import Source, Track
from hal.files.untrusted import limits
from hal.files.untrusted.archive import Archive
from hal.files.untrusted.markup import parse_xml


class _Amplifier(NamedTuple):
    """An .otb+ file lacks the converter's range. With it, a count is range / 2^bits / gain."""

    range_mv: float
    usual_gain: float
    bits: int | None = None
    """Where the converter has more than the file may store."""


_AMPLIFIERS = {
    "QUATTROCENTO": _Amplifier(5000, 150),
    "QUATTRO+": _Amplifier(3300, 202),
    "QUATTRO": _Amplifier(5000, 150),
    "SESSANTAQUATTRO": _Amplifier(4800, 1, 24),
    "MUOVI": _Amplifier(4800, 1, 24),
    "DUE+": _Amplifier(3300, 202),
    "DUE": _Amplifier(5000, 200),
}
_AUXILIARY = _Amplifier(5000, 0.5)  # known only for the Quattrocento and Quattro
_HIGHEST_TRUE_GAIN = 12  # of a 24-bit converter; a higher one in the file makes up for bits that were not stored
_STORED = {2: "<i2", 4: "<i4", 8: "<f8"}
_NOT_EMG = re.compile("control|quaternion|aux|load ?cell|direct connection", re.IGNORECASE)


def read(archive: Archive) -> Source:
    """A track for each file of samples."""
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
    tracks = [replace(track, columns=[next(columns) for _ in track.columns]) for track in tracks]
    recordings = len(described or signals)
    if recordings > 1:
        notes.append(f"the archive holds {recordings} recordings; the EMG is that of the first")
    if not described:
        for number, track in enumerate(tracks[1:], 1):
            tracks[number] = replace(track, columns=[column._replace(kind="other") for column in track.columns])
    return Source(str(archive.path), kind, tracks, notes)


def muscle_name(text: str | None) -> str:
    """The muscle that the operator chose, or "emg"."""
    name = labels.tidy(text or "")
    return "emg" if name.lower() in ("", "not defined", "not a muscle", "unknown") else name


def _track_of_plus(archive: Archive, signal: str, notes: list[str]) -> Track:
    device = _xml(archive, signal[:-4] + ".xml")
    width = _whole(archive, "DeviceTotalChannels", device.get("DeviceTotalChannels"))
    bits = _whole(archive, "ad_bits", device.get("ad_bits", "16"))
    if not 8 <= bits <= 32:
        raise InputError(f"{archive.path} gives its samples {bits} bits, so it is damaged. Export it again.")
    columns = [Column(f"column{number + 1}") for number in range(width)]
    for adapter in device.iter("Adapter"):
        start = _whole(archive, "ChannelStartIndex", adapter.get("ChannelStartIndex"))
        amplifier = _amplifier(adapter.get("ID", "")) or _amplifier(device.get("Name", ""))
        for channel in adapter.iter("Channel"):
            place = start + _whole(archive, "Index", channel.get("Index"))
            if place >= width:
                raise InputError(f"{archive.path} places a channel in column {place} of {width}, so it is damaged.")
            columns[place] = _column_of_plus(adapter, channel, amplifier, bits)
    if any(column.kind == "emg" and not column.unit for column in columns):
        notes.append(f"the scale of a {device.get('Name', '')[:40]!r} is not known: the EMG is in counts")
    rate_hz = _number(archive, "SampleFrequency", device.get("SampleFrequency"))
    return _track(archive, signal, "<i2" if bits <= 16 else "<i4", width, dict(enumerate(columns)), rate_hz, notes)


def _column_of_plus(adapter: Element, channel: Element, amplifier: _Amplifier | None, bits: int) -> Column:
    kind, sensor = labels.tidy(adapter.get("ID", "")), labels.tidy(channel.get("ID", ""))
    gain = to_number(adapter.get("Gain", "").strip()) * to_number(channel.get("Gain", "1").strip())
    if kind.lower().startswith("direct connection") and amplifier == _AMPLIFIERS["QUATTROCENTO"]:
        return Column(sensor or "AUX", "mV", "other", _millivolts_a_count(_AUXILIARY, bits, gain))
    if _NOT_EMG.search(f"{kind} {sensor}"):
        return Column(sensor or kind)
    name = muscle_name(channel.get("Muscle"))
    if amplifier is None:
        return Column(name, "", "emg")
    return Column(name, "mV", "emg", _millivolts_a_count(amplifier, bits, gain))


def _millivolts_a_count(amplifier: _Amplifier, bits: int, gain: float) -> float:
    if not 1e-6 < gain < 1e9:
        gain = amplifier.usual_gain
    if amplifier.bits and gain <= _HIGHEST_TRUE_GAIN:
        bits = amplifier.bits
    return float(amplifier.range_mv / 2**bits / gain)


def _tracks_of_version_4(archive: Archive, description: str, notes: list[str]) -> list[Track]:
    files: dict[tuple[str, str, int, float], dict[int, Column]] = {}
    for info in _xml(archive, description).iter("TrackInfo"):
        keys = ("AcquisitionChannel", "NumberOfChannels", "TotalChannelsInFile", "SampleSize")
        first, count, width, size = (_whole(archive, key, info.findtext(key)) for key in keys)
        if "novecento" in info.findtext("Device", "").lower():
            first = _whole(archive, "ChannelOffsetInSubPacket", info.findtext("ChannelOffsetInSubPacket", str(first)))
        if first + count > width or size not in _STORED:
            raise InputError(f"{archive.path} describes a track that does not fit its signal file, so it is damaged.")
        rate_hz = _number(archive, "SamplingFrequency", info.findtext("SamplingFrequency"))
        columns = files.setdefault((info.findtext("SignalStreamPath", ""), _STORED[size], width, rate_hz), {})
        columns |= dict.fromkeys(range(first, first + count), _column_of_version_4(archive, info, size < 8))
        limits.check_columns(archive.path, sum(map(len, files.values())))
    return [
        _track(archive, signal, stored, width, columns, rate_hz, notes)
        for (signal, stored, width, rate_hz), columns in files.items()
        if columns
    ]


def _column_of_version_4(archive: Archive, info: Element, in_counts: bool) -> Column:
    volts, bits, gain = (_number(archive, key, info.findtext(key)) for key in ("ADC_Range", "ADC_Nbits", "Gain"))
    if bits > 64:
        raise InputError(f"{archive.path} gives its samples {bits:g} bits, so it is damaged. Export it again.")
    unit = labels.tidy(info.findtext("UnitOfMeasurement", ""))
    key = labels.unit_key(unit)
    scale = 1.0
    if in_counts and gain and key in labels.VOLTS:
        scale = 1e3 * volts / 2**bits / gain / labels.VOLTS[key]
    title = labels.tidy(info.findtext("SubTitle", ""))
    muscle = muscle_name(info.findtext(".//Muscle"))
    is_control = info.findtext("IsControl", "").lower() == "true"
    if key not in ("mv", "uv") or is_control or _NOT_EMG.search(title) or sensors.is_other_sensor(title):
        return Column(title or muscle, unit, "other", scale)
    return Column(title if title and muscle == "emg" else muscle, unit, "emg", scale)


def _track(
    archive: Archive, signal: str, stored: str, width: int, columns: dict[int, Column], rate_hz: float, notes: list[str]
) -> Track:
    member = _member(archive, signal)
    places = list(columns)
    frame_bytes = max(1, width) * np.dtype(stored).itemsize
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


def _amplifier(name: str) -> _Amplifier | None:
    """That of the longest device name in `name`, for a Sessantaquattro+ is neither a Quattro nor a Quattro+."""
    devices = [device for device in _AMPLIFIERS if device in name.upper()]
    return _AMPLIFIERS[max(devices, key=len)] if devices else None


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
