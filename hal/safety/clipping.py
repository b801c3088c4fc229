"""Which channels are saturated now. No amplifier's rails are known, so they are found in the signal."""

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array, EmgInfo
from hal.levels import window_levels
from hal.safety.signs import as_block

Mask = NDArray[np.bool_]

RAIL_NOISES, RAIL_STEPS = 8, 16  # a rail is at least so many resting levels, and converter steps, away from rest
TOLERANCE = 0.02  # of a rail's distance from rest
ACTIVE = 2.0  # times the resting level
OVER_RANGE = 20  # times the level of the calibration's strongest contraction

# A real contraction on an 8-bit armband at 200 Hz had half its samples clipped for a second, and must pass these.
WINDOW_S, FEWEST_SAMPLES = 0.1, 40
PINNED_S, FEWEST_PINNED = 0.02, 9  # EMG changes sign sooner
FLAT_TOP_S = 0.002
MOSTLY_RAILED = 0.75
CLIPPED = 0.25
PURE_TONE = 0.7  # share of the power in two neighbouring bins; a square wave has 0.8
LONGEST_CLIPPED_S = 8.0
DRIFT_S = 2.0

LONGEST_PLATEAU_S = 1.5


class RawClipping:
    """Raw EMG is saturated if it stays on a rail, is mostly on the rails, is a clipped tone, or is clipped for long.

    A contraction whose peaks are clipped for a moment is none of these.
    """

    def __init__(self, info: EmgInfo, rest: Array, loudest: float) -> None:
        from hal.safety.scans import Window, top_scanner

        self._rate_hz = info.rate_hz
        rest = np.asarray(rest, np.float64)
        self._centre = rest.mean(axis=0)
        self._resting_levels = window_levels(rest, info).max(axis=0)
        noise = _typical(self._resting_levels, info)
        self._nearest_rail = np.maximum(RAIL_NOISES * noise, RAIL_STEPS * _typical(_smallest_steps(rest), info))
        self._over_range = OVER_RANGE * loudest
        self._pinned = max(FEWEST_PINNED, round(PINNED_S * info.rate_hz))
        self._window = rest[-max(FEWEST_SAMPLES, round(WINDOW_S * info.rate_hz)) :].copy("C")
        self._peak = np.zeros(len(info.names))
        self._flat = np.zeros(len(info.names), np.bool_)
        window = Window(
            samples=self._window,
            in_a_row=self._window.reshape(-1),
            centre=self._centre,
            nearest_rail=self._nearest_rail,
            peak=self._peak,
            flat=self._flat,
            fewest=FEWEST_PINNED,
            flat_top=max(3, round(FLAT_TOP_S * info.rate_hz)),
            tolerance=TOLERANCE,
            over_range=float(self._over_range),
        )
        self._scan = top_scanner(window)
        self._now_s = 0.0
        self._clipped_from_s = np.zeros(len(info.names))
        self._clipped_at_s = np.full(len(info.names), -np.inf)

    def saturated(self, samples: Array) -> list[int]:
        """The columns that are saturated, given the next block."""
        span_s = len(samples) / self._rate_hz
        self._now_s += span_s
        drift = span_s / DRIFT_S if span_s < DRIFT_S else 1.0
        if not self._scan(as_block(samples, len(self._centre)), drift):
            return []
        over_range = self._peak > self._over_range
        suspects = np.flatnonzero(self._flat | over_range)
        found = suspects[self._on_rails(suspects) | over_range[suspects]].tolist()
        if not found:
            self._centre += drift * (samples.mean(axis=0) - self._centre)
        return found

    def active(self) -> Mask:
        """Which channels are now clearly louder than at rest."""
        return self._window.std(axis=0) > ACTIVE * self._resting_levels

    def _on_rails(self, channels: NDArray) -> Mask:
        window = self._window[:, channels] - self._centre[channels]
        far = np.abs(window) > self._nearest_rail[channels]
        # Not the extremes, for a filter behind the clipping overshoots the rails.
        tenth = len(window) // 10
        low, high = np.sort(window, axis=0)[[tenth, -1 - tenth]]
        rail = np.where(window > 0, high, low)
        railed = (far & (np.abs(window - rail) <= TOLERANCE * np.abs(rail))).mean(axis=0)
        clipped = (far & (window == rail)).mean(axis=0) >= CLIPPED
        saturated = (railed >= MOSTLY_RAILED) | _stands_still(window, far, self._pinned)
        if clipped.any():
            saturated[clipped] |= _is_tone(window[:, clipped]) | self._clipped_for_long(channels[clipped])
        return saturated

    def _clipped_for_long(self, channels: NDArray) -> Mask:
        anew = self._now_s - self._clipped_at_s[channels] > 5 * WINDOW_S
        self._clipped_from_s[channels[anew]] = self._now_s
        self._clipped_at_s[channels] = self._now_s
        return self._now_s - self._clipped_from_s[channels] > LONGEST_CLIPPED_S


class EnvelopeClipping:
    """An envelope is saturated if it jumps onto a plateau, or stays on one for long.

    A strong contraction also reaches the top of a clinical electrode's range, but it takes time to get there.
    """

    def __init__(self, info: EmgInfo, rest: Array, loudest: float) -> None:
        self._rate_hz = info.rate_hz
        self._rest = rest.mean(axis=0)
        self._noise = _typical(rest.std(axis=0), info)
        self._over_range = OVER_RANGE * loudest
        self._highest = loudest if np.isfinite(loudest) else 0.0
        self._steps = _smallest_steps(rest)
        self._earlier = self._last = self._plateau = rest[-1] - self._rest
        self._jumped = np.zeros(len(info.names), bool)
        self._flat_s = np.zeros(len(info.names))

    def saturated(self, samples: Array) -> list[int]:
        """The columns that are saturated, given the next block."""
        heights = samples - self._rest
        height = heights[-1]
        departure = np.abs(heights - self._plateau).max(axis=0)
        moved = departure > TOLERANCE / 2 * np.abs(self._plateau)
        self._jumped = np.where(moved, np.minimum(self._earlier, self._last) < 0.2 * height, self._jumped)
        self._plateau = np.where(moved, height, self._plateau)
        self._flat_s = np.where(moved, 0.0, self._flat_s + len(samples) / self._rate_hz)
        self._highest = max(self._highest, height.max())
        self._earlier, self._last = self._last, height
        lowest_top = max(RAIL_STEPS * self._steps.min(), self._highest / 2)
        far = height > np.maximum(RAIL_NOISES * self._noise, lowest_top)
        on_plateau = self._flat_s >= np.where(self._jumped, PINNED_S, LONGEST_PLATEAU_S)
        return np.flatnonzero((far & on_plateau) | (np.abs(height) > self._over_range)).tolist()

    def active(self) -> Mask:
        """Which channels are now clearly above their rest."""
        return self._last > (ACTIVE - 1) * np.maximum(self._rest, RAIL_NOISES * self._noise)


def _stands_still(window: Array, far: Mask, length: int) -> Mask:
    """Whether each channel has `length` equal samples in a row, far from rest."""
    repeats = np.cumsum((window[1:] == window[:-1]) & far[1:], axis=0)
    return (repeats[length - 1 :] - repeats[: 1 - length] == length - 1).any(axis=0)


def _is_tone(window: Array) -> Mask:
    power = np.abs(np.fft.rfft(window, axis=0)[1:]) ** 2
    return (power[1:] + power[:-1]).max(axis=0) >= PURE_TONE * power.sum(axis=0)


def _smallest_steps(samples: Array) -> Array:
    """Each channel's resolution, as far as these samples show it; 0 for one that stands still."""
    steps = np.abs(np.diff(samples, axis=0))
    smallest = np.where(steps > 0, steps, np.inf).min(axis=0)
    return np.where(np.isfinite(smallest), smallest, 0.0)


def _typical(values: Array, info: EmgInfo) -> Array:
    """For each channel, the lower median among those of its unit: one that is saturated already must not be its own."""
    units = np.array(info.units)
    medians = {unit: np.quantile(values[units == unit], 0.5, method="lower") for unit in set(info.units)}
    return np.array([medians[unit] for unit in info.units])
