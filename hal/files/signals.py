"""A track's chosen columns as a stream in time, in mV, radians, Nm and metres."""

from collections.abc import Iterator, Sequence
from itertools import chain
from math import isfinite

import numpy as np

from hal.emg import MIN_RATE_HZ, Array
from hal.errors import InputError, unknown
from hal.files import labels, limits
from hal.files.clock import Breaks, Pace, find_pace
from hal.files.labels import Column
from hal.files.options import ReadOptions
from hal.files.source import Block, Source, Track

_PACE_ROWS = 2**14
_INSIDE = {"cue": "", "angle": "rad", "moment": "Nm", "marker": "m"}


class Signals:
    """Some columns of one track. Iterate once; what was noticed is then in the source's notes.

    Attributes:
        columns: With the units that the values now have.
        stored: The same columns, with the file's units.
        seconds_assumed: Whether there is a time column whose unit nobody gave.
    """

    def __init__(
        self, source: Source, track: Track, chosen: Sequence[tuple[int, Column]], options: ReadOptions
    ) -> None:
        self.source = source
        self.stored = [column for _, column in chosen]
        self.columns = [_converted(source.name, column, options) for column in self.stored]
        self._start_s = track.start_s
        self._tick_s = self._find_tick(track, options)
        clock = [number for number, column in enumerate(track.columns) if column.kind == "time"]
        self.seconds_assumed = not options.time_unit and any(not track.columns[number].unit for number in clock)
        blocks = (block for block in track.blocks([*clock, *(number for number, _ in chosen)]) if len(block))
        ahead: list[Array] = []
        for block in blocks:
            ahead.append(block)
            if not clock or sum(map(len, ahead)) >= min(_PACE_ROWS, 16 * limits.block_rows(block.shape[1])):
                break
        if not ahead:
            raise InputError(f"{source.name} holds no samples.")
        self._pace = self._find_pace(ahead, track, options)
        self.rate_hz = self._pace.rate_hz
        self._blocks = chain(ahead, blocks)

    def __iter__(self) -> Iterator[Block]:
        breaks = Breaks(self._pace, [column.name for column in self.columns])
        scales = np.array([column.scale for column in self.columns])
        count = 0
        for block in self._blocks:
            with np.errstate(over="ignore", invalid="ignore"):
                if self._tick_s is None:
                    time, values = self._start_s + np.arange(count, count + len(block)) / self.rate_hz, block * scales
                else:
                    time, values = self._times(block, count), block[:, 1:] * scales
            values[~(np.abs(values) < 1e100)] = np.nan
            count += len(block)
            breaks.see(time, values)
            yield Block(time, values)
        self.source.notes.extend(breaks.notes())

    def _times(self, block: Array, before: int) -> Array:
        bad = np.flatnonzero(~(np.abs(block[:, 0]) < 1e100))
        if len(bad):
            raise InputError(
                f"{self.source.name}: sample {before + bad[0] + 1} has no time. Fill in its time, or delete the row."
            )
        return block[:, 0] / (1 / (self._tick_s or 1.0))

    def _find_tick(self, track: Track, options: ReadOptions) -> float | None:
        """The time column's unit in seconds; None without one."""
        clocks = [column for column in track.columns if column.kind == "time"]
        if len(clocks) > 1:
            raise InputError(
                f"{self.source.name} has two time columns, {clocks[0].name!r} and {clocks[1].name!r}. "
                "Keep one, or give each clock a file of its own and use --join."
            )
        if not clocks:
            return None
        unit = labels.unit_key(clocks[0].unit) or labels.unit_key(options.time_unit or "s")
        if unit not in labels.SECONDS:
            raise unknown(f"time unit in {self.source.name}:", clocks[0].unit, ("s", "ms", "us", "ns"))
        return labels.SECONDS[unit]

    def _find_pace(self, ahead: list[Array], track: Track, options: ReadOptions) -> Pace:
        name, stated = self.source.name, track.rate_hz
        if stated is not None and not (isfinite(stated) and 1e-6 < stated < 1e9):
            raise InputError(f"{name} states a rate of {stated:g} Hz, so it is damaged. Export it again.")
        has_emg = any(column.kind == "emg" for column in self.columns)
        pace = None
        if self._tick_s is not None:
            pace = find_pace(self._times(np.concatenate([block[:_PACE_ROWS, :1] for block in ahead]), 0)[:_PACE_ROWS])
            if pace is None and sum(map(len, ahead)) > 1:
                raise InputError(f"{name}: time does not advance. Sort the rows by time, and save it with more digits.")
        if stated and pace:
            self._compare(stated, pace.rate_hz, sum(map(len, ahead)))
        rate_hz = stated or (pace.rate_hz if pace else options.rate_hz)
        if rate_hz is None:
            lack = "no time column and no rate" if self._tick_s is None else "a single sample, so no rate"
            raise InputError(f"{name} has {lack}. Give the sample rate with --rate.")
        if has_emg and pace and not stated and round(rate_hz) < MIN_RATE_HZ <= round(1000 * rate_hz) and rate_hz < 20:
            raise InputError(
                f"{name}: time steps by {1 / rate_hz:.4g}, which in seconds is {rate_hz:.4g} Hz. If it is in "
                "milliseconds, name the column 'time (ms)' or pass --time-unit ms. If it counts samples, name it "
                "'sample' and pass --rate."
            )
        if has_emg and options.rate_hz:
            if abs(options.rate_hz / rate_hz - 1) > 0.02:
                raise InputError(f"{name} is sampled at {rate_hz:g} Hz, not {options.rate_hz:g}. Leave out --rate.")
            rate_hz = options.rate_hz
        return pace._replace(rate_hz=rate_hz) if pace else Pace.steady(rate_hz)

    def _compare(self, stated_hz: float, timed_hz: float, samples: int) -> None:
        """A rate that the file states, beside that of its times."""
        if self.seconds_assumed and stated_hz > 50 * timed_hz:
            raise InputError(
                f"{self.source.name} states a rate of {stated_hz:g} Hz, but its time steps by {1 / timed_hz:.4g}. "
                "If that is in milliseconds, pass --time-unit ms. If it counts samples, save the file without it."
            )
        if samples >= 100 and abs(timed_hz / stated_hz - 1) > 0.05:  # rounding can mislead on fewer
            self.source.notes.append(
                f"its times step at {timed_hz:g} Hz, but it states {stated_hz:g} Hz, which was used"
            )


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
        raise unknown(f"unit of {column.name} in {file}:", column.unit, filter(None, factors))
    return column._replace(unit=_INSIDE[column.kind], scale=column.scale * factors[key])
