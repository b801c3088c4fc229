"""C3D, from Intel, DEC and MIPS machines, in integers or floats, streamed frame by frame."""

import struct
from collections.abc import Iterator, Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.tracks.source import Annotation, Source, Track
from hal.files.untrusted import limits

_BLOCK = 512
_INTEL, _DEC, _MIPS = 84, 85, 86


def is_c3d(path: Path, start: bytes) -> bool:
    """Whether the header points at a parameter section that names a known kind of machine."""
    if len(start) < _BLOCK or start[1] != 0x50 or start[0] < 2 or b"\0" not in start[:24]:
        return False
    with path.open("rb") as file:
        file.seek((start[0] - 1) * _BLOCK + 3)
        return file.read(1) in (bytes([kind]) for kind in (_INTEL, _DEC, _MIPS))


def read(path: Path) -> Source:
    """A track of the analogue channels, one of the markers, and the events."""
    file = _File(path)
    rate_hz = file.rate_hz
    start_s = (file.first_frame - 1) / rate_hz
    tracks = []
    if file.analogs:
        names, units, devices = (
            file.texts(f"ANALOG:{key}", file.analogs) for key in ("LABELS", "UNITS", "DESCRIPTIONS")
        )
        columns = sensors.analog_columns(names, units, devices)
        tracks.append(Track(columns, file.analog_blocks, rate_hz * file.per_frame, start_s, guessed=True))
    if file.points:
        unit = file.texts("POINT:UNITS", 1)[0] or "mm"
        names = [name or f"point{n + 1}" for n, name in enumerate(file.texts("POINT:LABELS", file.points))]
        columns = [column for name in names for column in sensors.marker_columns(name, unit)]
        tracks.append(Track(columns, file.point_blocks, rate_hz, start_s))
    return Source(str(path), "C3D", tracks, file.notes, annotations=file.events)


class _File:
    """The header and parameters. A frame holds four numbers for each point, then `per_frame` for each channel."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(_BLOCK)
            file.seek((header[0] - 1) * _BLOCK)
            section = file.read(256 * _BLOCK)
        self._machine = section[3]
        self._order = ">" if self._machine == _MIPS else "<"
        self._parameters = dict(self._read_parameters(section))
        self.points, values, first, last, _, _, _, start, self.per_frame = struct.unpack(
            self._order + "9H", header[2:20]
        )
        self._scale, self.rate_hz = (float(self._floats(header[at : at + 4])[0]) for at in (12, 20))
        self.analogs = values // self.per_frame if self.per_frame else 0
        plausible = 0 < self.rate_hz < 1e6 and abs(self._scale) < 1e9 and start
        if not plausible or values != self.analogs * self.per_frame:
            raise InputError(f"{path} is a damaged C3D file: its header contradicts itself. Export it again.")
        limits.check_columns(path, self.analogs + 3 * self.points)
        self._start = (start - 1) * _BLOCK
        self._width = 4 * self.points + values
        self._frame_bytes = max(1, self._width) * (4 if self._scale < 0 else 2)
        self.first_frame, announced = self._extent(first, last)
        present = max(0, path.stat().st_size - self._start) // self._frame_bytes
        self._frames = present if announced is None else min(announced, present)
        cut = announced is not None and announced > present
        self.notes = [f"the header announces {announced} frames, but there are {present}"] if cut else []

    def texts(self, name: str, count: int) -> list[str]:
        return ([text for text in self._listed(name) if isinstance(text, str)] + [""] * count)[:count]

    def events(self) -> list[Annotation]:
        """Each has a label, and a time in minutes and seconds."""
        count = int(np.nan_to_num(self._numbers("EVENT:USED", 1, 0)[0]).clip(0, 255))
        times_s = self._numbers("EVENT:TIMES", 2 * count, np.nan).reshape(-1, 2) @ [60, 1]
        pairs = zip(times_s, self.texts("EVENT:LABELS", count), strict=True)
        return [Annotation(float(time_s), 0.0, label) for time_s, label in pairs if label and np.isfinite(time_s)]

    def analog_blocks(self, wanted: Sequence[int]) -> Iterator[Array]:
        """value = (stored - OFFSET) * SCALE * GEN_SCALE"""
        unsigned = self.texts("ANALOG:FORMAT", 1)[0].upper() == "UNSIGNED"
        offsets = self._numbers("ANALOG:OFFSET", self.analogs, 0)
        scales = self._numbers("ANALOG:SCALE", self.analogs, 1)
        for frames in self._frame_blocks():
            stored = frames[:, 4 * self.points :].reshape(-1, self.analogs)
            with np.errstate(all="ignore"):
                stored = stored % 65536 if unsigned and self._scale > 0 else stored
                values = (stored - (offsets % 65536 if unsigned else offsets)) * scales
                values *= self._numbers("ANALOG:GEN_SCALE", 1, 1)
            yield values[:, list(wanted)]

    def point_blocks(self, wanted: Sequence[int]) -> Iterator[Array]:
        for frames in self._frame_blocks():
            points = frames[:, : 4 * self.points].reshape(len(frames), self.points, 4)
            places = points[..., :3] * (self._scale if self._scale > 0 else 1)
            unseen = points[..., 3:] < 0
            yield np.where(unseen, np.nan, places).reshape(len(frames), -1)[:, list(wanted)]

    def _frame_blocks(self) -> Iterator[Array]:
        step = limits.block_rows(self._width)
        with self._path.open("rb") as file:
            file.seek(self._start)
            for first in range(0, self._frames, step):
                data = file.read(min(step, self._frames - first) * self._frame_bytes)
                if self._scale < 0:
                    values = self._floats(data)
                else:
                    values = np.frombuffer(data, self._order + "i2").astype(float)
                yield values.reshape(-1, self._width)

    def _extent(self, first: int, last: int) -> tuple[int, int | None]:
        """The first frame's number, and how many there are; the header's 16 bits do not hold a long trial's."""
        start, end = self._long("TRIAL:ACTUAL_START_FIELD"), self._long("TRIAL:ACTUAL_END_FIELD")
        if end >= 65535 and end >= start:
            return start, end - start + 1
        return first, last - first + 1 if first <= last < 65535 else None

    def _long(self, name: str) -> int:
        """A number stored as two 16-bit words, the lower first."""
        low, high = np.nan_to_num(self._numbers(name, 2, 0), posinf=0, neginf=0) % 65536
        return int(low + 65536 * high)

    def _floats(self, data: bytes) -> Array:
        with np.errstate(invalid="ignore"):
            if self._machine == _DEC:  # the halves are swapped, and the exponent is larger by two
                swapped = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].copy()
                return swapped.view("<f4").ravel().astype(float) / 4
            return np.frombuffer(data, self._order + "f4").astype(float)

    def _listed(self, name: str) -> list[Any]:
        """A parameter holds 255 entries, and goes on in NAME2, NAME3..."""
        return [entry for suffix in ("", *range(2, 34)) for entry in self._parameters.get(f"{name}{suffix}", [])]

    def _numbers(self, name: str, count: int, default: float) -> Array:
        numbers = [entry for entry in self._listed(name) if not isinstance(entry, str)]
        return np.array((numbers + [default] * count)[:count], float)

    def _read_parameters(self, section: bytes) -> Iterator[tuple[str, list[Any]]]:
        groups, found, at = {}, [], 4
        while at + 4 < len(section) and section[at]:
            length, group = struct.unpack_from("bb", section, at)
            name = section[at + 2 : at + 2 + abs(length)].decode("latin-1").upper()
            at += 2 + abs(length)
            (step,) = struct.unpack_from(self._order + "H", section, at)
            if group < 0:
                groups[-group] = name
            else:
                found.append((group, name, at + 2))
            at += step or len(section)
        for group, name, at in found:
            if groups.get(group) in ("POINT", "ANALOG", "TRIAL", "EVENT"):
                yield f"{groups[group]}:{name}", self._entries(section, at)

    def _entries(self, section: bytes, at: int) -> list[Any]:
        kind, rank = struct.unpack_from("bB", section, at)
        shape = section[at + 2 : at + 2 + rank]
        at += 2 + rank
        data = section[at : at + prod(shape) * abs(kind)]
        if kind not in (-1, 1, 2, 4) or len(data) != prod(shape) * abs(kind):
            raise InputError(f"{self._path} is a damaged C3D file: a parameter cannot be read. Export it again.")
        if kind == -1:
            width = max(1, shape[0] if shape else 1)
            return [labels.from_bytes(data[n : n + width]) for n in range(0, len(data), width)]
        numbers = self._floats(data) if kind == 4 else np.frombuffer(data, f"{self._order}i{kind}")
        return list(numbers.tolist())
