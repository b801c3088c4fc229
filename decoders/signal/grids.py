"""Electrode grids: which channels belong together, and the band in which action potentials are sought."""

import re

import numpy as np
from numpy.typing import NDArray

from decoders.signal.frames import first_present, hold
from hal.emg import Array
from hal.signal.biquad import butterworth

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


def band(rate_hz: float) -> Array:
    """Second-order sections of the causal 20-500 Hz band-pass."""
    return np.vstack([butterworth("high", 20.0, rate_hz), butterworth("low", 500.0, rate_hz)])


def band_passed(emg: Array, columns: list[int], rate_hz: float) -> NDArray[np.float32]:
    """These columns, filtered and thinned. A missing sample repeats the last one."""
    from scipy.signal import sosfilt

    sections, every = band(rate_hz), thinning(rate_hz)
    out = np.empty((len(emg[::every]), len(columns)), np.float32)
    for first in range(0, len(columns), 8):  # a few at a time, to keep double precision copies small
        part = emg[:, columns[first : first + 8]]
        start = first_present(part)
        out[:, first : first + 8] = sosfilt(sections, hold(part, start) - start, axis=0)[::every]
    return out
