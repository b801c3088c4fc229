"""Cutting a stream into 10 ms frames, and patching the holes in it."""

import numpy as np
from numpy.typing import NDArray

from hal import DOFS
from hal.emg import Array
from hal.motion import FRAME_HZ, RANGES

Indices = NDArray[np.int64]

LARGEST_SAMPLE = 1e12
"""No amplifier gives more, in any unit. Larger values would overflow a filter, so they count as missing."""

LOWEST_POSE, HIGHEST_POSE = np.array([RANGES[dof] for dof in DOFS]).T.copy()


def frame_ends(samples: int, rate_hz: float, first_frame: int = 0) -> Indices:
    """`hal.emg.frame_end` of each frame, from `first_frame` on, that is complete after so many samples."""
    frames = np.arange(first_frame, int((samples + 1) * FRAME_HZ / rate_hz) + 1)
    ends = ((frames + 1) * rate_hz / FRAME_HZ + 1e-6).astype(np.int64)
    return ends[ends <= samples]


def present(values: Array) -> NDArray[np.bool_]:
    """False for NaN, infinite and absurdly large values."""
    return np.abs(values) <= LARGEST_SAMPLE


def hold(values: Array, before: Array) -> Array:
    """Each missing value replaced by the last one present in its column; `before` is the row ahead of the first."""
    known = present(values)
    if known.all():
        return values
    latest = np.maximum.accumulate(np.where(known, np.arange(1, len(values) + 1)[:, None], 0), axis=0)
    return np.take_along_axis(np.vstack([before, values]), latest, axis=0)


def first_present(values: Array) -> Array:
    """Each column's first value that is present, or 0."""
    padded = np.vstack([values[: 1 if present(values[:1]).all() else None], np.zeros(values.shape[1])])
    return padded[present(padded).argmax(axis=0), np.arange(values.shape[1])]
