"""How loud EMG is at rest and in contraction, to tell whether a stream is like the one a decoder was calibrated on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hal.emg import Array, EmgInfo

WINDOW_S = 0.2
REST_CENTILE, PEAK_CENTILE = 10, 99
LOUDER_RATIO = 8.0  # between days and donnings, the recorded people's rest stays well within this
QUIETER_RATIO = 20.0  # wider, for a calibration with little rest in it overstates the resting level
OTHER_UNIT_RATIO = 3.0  # where the units differ, only levels that agree show that the scale is the same


def window_size(info: EmgInfo) -> int:
    """The samples in one of the windows of `window_levels`. The last window ends with the last sample."""
    return 4 * int(WINDOW_S * info.rate_hz / 4)


def window_levels(samples: Array, info: EmgInfo) -> Array:
    """Each channel's level in every whole fifth of a second, shape (windows, channels).

    An envelope's level is its mean. Raw EMG's is its RMS about the mean of every 50 ms, which leaves out offset and
    slow drift.
    """
    size = window_size(info) // 4
    count = len(samples) // (4 * size)
    windows = samples[len(samples) - 4 * size * count :].reshape(count, 4, size, samples.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        return windows.mean(axis=(1, 2)) if info.envelopes else np.sqrt(windows.var(axis=2).mean(axis=1))


@dataclass(frozen=True)
class Levels:
    """The levels of some EMG, in its own units.

    Attributes:
        info: The channels.
        rest: Each one's resting level. Empty if the levels are not known.
        peak: Each one's level in the strongest contractions.
    """

    info: EmgInfo
    rest: tuple[float, ...] = ()
    peak: tuple[float, ...] = ()

    @classmethod
    def measure(cls, stretches: Iterable[Array], info: EmgInfo) -> "Levels":
        """Measure stretches of EMG, each of shape (n, channels). Missing samples are left out."""
        return cls.of_windows(np.vstack([window_levels(samples, info) for samples in stretches]), info)

    @classmethod
    def of_windows(cls, levels: Array, info: EmgInfo) -> "Levels":
        """From what `window_levels` gave, for EMG that is too long to keep."""
        if not len(levels):
            return cls(info)
        centiles = np.zeros((len(info.names), 2))
        for channel, column in enumerate(levels.T):
            if len(known := column[np.isfinite(column)]):
                centiles[channel] = np.percentile(known, [REST_CENTILE, PEAK_CENTILE])
        rest, peak = (tuple(float(f"{level:.4g}") for level in column) for column in centiles.T)
        return cls(info, rest, peak)

    def renamed(self, names: Sequence[str]) -> "Levels":
        """The same, under the names that another stream has for these channels."""
        return replace(self, info=replace(self.info, names=tuple(names)))

    def mismatch(self, found: "Levels", louder_ratio: float = LOUDER_RATIO) -> str | None:
        """Why EMG with the levels `found` does not suit a decoder calibrated on these; None if it does.

        Channels are matched by name. The median channel decides, so that one poor contact does not.
        """
        ours, theirs = self._shared(found)
        units = [(self.info.units[a], found.info.units[b]) for a, b in zip(ours, theirs, strict=True)]
        other = next(((before, now) for before, now in units if before != now), None)
        ratio = self.rest_ratio(found)
        if found.info.envelopes and not self.info.envelopes:
            return "The decoder was calibrated on raw EMG, and these are envelopes. Calibrate on these electrodes."
        if other and not (ratio and 1 / OTHER_UNIT_RATIO < ratio < OTHER_UNIT_RATIO):
            before, now = (unit or "unknown units, such as counts" for unit in other)
            return (
                f"The decoder was calibrated in {before}, and this EMG is in {now}. "
                "State the EMG's unit or scale, or calibrate on this EMG."
            )
        if ratio is not None and ratio > louder_ratio:
            return (
                f"The EMG's resting level is {ratio:,.0f} times the calibration's. "
                "Check its unit, the amplifier's gain, mains hum and that the arm is relaxed; or calibrate again."
            )
        if ratio is not None and 0 < ratio < 1 / max(QUIETER_RATIO, louder_ratio):
            return (
                f"The EMG's resting level is 1/{1 / ratio:,.0f} of the calibration's. "
                "Check its unit and the amplifier's gain; or calibrate again."
            )
        return None

    def rest_ratio(self, found: "Levels") -> float | None:
        """The median channel's resting level in `found` over that here; None if either is not known."""
        if not (self.rest and found.rest):
            return None
        ours, theirs = self._shared(found)
        before, now = np.abs(self.rest)[ours], np.abs(found.rest)[theirs]
        if self.info.envelopes:
            # An envelope may rest near zero, where a ratio means little.
            peak = np.abs(self.peak)[ours]
            before, now = np.maximum(before, 0.02 * peak), np.maximum(now, 0.02 * peak)
        live = before > 0
        return float(np.median(now[live] / before[live])) if live.any() else None

    def _shared(self, found: "Levels") -> tuple[list[int], list[int]]:
        """The columns, here and in `found`, of the channels that both have."""
        places = {name: place for place, name in enumerate(found.info.names)}
        ours = [place for place, name in enumerate(self.info.names) if name in places]
        return ours, [places[self.info.names[place]] for place in ours]
