"""The rows of a signal at positions between its samples. Position 0 is the first row.

EMG needs `lanczos`: a straight line between samples loses some of its power. `linear` is for slow signals,
and for a live stream, which cannot wait for later samples.
"""

from math import ceil

import numpy as np

from hal.emg import Array

MOST_GATHERED = 2**20  # values at a time, so that a long file needs little more memory than its result


def linear(rows: Array, positions: Array) -> Array:
    """On the line between the two rows around each position. A missing row does not spoil its neighbour's own place."""
    before = rows[np.floor(positions).astype(int)]
    after = rows[np.ceil(positions).astype(int)]
    shares = (positions % 1)[:, None]
    return before + shares * (after - before)


def lanczos(rows: Array, positions: Array, lobes: int, stretch: float = 1.0) -> Array:
    """Band-limited interpolation, with the kernel sinc(x) sinc(x / lobes).

    Args:
        rows: Shape (samples, channels). The first and the last stand in for those beyond them.
        positions: Shape (n,).
        lobes: On each side of a position. More keep the response flat nearer to the Nyquist frequency.
        stretch: Widens the kernel, and so lowers its cut-off. Against aliasing, give the step between positions.

    Returns:
        Shape (n, channels).
    """
    reach = ceil(lobes * stretch)
    gathered = len(positions) * 2 * reach * rows.shape[1]
    if gathered > MOST_GATHERED and len(positions) > 1:
        halves = np.array_split(positions, 2)
        return np.vstack([lanczos(rows, half, lobes, stretch) for half in halves])
    taps = np.add.outer(np.floor(positions).astype(int), np.arange(1 - reach, 1 + reach))
    distances = (taps - positions[:, None]) / stretch
    weights = np.sinc(distances) * np.sinc(distances / lobes) * (np.abs(distances) < lobes)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("st,stc->sc", weights, rows.take(taps, axis=0, mode="clip"))
