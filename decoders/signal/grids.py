"""Electrode grids: which channels belong together, and the band in which action potentials are sought."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from decoders.signal.frames import LARGEST_SAMPLE, Indices, first_present
from hal.emg import Array
from hal.kernels import frame_kernel
from hal.signal.biquad import biquad, butterworth, section

WORKING_RATE_HZ = 2000  # faster streams are thinned to between this and twice it
LARGEST_GROUP = 80


def groups(names: tuple[str, ...]) -> list[list[int]]:
    """Columns that are judged together: a grid (`G2r3c8` is on grid 2), or else a run of about 64 channels."""
    grids: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        place = re.fullmatch(r"(g\d+)r\d+c\d+", name.lower())
        grids.setdefault(place[1] if place else "", []).append(column)
    return [
        part.tolist()
        for columns in grids.values()
        for part in np.array_split(columns, 1 if len(columns) <= LARGEST_GROUP else -(-len(columns) // 64))
    ]


def thinning(rate_hz: float) -> int:
    """Every how many samples are used."""
    return max(round(rate_hz) // WORKING_RATE_HZ, 1)


class BandPass:
    """The causal 20-500 Hz filter of some columns of a stream, thinned. A missing sample repeats the last one."""

    def __init__(self, columns: Sequence[int], rate_hz: float) -> None:
        self._columns = np.array(columns, np.int64)
        self._sections = np.vstack([butterworth("high", 20.0, rate_hz), butterworth("low", 500.0, rate_hz)])
        self._memory = np.zeros((len(self._sections), 2, len(columns)))
        self._every = thinning(rate_hz)
        self._seen = 0

    def advance(self, samples: Array) -> NDArray[np.float32]:
        """Continue the stream with samples of all its channels."""
        if self._columns.max(initial=-1) >= samples.shape[1]:
            raise ValueError("the samples have fewer channels than this filter was made for")
        if not self._seen:  # each channel's offset is taken off, or its step would ring the filter
            self._offsets = first_present(samples)[self._columns]
            self._last = self._offsets.copy()
        first = -self._seen % self._every
        self._seen += len(samples)
        out = np.empty((len(samples[first :: self._every]), len(self._columns)), np.float32)
        state = (self._sections, self._memory, self._offsets, self._last, np.empty(len(self._columns)))
        _filter(*state, np.ascontiguousarray(samples, np.float64), self._columns, first, self._every, out)
        return out


def band_passed(emg: Array, columns: list[int], rate_hz: float) -> NDArray[np.float32]:
    """These columns of a whole recording, through a `BandPass`."""
    return BandPass(columns, rate_hz).advance(emg)


@frame_kernel
def _filter(
    sections: Array,
    memory: Array,
    offsets: Array,
    last: Array,
    values: Array,
    samples: Array,
    columns: Indices,
    first: int,
    every: int,
    out: NDArray[np.float32],
) -> None:
    for row in range(len(samples)):
        for c in range(len(columns)):
            sample = samples[row, columns[c]]
            if abs(sample) <= LARGEST_SAMPLE:
                last[c] = sample
            values[c] = last[c] - offsets[c]
        for s in range(len(sections)):
            taps = section(sections, s)
            for c in range(len(columns)):
                values[c] = biquad(values[c], taps, memory, s, c)
        if row % every == first:
            for c in range(len(columns)):
                out[row // every, c] = values[c]
