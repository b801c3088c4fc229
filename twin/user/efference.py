"""The user's memory of its own recent efforts."""

import numpy as np
from numba import int64

from hal.emg import Array
from hal.kernels import VECTOR, BoundKernel, frame_kernel, subkernel

MEMORY_FRAMES = 340  # more than the longest lag and visual delay together


class EfferenceCopy:
    """A ring of running sums of the efforts, by motion, so that the mean over any span costs one subtraction.

    Attributes:
        sums: Shape (frames, motions). A negative index wraps round the ring.
        now: The row of the latest frame.
    """

    def __init__(self, motions: int) -> None:
        self.sums = np.zeros((MEMORY_FRAMES, motions))
        self.now = 0
        self._append = BoundKernel(_append, (self.sums,), (int64, VECTOR))

    def remember(self, efforts: Array) -> None:
        """Keep a copy of this frame's efforts."""
        self.now = self._append(self.now, efforts)

    def clear(self) -> None:
        self.sums[:] = 0.0

    def latest(self, frames: int) -> Array:
        """The mean efforts over so many frames."""
        return (self.sums[self.now] - self.sums[self.now - frames]) / frames


@frame_kernel
def _append(sums: Array, last: int, efforts: Array) -> int:
    now = (last + 1) % MEMORY_FRAMES
    for motion in range(len(efforts)):
        sums[now, motion] = sums[last, motion] + efforts[motion]
    return now


@subkernel
def mean_effort(sums: Array, motion: int, end: int, frames: int) -> float:
    """One motion's, over the frames up to row `end`."""
    return (sums[end, motion] - sums[end - frames, motion]) * (1 / frames)
