"""XDF, as LabRecorder writes the streams of Lab Streaming Layer, through `pyxdf`."""

import io
import logging
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from hal.emg import joined_names
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.tracks.memory import array_track
from hal.files.tracks.source import Annotation, Source
from hal.files.untrusted import limits
from hal.files.untrusted.damage import damage_reported
from hal.files.untrusted.markup import parse_xml

MAGIC = b"XDF:"
_KIND = "XDF file"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES = 1, 2, 3
_EMG_TYPES = ("emg", "semg", "exg", "")

Stream = dict[str, Any]


def read(path: Path) -> Source:
    """A track for each regular stream, on the recorder's clock. Streams of markers become annotations."""
    limits.check_memory(path, 3 * path.stat().st_size)
    notes: list[str] = []
    signals, markers = [], []
    with damage_reported(path, _KIND):
        for stream in _load(path, notes):
            name = labels.tidy(_field(stream["info"], "name"))
            if not len(stream["time_stamps"]):
                notes.append(f"the stream {name[:40]!r} has no samples")
            elif isinstance(stream["time_series"], list) or _is_numbered_markers(stream):
                markers += _markers(stream)
            else:
                signals.append(stream)
        some_say_emg = any(_type(stream) in ("emg", "semg") for stream in signals)
        columns = [_columns(stream, some_say_emg) for stream in signals]
        rates_hz = [float(_field(stream["info"], "nominal_srate")) or None for stream in signals]
    if len(markers) > limits.MAX_CLASS_CHANGES:
        notes.append(f"its {len(markers)} markers are too many to be classes, and were left out")
        markers = []

    names = iter(joined_names([[column.name for column in own] for own in columns]))
    tracks = []
    for stream, own, rate_hz in zip(signals, columns, rates_hz, strict=True):
        named = [Column("time", "s", "time"), *(column._replace(name=next(names)) for column in own)]
        track = array_track(named, [stream["time_stamps"][:, None], stream["time_series"]], rate_hz)
        tracks.append(replace(track, guessed=True))
    return Source(str(path), "XDF", tracks, notes, annotations=markers.copy)


def _load(path: Path, notes: list[str]) -> list[Stream]:
    import pyxdf

    data = path.read_bytes()
    sound = _sound_length(path, data)
    if sound < len(data):
        notes.append(f"its last {len(data) - sound} bytes are cut off or damaged, and were left out")
    logger, errors = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**6)
    logger.addHandler(errors)
    try:
        streams, _ = pyxdf.load_xdf(io.BytesIO(data[:sound]))
    finally:
        logger.removeHandler(errors)
    if any(record.levelno >= logging.ERROR for record in errors.buffer):
        notes.append("some of it is damaged, and was left out")
    return list(streams)


def _sound_length(path: Path, data: bytes) -> int:
    """Walk the chunks before the library does, which believes every size that it is told."""
    channels: dict[bytes, int] = {}
    position = len(MAGIC)
    while position < len(data):
        length, start = _varying_int(data, position)
        if length < 2 or start + length > len(data):
            break
        tag = int.from_bytes(data[start : start + 2], "little")
        stream = data[start + 2 : start + 6]
        if tag == _FILE_HEADER:
            parse_xml(data[start + 2 : start + length], str(path))
        elif tag == _STREAM_HEADER:
            channels[stream] = int(parse_xml(data[start + 6 : start + length], str(path)).findtext("channel_count", ""))
            limits.check_columns(path, sum(map(abs, channels.values())))
        elif tag == _SAMPLES and not 0 <= _varying_int(data, start + 6)[0] * (1 + channels.get(stream, 0)) <= length:
            break
        position = start + length
    return position


def _varying_int(data: bytes, position: int) -> tuple[int, int]:
    """A number whose first byte gives its size, or -1; and where it ends."""
    size = int.from_bytes(data[position : position + 1])
    end = position + 1 + size
    return int.from_bytes(data[position + 1 : end], "little") if size in (1, 4, 8) else -1, end


def _field(node: Any, key: str) -> Any:
    """The first child of an XML element as pyxdf gives it, or an empty text."""
    children = node.get(key) if isinstance(node, dict) else None
    return (children or [""])[0] or ""


def _type(stream: Stream) -> str:
    return str(_field(stream["info"], "type")).strip().lower()


def _is_numbered_markers(stream: Stream) -> bool:
    irregular = not float(_field(stream["info"], "nominal_srate"))
    return irregular and stream["time_series"].shape[1] == 1 and _type(stream) not in ("emg", "semg")


def _markers(stream: Stream) -> list[Annotation]:
    pairs = zip(stream["time_stamps"], stream["time_series"], strict=True)
    return [Annotation(float(time_s), 0.0, str(sample[0])) for time_s, sample in pairs if np.isfinite(time_s)]


def _columns(stream: Stream, some_say_emg: bool) -> list[Column]:
    """A channel's own type counts first, then its stream's. Amplifiers made for EEG call their streams so."""
    count = stream["time_series"].shape[1]
    listed = _field(_field(stream["info"], "desc"), "channels")
    described = ((listed.get("channel", []) if isinstance(listed, dict) else []) + [None] * count)[:count]
    types = [str(_field(channel, "type")).strip().lower() or _type(stream) for channel in described]
    allowed = ("emg", "semg") if some_say_emg or "emg" in types else (*_EMG_TYPES, "eeg")
    stem = "emg" if _type(stream) in allowed else _field(stream["info"], "name")
    names = [_field(channel, "label") or f"{stem}{number + 1}" for number, channel in enumerate(described)]
    columns = sensors.analog_columns(names, [_field(channel, "unit") for channel in described])
    for number, kind in enumerate(types):
        if kind not in allowed and columns[number].kind == "emg":
            columns[number] = columns[number].left_out(f"of type {kind[:20] or 'unknown'}")
        elif kind == "emg" and columns[number].kind == "other" and not sensors.may_be_other(names[number]):
            columns[number] = columns[number]._replace(kind="emg")
    return columns
