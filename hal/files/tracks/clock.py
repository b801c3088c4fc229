"""Sample rates from time columns that are rounded, jittery or broken, and a log of the breaks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.files.naming.labels import listing

_RECENT = 1024
_FEWEST_BURSTS = 4
_LONGEST_BURST_PERIOD_S = 1.1


class Pace(NamedTuple):
    """A rate, and the range of steps between times that rounding and jitter explain."""

    rate_hz: float
    longest_step_s: float
    repeats_are_rounding: bool

    @classmethod
    def steady(cls, rate_hz: float) -> "Pace":
        return cls(rate_hz, 1.5 / rate_hz, False)


def find_pace(time: Array) -> Pace | None:
    """The pace of these times, or None if they do not advance."""
    if len(time) < 2:
        return None
    steps = np.diff(time)
    span = max(1, min(256, len(time) // 8))  # over many samples, rounding averages out
    rough_s = float(np.median(time[span:] - time[:-span])) / span
    if not 1e-9 < rough_s < 1e9:
        return None

    low, usual, high = np.quantile(steps, [0.1, 0.5, 0.9], method="nearest")
    if low > 0 and high < 1.1 * low:
        rough_s = float(usual)  # a steady clock: every longer step is a gap
    coarse = bool(low <= 0)
    if coarse:
        high = np.median(steps[steps > 0])
    jitter_s = (high - low) * (0.5 if coarse else 1.5)
    longest_s = max(1.5 * rough_s, float(high + jitter_s))

    forward = steps >= -longest_s if coarse else steps > 0
    regular = steps[forward & (steps <= longest_s)]
    if not len(regular):
        return Pace(round_rate(rough_s, 0.0), longest_s, coarse)
    period_s = float(regular.mean()) if regular.mean() > 1e-9 else rough_s
    doubt = float(np.ptp(regular)) / (period_s * len(regular))
    return Pace(round_rate(period_s, doubt), longest_s, coarse)


def find_burst_rate(time: Array) -> float | None:
    """The true rate of samples that a computer stamped as they arrived, in bursts; None if these are not such times.

    Bursts follow each other quickly, and most of the time passes between them. Pauses between trials are rarer.
    """
    steps = np.diff(time)
    if not len(steps) or not time[-1] > time[0]:
        return None
    waits = steps > 3 * np.abs(steps).mean()
    starts = np.flatnonzero(waits) + 1
    if len(starts) < _FEWEST_BURSTS or steps[waits].sum() < 0.5 * (time[-1] - time[0]):
        return None
    periods_s, sizes = np.diff(time[starts]), np.diff(starts)
    if not 0 < np.median(periods_s) <= _LONGEST_BURST_PERIOD_S:
        return None
    regular = (periods_s > 0) & (periods_s < 5 * np.median(periods_s))
    span_s = float(periods_s[regular].sum())
    period_s = span_s / sizes[regular].sum()
    jitter_s = float(np.ptp(periods_s[regular] - sizes[regular] * period_s))
    return round_rate(period_s, jitter_s / span_s)


def round_rate(period_s: float, doubt: float) -> float:
    """The roundest rate that is within a share `doubt` of the measured one."""
    for digits in range(7):
        rate_hz = round(1 / period_s, digits)
        if rate_hz and abs(rate_hz * period_s - 1) <= max(doubt, 1e-9):
            return float(rate_hz)
    return 1 / period_s


class Steps:
    """The step up to each of a stream of times, and whether it is a gap."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._recent: Array = np.empty(0)

    def __call__(self, time: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The very first step is NaN.

        Times saved with few significant digits grow coarser: they stand still and then catch up, which is no gap.
        """
        times = np.concatenate([self._recent, time])
        self._recent = times[-_RECENT:]
        steps = np.diff(times, prepend=np.nan)
        gaps = steps > self._pace.longest_step_s
        still = steps == 0
        if still.sum() > 3:
            longest_wait = np.diff(np.flatnonzero(~still), append=len(steps)).max()
            gaps &= steps * self._pace.rate_hz > longest_wait + 1.01
        return steps[-len(time) :], gaps[-len(time) :]


@dataclass
class _Tally:
    count: int = 0
    first_s: float = 0.0

    def add(self, times: Array) -> None:
        if len(times) and not self.count:
            self.first_s = float(times[0])
        self.count += len(times)

    def note(self, noun: str, detail: str) -> str:
        if self.count == 1:
            return f"1 {noun}{detail}, at {self.first_s:.10g} s"
        return f"{self.count} {noun}s{detail}, the first at {self.first_s:.10g} s"


class Breaks:
    """Counts the gaps, repeats and reversals of a stream of times, and its missing values."""

    def __init__(self, pace: Pace, names: list[str]) -> None:
        self._pace = pace
        self._names = names
        self._steps = Steps(pace)
        self._gaps, self._repeats, self._reversals, self._missing = _Tally(), _Tally(), _Tally(), _Tally()
        self._lost_s = 0.0
        self._holed = np.zeros(len(names), dtype=bool)

    def see(self, time: Array, values: Array) -> None:
        steps, gaps = self._steps(time)
        before = time - steps
        self._gaps.add(before[gaps])
        self._lost_s += float((steps[gaps] - 1 / self._pace.rate_hz).sum())
        self._reversals.add(before[steps < 0])
        self._repeats.add(before[steps == 0])
        missing = np.isnan(values)
        if missing.any():
            self._missing.add(time[np.nonzero(missing)[0]])
            self._holed |= missing.any(axis=0)

    def notes(self) -> list[str]:
        holed = [name for name, holed in zip(self._names, self._holed, strict=True) if holed]
        rounding = " (the times are coarser than the samples)" if self._pace.repeats_are_rounding else ""
        found = (
            (self._gaps, "gap", f" in time, {self._lost_s:.4g} s in all"),
            (self._repeats, "repeated time", rounding),
            (self._reversals, "backward step", " in time"),
            (self._missing, "missing value", f" in {listing(holed)}"),
        )
        return [tally.note(noun, detail) for tally, noun, detail in found if tally.count]
