"""EDF, EDF+ and BDF, streamed record by record. The patient field is never read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import to_number
from hal.files.tracks.source import Annotation, Source, Track, check_version
from hal.files.untrusted import limits

SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Widths of label, transducer, unit, physical and digital minimum and maximum, filters, samples a record, reserved."""
_OURS = re.compile(r"myotwin (?P<version>\d+) n=(?P<samples>\d+) t=(?P<start_s>\S+) hz=(?P<rate_hz>\S+)")
_END_OF_TEXT, _BEFORE_DURATION = b"\x14", b"\x15"


class _Signal(NamedTuple):
    """One signal's header. `size` is its number of samples in a record."""

    label: str
    transducer: str
    unit: str
    low: float
    high: float
    digital_low: float
    digital_high: float
    size: int

    @property
    def is_annotations(self) -> bool:
        return self.label.endswith("DF Annotations")

    @property
    def has_range(self) -> bool:
        bounds = (self.low, self.high, self.digital_low, self.digital_high)
        return all(abs(bound) < 1e101 for bound in bounds) and self.digital_high - self.digital_low >= 1


@dataclass(frozen=True)
class _Records:
    """Where the samples lie. `offsets` counts samples within a record."""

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

    def digital(self, records: np.ndarray, number: int) -> Array:
        """A signal's little-endian integers of two or three bytes."""
        raw = self.signal(records, number).reshape(-1, self.sample_bytes)
        values = raw[:, -1].astype(np.int8).astype(float)
        for byte in range(self.sample_bytes - 2, -1, -1):
            values = 256 * values + raw[:, byte]
        return values

    def onsets(self, records: np.ndarray, number: int) -> list[float]:
        """When each record starts, which the first entry of its annotations says."""
        entries = (row.tobytes().partition(_END_OF_TEXT)[0] for row in self.signal(records, number))
        return [to_number(entry.decode("latin-1")) for entry in entries]


def is_edf(start: bytes) -> bool:
    """Whether a file's first bytes are those of EDF or BDF: a version, and later a date and a time."""
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and bool(re.match(rb"(\d\d\D\d\d\D..){2} *\d", start[168:]))


def read(path: Path) -> Source:
    """A track for each rate, and the annotations."""
    head, signals = _read_header(path)
    record_s = to_number(head[244:252].strip())
    if not any(signal.size for signal in signals) or not record_s > 0:
        raise InputError(f"{path} holds no signals, or gives its records no duration.")
    notes: list[str] = []
    records = _find_records(path, head, signals, notes)
    ours = _OURS.match(head[88:168])
    if ours:
        check_version(str(path), int(ours["version"]))
    columns = _own_columns(signals) if ours else _foreign_columns(signals)
    texts = [] if ours else [number for number, signal in enumerate(signals) if signal.is_annotations]
    has_pauses = head[192:197].endswith("+D")
    timer = texts[0] if texts and has_pauses else None

    tracks = []
    for size in dict.fromkeys(signal.size for signal in signals):
        numbers = [number for number, signal in enumerate(signals) if signal.size == size and number not in texts]
        if not numbers or not size:
            continue
        own = [columns[number] for number in numbers]
        if ours:
            blocks = partial(_own_blocks, records, signals, numbers, int(ours["samples"]))
            tracks.append(Track(own, blocks, to_number(ours["rate_hz"]), to_number(ours["start_s"])))
        else:
            clock = [] if timer is None else [Column("time", "s", "time")]
            blocks = partial(_foreign_blocks, records, signals, numbers, timer, size / record_s)
            tracks.append(Track(clock + own, blocks, size / record_s, guessed=True))
    order = {column.name: number for number, column in enumerate(columns)}
    kind = "BDF" if records.sample_bytes == 3 else "EDF"
    return Source(str(path), kind, tracks, notes, order, partial(_annotations, records, texts, has_pauses))


def _read_header(path: Path) -> tuple[str, list[_Signal]]:
    with path.open("rb") as file:
        head = file.read(256).decode("latin-1")
        count = _whole(path, "number of signals", head[252:256])
        limits.check_columns(path, count)
        fields = [[labels.from_bytes(file.read(width)) for _ in range(count)] for width in SIGNAL_FIELDS]
    signals = []
    for label, transducer, unit, *bounds, _, size, _ in zip(*fields, strict=True):
        low, high, digital_low, digital_high = map(to_number, bounds)
        samples = _whole(path, "number of samples in a record", size)
        signals.append(_Signal(label, transducer, unit, low, high, digital_low, digital_high, samples))
    return head, signals


def _find_records(path: Path, head: str, signals: Sequence[_Signal], notes: list[str]) -> _Records:
    offsets = [0, *accumulate(signal.size for signal in signals)]
    limits.check_memory(path, 8 * offsets[-1])
    sample_bytes = 3 if head[0] == "\xff" else 2
    start = 256 * (len(signals) + 1)
    present = max(0, path.stat().st_size - start) // (offsets[-1] * sample_bytes)
    announced = to_number(head[236:244].strip())
    if announced > 0 and announced != present:
        notes.append(f"the header announces {announced:.0f} records, but there are {present}")
    count = int(announced) if 0 < announced < present else present
    return _Records(path, start, count, sample_bytes, offsets)


def _own_columns(signals: Sequence[_Signal]) -> list[Column]:
    """Our exports keep each full name in the transducer field."""
    columns = []
    for signal in signals:
        name, unit = labels.tidy(unquote(signal.transducer)), labels.tidy(signal.unit)
        columns.append(Column(name, unit, labels.kind_of(name, unit)))
    return columns


def _foreign_columns(signals: Sequence[_Signal]) -> list[Column]:
    columns = sensors.analog_columns([signal.label for signal in signals], [signal.unit for signal in signals])
    for number, signal in enumerate(signals):
        if not signal.has_range or signal.low == signal.high:
            columns[number] = Column(columns[number].name, labels.TEXT, reason="blank: it has no valid range")
    return columns


def _own_blocks(
    records: _Records, signals: Sequence[_Signal], numbers: Sequence[int], samples: int, wanted: Sequence[int]
) -> Iterator[Array]:
    """A value below the digital minimum is missing, and the last record is padded."""
    for chunk in records:
        series = []
        for number in (numbers[place] for place in wanted):
            signal, digital = _checked(records, signals[number]), records.digital(chunk, number)
            with np.errstate(all="ignore"):
                series.append(
                    np.where(digital < signal.digital_low, np.nan, digital / signal.digital_high * signal.high)
                )
        block = np.column_stack(series)[:samples]
        samples -= len(block)
        yield block


def _foreign_blocks(
    records: _Records,
    signals: Sequence[_Signal],
    numbers: Sequence[int],
    timer: int | None,
    rate_hz: float,
    wanted: Sequence[int],
) -> Iterator[Array]:
    """In a file with pauses, signal `timer` says when each record starts, and the times are the first column."""
    listed = [*numbers] if timer is None else [timer, *numbers]
    within_record_s = np.arange(signals[numbers[0]].size) / rate_hz
    for chunk in records:
        series = []
        for number in (listed[place] for place in wanted):
            if number == timer:
                series.append(np.add.outer(records.onsets(chunk, number), within_record_s).ravel())
                continue
            signal = _checked(records, signals[number])
            step = (signal.high - signal.low) / (signal.digital_high - signal.digital_low)
            series.append(signal.low + (records.digital(chunk, number) - signal.digital_low) * step)
        yield np.column_stack(series)


def _checked(records: _Records, signal: _Signal) -> _Signal:
    if not signal.has_range:
        raise InputError(f"{records.path}: {signal.label!r} has no valid range, so its scale is unknown.")
    return signal


def _annotations(records: _Records, numbers: Sequence[int], has_pauses: bool) -> list[Annotation]:
    """Each entry is an onset, perhaps a duration, and texts. Without pauses our times start at the first record."""
    found: list[Annotation] = []
    origin_s = 0.0 if has_pauses else None
    for chunk in records if numbers else ():
        if origin_s is None:
            origin_s = float(np.nan_to_num(records.onsets(chunk[:1], numbers[0])[0]))
        for number in numbers:
            for entry in filter(None, records.signal(chunk, number).tobytes().split(b"\0")):
                timing, *texts = entry.split(_END_OF_TEXT)
                if any(texts):
                    found += _entries(timing, texts, origin_s)
        if len(found) > limits.MAX_CLASS_CHANGES:
            return []  # so many are measurements, not classes
    return found


def _entries(timing: bytes, texts: Sequence[bytes], origin_s: float) -> list[Annotation]:
    onset, _, duration = timing.partition(_BEFORE_DURATION)
    start_s = to_number(onset.decode("latin-1")) - origin_s
    duration_s = to_number(duration.decode("latin-1") or "0")
    if not isfinite(start_s + duration_s):
        return []
    return [Annotation(start_s, duration_s, labels.from_bytes(text)) for text in texts if text]


def _whole(path: Path, what: str, text: str) -> int:
    if not re.fullmatch(r" *[0-9]+ *", text):
        raise InputError(f"{path} is a damaged EDF file: its {what} is {text!r}. Export it again.")
    return int(text)
