"""Sample rates from time columns that are rounded, jittery or broken, and a log of the breaks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array

_RECENT = 1024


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
    rough = float(np.median(time[span:] - time[:-span])) / span
    if not 1e-9 < rough < 1e9:
        return None
    low, usual, high = np.quantile(steps, [0.1, 0.5, 0.9], method="nearest")
    if low > 0 and high < 1.1 * low:
        rough = float(usual)  # a steady clock: every longer step is a gap
    coarse = bool(low <= 0)
    if coarse:
        high = np.median(steps[steps > 0])
    longest = max(1.5 * rough, float(high + (high - low) * (0.5 if coarse else 1.5)))
    regular = steps[(steps <= longest) & (steps >= -longest if coarse else steps > 0)]
    period = float(regular.mean()) if len(regular) and regular.mean() > 1e-9 else rough
    # Prefer a round rate that the times cannot tell from the measured one.
    doubt = max(float(np.ptp(regular)) / (period * len(regular)) if len(regular) else 0.0, 1e-9)
    rounded = (round(1 / period, digits) for digits in range(7))
    rate_hz = next((rate for rate in rounded if rate and abs(rate * period - 1) <= doubt), 1 / period)
    return Pace(rate_hz, longest, coarse)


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
        steps, self._recent = np.diff(times, prepend=np.nan), times[-_RECENT:]
        gaps, still = steps > self._pace.longest_step_s, steps == 0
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
        listed = ", ".join(holed[:6]) + (f" and {len(holed) - 6} more" if len(holed) > 6 else "")
        rounding = " (the times are coarser than the samples)" if self._pace.repeats_are_rounding else ""
        found = (
            (self._gaps, "gap", f" in time, {self._lost_s:.4g} s in all"),
            (self._repeats, "repeated time", rounding),
            (self._reversals, "backward step", " in time"),
            (self._missing, "missing value", f" in {listed}"),
        )
        return [
            f"{tally.count} {noun}{'s' * (tally.count > 1)}{detail}, {'the first ' * (tally.count > 1)}"
            f"at {tally.first_s:.10g} s"
            for tally, noun, detail in found
            if tally.count
        ]
