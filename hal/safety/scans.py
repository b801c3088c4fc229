"""The guard's look at every block of EMG, compiled. What a scan finds is judged elsewhere, and only then."""

from math import isfinite
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import ANY_MATRIX, BoundKernel, frame_kernel, subkernel


class StreamMemory(NamedTuple):
    """What `scan_stream` keeps between blocks.

    Attributes:
        last: The latest sample.
        before: The last sample of the block before.
        sums: Each of the latest samples, summed over its channels; NaN where there has been none yet.
        tail: How many of the sums must have come before, in the same order, to count as a repeat.
    """

    last: Array
    before: Array
    sums: Array
    tail: int


class Window(NamedTuple):
    """What `scan_tops` keeps between blocks.

    Attributes:
        samples: The latest, oldest first.
        in_a_row: A flat view of them.
        centre: Each channel's slowly drifting mean.
        nearest_rail: How far from its centre a channel must be to be on a rail.
        peak: Its greatest distance from the centre in the latest block.
        flat: Whether `flat_top` samples or more were within `tolerance` of that, and it may be a rail.
        fewest: A shorter block is scanned together with the samples before it.
        over_range: A peak that no EMG reaches.
    """

    samples: Array
    in_a_row: Array
    centre: Array
    nearest_rail: Array
    peak: Array
    flat: NDArray[np.bool_]
    fewest: int
    flat_top: int
    tolerance: float
    over_range: float


def stream_scanner(memory: StreamMemory) -> BoundKernel:
    """A function of a block: whether it is finite, how many channels end as the last did, and whether it repeats."""
    return BoundKernel(scan_stream, (memory,), (ANY_MATRIX,))


def top_scanner(window: Window) -> BoundKernel:
    """A function of a block and a share: whether any channel is suspect. If none is, the centre drifts by the share."""
    return BoundKernel(scan_tops, (window,), (ANY_MATRIX, numba.float64))


def compile_scans() -> None:
    """Compile now, and not once the EMG is running."""
    row = np.zeros(1)
    stream_scanner(StreamMemory(row, row, row, 1))
    top_scanner(Window(np.zeros((2, 2)), row, row, row, row, np.zeros(1, np.bool_), 1, 1, 0.0, 0.0))


@frame_kernel
def scan_stream(memory: StreamMemory, block: Array) -> tuple[bool, int, bool]:
    """See `stream_scanner`."""
    last, before, sums, tail = memory
    total = 0.0
    for row in range(len(block)):
        for channel in range(len(last)):
            total += block[row, channel]
    if not isfinite(total):
        return False, 0, False

    unchanged = 0
    for channel in range(len(last)):
        before[channel], last[channel] = last[channel], block[-1, channel]
        unchanged += before[channel] == last[channel]

    kept = max(len(sums) - len(block), 0)
    _move_down(sums, len(block))
    for row in range(kept, len(sums)):
        sums[row] = 0.0
        for channel in range(len(last)):
            sums[row] += block[row - len(sums), channel]
    return True, unchanged, _repeats(sums, tail)


@subkernel
def _move_down(values: Array, count: int) -> None:
    """Drop the first values. Two views with no offset between their indices let the copy be vectorised."""
    later = values[count:]
    for index in range(len(later)):
        values[index] = later[index]


@subkernel
def _repeats(values: Array, length: int) -> bool:
    """Whether the last values have come before. A constant does not count."""
    start = len(values) - length
    constant = True
    for index in range(start, len(values)):
        constant &= values[index] == values[-1]
    if constant:
        return False
    for earlier in range(np.uint64(start)):
        if values[earlier] != values[start]:  # nearly always
            continue
        same = 0
        while same < length and values[np.int64(earlier) + same] == values[start + same]:
            same += 1
        if same == length:
            return True
    return False


@frame_kernel
def scan_tops(window: Window, block: Array, drift: float) -> bool:
    """See `top_scanner`."""
    samples, centre = window.samples, window.centre
    size, channels = samples.shape
    _move_down(window.in_a_row, len(block) * channels)
    for row in range(max(size - len(block), 0), size):
        for channel in range(channels):
            samples[row, channel] = block[row - size, channel]

    first = max(size - max(len(block), window.fewest), 0)
    suspect = False
    for channel in range(channels):
        peak, at_peak = 0.0, 0
        for row in range(first, size):
            peak = max(peak, abs(samples[row, channel] - centre[channel]))
        may_be_rail = peak > window.nearest_rail[channel]
        for row in range(first, size if may_be_rail else first):
            at_peak += abs(samples[row, channel] - centre[channel]) >= (1 - window.tolerance) * peak
        window.peak[channel] = peak
        window.flat[channel] = at_peak >= window.flat_top
        suspect |= window.flat[channel] or peak > window.over_range

    for channel in range(0 if suspect else channels):
        total = 0.0
        for row in range(len(block)):
            total += block[row, channel]
        centre[channel] += drift * (total / len(block) - centre[channel])
    return suspect
