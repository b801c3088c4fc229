"""A track's chosen columns as a stream in time, in mV, radians, Nm and metres."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from hal.emg import Array
from hal.errors import InputError, unknown
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.tracks.clock import Breaks
from hal.files.tracks.plausibility import Plausibility
from hal.files.tracks.source import Block, Source, Track
from hal.files.tracks.timing import PACE_ROWS, Timing
from hal.files.untrusted import limits

INSIDE_UNITS = {"cue": "", "angle": "rad", "moment": "Nm", "marker": "m"}


class Signals:
    """Some columns of one track. Iterate once; what was noticed is then in the source's notes.

    Args:
        source: The file.
        track: The track in it.
        chosen: Each column's number in the track, and how it is to be read.
        options: The user's rate and units.

    Attributes:
        columns: With the units that the values now have.
        stored: The same columns, with the file's units.
        seconds_assumed: Whether there is a time column whose unit nobody gave.
    """

    def __init__(
        self, source: Source, track: Track, chosen: Sequence[tuple[int, Column]], options: ReadOptions
    ) -> None:
        self.source = source
        self.track = track
        self.stored = [column for _, column in chosen]
        self.columns = [_converted(source.name, column, options) for column in self.stored]
        self.has_emg = any(column.kind == "emg" for column in self.columns)
        clock = track.numbers_of("time")
        self._has_clock = bool(clock)
        blocks = filter(len, track.blocks([*clock, *(number for number, _ in chosen)]))
        ahead = self._read_ahead(blocks)
        self._blocks = chain(ahead, blocks)
        stamps = np.concatenate([block[:PACE_ROWS, 0] for block in ahead])[:PACE_ROWS] if clock else None
        self._timing = Timing(source, track, stamps, self.has_emg, options)
        self.rate_hz = self._timing.pace.rate_hz
        self.seconds_assumed = self._timing.seconds_assumed

    def __iter__(self) -> Iterator[Block]:
        breaks = Breaks(self._timing.pace, [column.name for column in self.columns])
        plausibility = Plausibility(self.source.name, self.columns, self.stored)
        scales = np.array([column.scale for column in self.columns])
        for block in self._blocks:
            stamps, stored = (block[:, 0], block[:, 1:]) if self._has_clock else (None, block)
            with np.errstate(over="ignore", invalid="ignore"):
                time = self._timing.next_times(len(block), stamps)
                values = stored * scales
            values[~(np.abs(values) < 1e100)] = np.nan
            breaks.see(time, values)
            plausibility.check(values)
            yield Block(time, values)
        self.source.notes.extend(breaks.notes() + self._timing.closing_notes() + plausibility.notes())

    def _read_ahead(self, blocks: Iterator[Array]) -> list[Array]:
        """The first blocks: enough to measure the rate on."""
        ahead: list[Array] = []
        for block in blocks:
            ahead.append(block)
            enough = min(PACE_ROWS, 16 * limits.block_rows(block.shape[1]))
            if not self._has_clock or sum(map(len, ahead)) >= enough:
                break
        if not ahead:
            raise InputError(f"{self.source.name} holds no samples.")
        return ahead


def _converted(file: str, column: Column, options: ReadOptions) -> Column:
    """The column in our units, with the scale that takes it there."""
    key = labels.unit_key(column.unit)
    if column.kind == "other":
        return column
    if column.kind == "emg":
        if labels.is_odd_voltage(column.unit):
            raise InputError(
                f"{file}: the unit of {column.name} reads {column.unit!r}. Write V, mV or uV, or name the file's code "
                "page with --encoding."
            )
        factor = labels.VOLTS.get(key or labels.unit_key(options.unit or ""))
        return column._replace(unit="mV" if factor else "", scale=column.scale * (factor or 1.0))
    factors = labels.TARGETS.get(column.kind, labels.METRES)
    if key not in factors:
        error = unknown(f"unit of {column.name} in {file}:", column.unit, filter(None, factors))
        raise InputError(f"{error} To leave that column out, name the EMG with --channels.")
    return column._replace(unit=INSIDE_UNITS[column.kind], scale=column.scale * factors[key])
