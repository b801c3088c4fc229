"""EDF, EDF+ and BDF, streamed record by record. The patient field is never read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels, limits, sensors
from hal.files.grid import to_number
from hal.files.labels import Column
from hal.files.source import Source, Track, check_version

SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Widths of label, transducer, unit, physical and digital minimum and maximum, filters, samples a record, reserved."""
_OURS = re.compile(r"myotwin (\d+) n=(\d+) t=(\S+) hz=(\S+)")


def is_edf(start: bytes) -> bool:
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and bool(re.match(rb"(\d\d\D\d\d\D..){2} *\d", start[168:]))


@dataclass(frozen=True)
class _Records:
    """Where the samples lie. `offsets` and `size` count samples within a record."""

    path: Path
    start: int
    count: int
    sample_bytes: int
    offsets: list[int]

    def __iter__(self) -> Iterator[np.ndarray]:
        """Bytes, as records by samples by bytes."""
        size = self.offsets[-1]
        step = max(1, limits.BLOCK_VALUES // size)
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.count, step):
                data = file.read(min(step, self.count - first) * size * self.sample_bytes)
                yield np.frombuffer(data, np.uint8).reshape(-1, size, self.sample_bytes)

    def signal(self, records: np.ndarray, number: int) -> np.ndarray:
        return records[:, self.offsets[number] : self.offsets[number + 1]]


def read(path: Path) -> Source:
    with path.open("rb") as file:
        head = file.read(256).decode("latin-1")
        count = _whole(path, "number of signals", head[252:256])
        limits.check_columns(path, count)
        fields = [[labels.from_bytes(file.read(width)) for _ in range(count)] for width in SIGNAL_FIELDS]
    sizes = [_whole(path, "number of samples in a record", text) for text in fields[8]]
    sample_bytes, start, record_s = 3 if head[0] == "\xff" else 2, 256 * (count + 1), to_number(head[244:252].strip())
    if not sum(sizes) or not record_s > 0:
        raise InputError(f"{path} holds no signals, or gives its records no duration.")
    present = max(0, path.stat().st_size - start) // (sum(sizes) * sample_bytes)
    limits.check_memory(path, 8 * sum(sizes))
    announced = to_number(head[236:244].strip())
    notes = [f"the header announces {announced:.0f} records, but there are {present}"] if announced > present else []
    records = _Records(
        path, start, int(announced) if 0 < announced < present else present, sample_bytes, [0, *accumulate(sizes)]
    )
    ours = _OURS.match(head[88:168])
    annotations = [number for number, label in enumerate(fields[0]) if label.endswith("DF Annotations")]
    if ours:
        check_version(str(path), int(ours[1]))
        parts = zip(map(labels.tidy, map(unquote, fields[1])), map(labels.tidy, fields[2]), strict=True)
        columns = [Column(name, unit, labels.kind_of(name, unit)) for name, unit in parts]
    else:
        columns = sensors.analog_columns(fields[0], fields[2])
    ranges = np.array([[to_number(text) for text in field] for field in fields[3:7]])
    timer = annotations[0] if annotations and head[192:197].endswith("+D") else None
    tracks = []
    for size in dict.fromkeys(sizes):
        numbers = [n for n in range(count) if sizes[n] == size and (ours or n not in annotations)]
        if numbers and size:
            tracks.append(_track(records, numbers, columns, ranges, size / record_s, timer, ours))
    order = {column.name: number for number, column in enumerate(columns)}
    return Source(str(path), "BDF" if sample_bytes == 3 else "EDF", tracks, notes, order)


def _track(
    records: _Records,
    numbers: list[int],
    columns: list[Column],
    ranges: Array,
    rate_hz: float,
    timer: int | None,
    ours: re.Match[str] | None,
) -> Track:
    """Signals of one rate. In a file with pauses, signal `timer` says when each record starts."""
    listed: list[int | None] = [*numbers] if timer is None else [None, *numbers]

    def values(chunk: np.ndarray, number: int | None) -> Array:
        if number is None:
            onsets = [
                to_number(row.tobytes().partition(b"\x14")[0].decode("latin-1"))
                for row in records.signal(chunk, timer or 0)
            ]
            return np.add.outer(onsets, np.arange(records.signal(chunk, numbers[0]).shape[1]) / rate_hz).ravel()
        raw = records.signal(chunk, number).reshape(-1, records.sample_bytes)
        digital = raw[:, -1].astype(np.int8).astype(float)
        for byte in range(records.sample_bytes - 2, -1, -1):
            digital = 256 * digital + raw[:, byte]
        low, high, digital_low, digital_high = ranges[:, number]
        if not (np.abs(ranges[:, number]) < 1e101).all() or digital_high - digital_low < 1:
            raise InputError(f"{records.path}: {columns[number].name!r} has no valid range, so its scale is unknown.")
        if ours:
            return np.where(digital < digital_low, np.nan, digital / digital_high * high)
        return low + (digital - digital_low) * ((high - low) / (digital_high - digital_low))

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        left = int(ours[2]) if ours else None  # our last record is padded
        for chunk in records:
            block = np.column_stack([values(chunk, listed[number]) for number in wanted])[:left]
            left = None if left is None else left - len(block)
            yield block

    own = [Column("time", "s", "time") if number is None else columns[number] for number in listed]
    return Track(own, blocks, to_number(ours[4]), to_number(ours[3])) if ours else Track(own, blocks, rate_hz)


def _whole(path: Path, what: str, text: str) -> int:
    if not re.fullmatch(r" *[0-9]+ *", text):
        raise InputError(f"{path} is a damaged EDF file: its {what} is {text!r}. Export it again.")
    return int(text)
