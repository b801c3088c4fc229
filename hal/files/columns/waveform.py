"""What kind of signal a column holds, as far as its shape tells without its rate or unit."""

from functools import cached_property

import numpy as np

from hal.emg import Array

_MOST_CLASS = 100


class Waveform:
    """The first values of a column, without the missing ones."""

    def __init__(self, values: Array) -> None:
        self.values = values[np.abs(values) < 1e100]
        self._steps = np.diff(self.values)
        self._changes = int(np.count_nonzero(self._steps))

    @cached_property
    def roughness(self) -> float:
        """The standard deviation of the steps from sample to sample."""
        return float(self._steps.std()) if self._changes else 0.0

    @property
    def is_constant(self) -> bool:
        """It has one value, or none."""
        return not self._changes

    @property
    def is_stepped(self) -> bool:
        """It holds each value for long, as labels and triggers do."""
        return 0 < self._changes <= len(self._steps) / 25

    @property
    def is_like_classes(self) -> bool:
        """It steps between small whole numbers."""
        if not self.is_stepped or (self.values != self.values.round()).any():
            return False
        return bool(self.values.min() >= -1 and self.values.max() <= _MOST_CLASS)

    @cached_property
    def is_rising(self) -> bool:
        """It climbs steadily, as a clock does, also one that is coarse or jitters."""
        if self._changes < 8 or np.mean(self._steps < 0) > 0.01 or self.is_like_classes:
            return False
        return bool(np.corrcoef(self.values - self.values[0], np.arange(len(self.values)))[0, 1] > 0.9)

    @cached_property
    def is_counter(self) -> bool:
        """It counts up by one step, and may start again."""
        if self._changes < 20:
            return False
        moves = self._steps[self._steps != 0]
        return bool(np.median(moves) > 0 and np.mean(moves == np.median(moves)) > 0.8)

    @property
    def is_slow(self) -> bool:
        """From sample to sample it moves by a small part of its range."""
        return self.roughness < 0.1 * float(self.values.std()) if self._changes else False

    @property
    def is_smooth(self) -> bool:
        """It is slow, and has next to no noise."""
        return self.is_slow and float(np.diff(self._steps).std()) < 0.1 * self.roughness

    @property
    def is_lively(self) -> bool:
        """It keeps changing, as any measured signal does."""
        return self._changes > max(5, len(self._steps) / 5)

    @property
    def is_broadband(self) -> bool:
        """It looks like raw EMG, or like the noise of a resting muscle."""
        return self.is_lively and not (self.is_slow or self.is_counter or self.is_rising)
