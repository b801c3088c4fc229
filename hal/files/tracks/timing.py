"""The time of each sample, where a file's stated rate, its time stamps and `--rate` may all say something else."""

from math import isfinite

import numpy as np

from hal.emg import MIN_RATE_HZ, Array
from hal.errors import InputError, unknown
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.tracks.clock import Pace, find_burst_rate, find_pace
from hal.files.tracks.source import Source, Track

PACE_ROWS = 2**14
"""The rate is measured on this many times."""
_AGREEMENT = 0.02
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
"""A time above these counts from 1970, in that unit."""


class Timing:
    """Gives the times of a track's rows, block after block.

    A stated rate wins over the stamps' rate, and `--rate` over both. The stamps are kept as times, unless `--rate`
    contradicts them or they came in bursts: the samples are then spaced evenly from the first stamp.

    Args:
        source: The file, which gets the notes.
        track: The track in it.
        stamps: The first values of its time column, or None without one.
        for_emg: Whether EMG is read from the track.
        options: The user's rate and time unit.

    Attributes:
        pace: The rate, and which steps between times are gaps.
        seconds_assumed: Whether there is a time column whose unit nobody gave.
    """

    def __init__(self, source: Source, track: Track, stamps: Array | None, for_emg: bool, options: ReadOptions) -> None:
        self._source = source
        self._track = track
        self._start_s = track.start_s
        self._count = 0
        self._stamped = False
        self._in_bursts = False
        self._drift_s = 0.0
        self._ticks_per_s = 1.0
        self.seconds_assumed = False
        if track.rate_hz is not None and not (isfinite(track.rate_hz) and 1e-6 < track.rate_hz < 1e9):
            raise InputError(f"{source.name} states a rate of {track.rate_hz:g} Hz, so it is damaged. Export it again.")

        # Every stream of a track with EMG must get the same times, whichever columns it reads.
        given_hz = options.rate_hz if for_emg or track.numbers_of("emg") else None
        pace = None
        if stamps is not None:
            self._find_unit(stamps, given_hz or track.nominal_hz, options)
            pace = self._measure(self._seconds(stamps), given_hz)
        rate_hz = track.rate_hz or (pace and pace.rate_hz) or options.rate_hz or track.nominal_hz
        if not rate_hz:
            raise InputError(self._lacks_rate(stamps is not None))
        if given_hz:
            self._overrule(rate_hz, given_hz)
            rate_hz = given_hz
        elif for_emg and pace and not track.rate_hz:
            self._check_seconds(rate_hz)
        self.pace = pace._replace(rate_hz=rate_hz) if pace and self._stamped else Pace.steady(rate_hz)

    def next_times(self, rows: int, stamps: Array | None) -> Array:
        """The times in seconds of the next `rows` rows, whose time column holds `stamps`."""
        if self._stamped and stamps is not None:
            time = self._seconds(stamps)
        else:
            time = self._start_s + np.arange(self._count, self._count + rows) / self.pace.rate_hz
        if self._in_bursts and stamps is not None:
            self._drift_s = float(stamps[-1] / self._ticks_per_s - time[-1])
        self._count += rows
        return time

    def closing_notes(self) -> list[str]:
        """What shows only once every row has passed."""
        if not abs(self._drift_s) > 1.5:
            return []
        return [f"its last time stamp is {self._drift_s:+.3g} s from that of even samples; samples may have been lost"]

    def _find_unit(self, stamps: Array, expected_hz: float | None, options: ReadOptions) -> None:
        clock = self._clock()
        unit = labels.unit_key(clock.unit) or labels.unit_key(options.time_unit or "")
        self.seconds_assumed = not unit
        unit = unit or _evident_unit(stamps, expected_hz)
        if unit not in labels.SECONDS:
            raise unknown(f"time unit in {self._source.name}:", clock.unit, ("s", "ms", "us", "ns"))
        if self.seconds_assumed and unit != "s":
            self.seconds_assumed = False
            self._source.notes.append(f"{clock.name!r} has no unit, and by its values is in {unit}")
        self._ticks_per_s = 1 / labels.SECONDS[unit]

    def _clock(self) -> Column:
        first, *others = (self._track.columns[number] for number in self._track.numbers_of("time"))
        if others:
            raise InputError(
                f"{self._source.name} has two time columns that differ, {first.name!r} and {others[0].name!r}. "
                "Name one with --time-column, or give each clock a file of its own and use --join."
            )
        return first

    def _seconds(self, stamps: Array) -> Array:
        bad = np.flatnonzero(~(np.abs(stamps) < 1e100))
        if len(bad):
            raise InputError(
                f"{self._source.name}: sample {self._count + bad[0] + 1} has no time. Fill in its time, or delete "
                "the row; or ignore the times, with --time-column none and --rate."
            )
        return stamps / self._ticks_per_s

    def _measure(self, time: Array, given_hz: float | None) -> Pace | None:
        """The pace of the stamps. It also decides whether they can serve as times."""
        self._start_s = float(time[0])
        pace = find_pace(time)
        stated_hz, nominal_hz = self._track.rate_hz, self._track.nominal_hz
        burst_hz = None if stated_hz or not self._track.numbers_of("emg") else find_burst_rate(time)
        misleading = burst_hz and not (pace and (abs(pace.rate_hz / burst_hz - 1) < 1e-3 or pace.rate_hz == given_hz))
        if burst_hz and misleading:
            self._in_bursts = True
            self._source.notes.append(
                "its time stamps come in bursts, as a computer's do, so samples were spaced evenly"
            )
            return Pace.steady(nominal_hz if nominal_hz and _agree(nominal_hz, burst_hz) else burst_hz)
        if pace is None and len(time) > 1:
            if not given_hz or time[-1] < time[0]:
                raise InputError(
                    f"{self._source.name}: time does not advance. Sort the rows by time, and save it with more digits."
                )
            self._source.notes.append("its times do not advance, so samples were spaced evenly")
            return None
        self._stamped = True
        if pace and stated_hz:
            self._compare(stated_hz, pace.rate_hz, len(time))
        elif pace and nominal_hz and abs(nominal_hz / pace.rate_hz - 1) < 0.001:
            pace = pace._replace(rate_hz=nominal_hz)
        elif pace and nominal_hz and not given_hz and not _agree(nominal_hz, pace.rate_hz):
            self._source.notes.append(
                f"its header says {nominal_hz:g} Hz, but its times step at {pace.rate_hz:g} Hz, which was used"
            )
        return pace

    def _compare(self, stated_hz: float, timed_hz: float, samples: int) -> None:
        if self.seconds_assumed and stated_hz > 50 * timed_hz:
            raise InputError(
                f"{self._source.name} states a rate of {stated_hz:g} Hz, but its time steps by {1 / timed_hz:.4g}. "
                "If that is in milliseconds, pass --time-unit ms. If it counts samples, pass --time-column none."
            )
        if samples >= 100 and abs(timed_hz / stated_hz - 1) > 0.05:  # rounding can mislead on fewer
            self._source.notes.append(
                f"its times step at {timed_hz:g} Hz, but it states {stated_hz:g} Hz, which was used"
            )

    def _overrule(self, own_hz: float, given_hz: float) -> None:
        if _agree(own_hz, given_hz):
            return
        if self._track.rate_hz and len(self._source.tracks) > 1:
            raise InputError(
                f"{self._source.name} is sampled at {own_hz:g} Hz, not {given_hz:g}, and its other signals depend on "
                "that clock. Leave out --rate."
            )
        self._stamped = self._in_bursts = False
        self._source.notes.append(f"by the file its rate is {own_hz:g} Hz, but --rate {given_hz:g} was used")

    def _check_seconds(self, rate_hz: float) -> None:
        if rate_hz < 20 and round(1000 * rate_hz) >= MIN_RATE_HZ:
            raise InputError(
                f"{self._source.name}: time steps by {1 / rate_hz:.4g}, which in seconds is {rate_hz:.4g} Hz. If it is "
                "in milliseconds, name the column 'time (ms)' or pass --time-unit ms. If it counts rows, pass --rate."
            )

    def _lacks_rate(self, has_clock: bool) -> str:
        if has_clock:
            return f"{self._source.name} has a single sample, so no rate. Give the sample rate with --rate."
        return (
            f"{self._source.name} has no time column and no rate. "
            "Give the sample rate with --rate, or name the column of times with --time-column."
        )


def _agree(one_hz: float | None, other_hz: float | None) -> bool:
    return bool(one_hz and other_hz and abs(other_hz / one_hz - 1) <= _AGREEMENT)


def _evident_unit(stamps: Array, expected_hz: float | None) -> str:
    """Seconds, unless the stamps count from 1970 in a finer unit, or only a finer unit gives the expected rate."""
    if expected_hz and len(stamps) > 1:
        with np.errstate(all="ignore"):
            step = float(stamps[-1] - stamps[0]) / (len(stamps) - 1)
        for unit in ("ms", "us", "ns"):
            if 0.8 < step * labels.SECONDS[unit] * expected_hz < 1.25:
                return unit
    return next((unit for least, unit in _EPOCH_UNITS if least < stamps[0] < 100 * least), "s")
