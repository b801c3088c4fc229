"""The shape-preserving cubic of Fritsch and Butland. SciPy's gives the same, but takes half a second to import."""

import numpy as np

from hal.emg import Array


def pchip(x: Array, y: Array, at: Array) -> Array:
    """The curve through the points (`x`, `y`), at places within the range of `x`, which rises."""
    widths = np.diff(x)
    secants = np.diff(y) / widths
    slopes = _slopes(widths, secants)
    piece = np.clip(np.searchsorted(x, at, "right") - 1, 0, len(widths) - 1)
    share = (at - x[piece]) / widths[piece]
    start, end, secant = slopes[piece], slopes[piece + 1], secants[piece]
    bend = 3 * secant - 2 * start - end + share * (start + end - 2 * secant)
    return np.asarray(y[piece] + widths[piece] * share * (start + share * bend))


def _slopes(widths: Array, secants: Array) -> Array:
    """Inside, a weighted harmonic mean of the two secants, or zero at a peak or beside a level stretch."""
    if len(secants) == 1:
        return np.repeat(secants, 2)
    before, after = secants[:-1], secants[1:]
    early, late = widths[:-1] + 2 * widths[1:], 2 * widths[:-1] + widths[1:]
    product = before * after
    inside = np.zeros(len(product))
    np.divide((early + late) * product, early * after + late * before, out=inside, where=product > 0)
    return np.r_[_end_slope(widths, secants), inside, _end_slope(widths[::-1], secants[::-1])]


def _end_slope(widths: Array, secants: Array) -> float:
    """That of a parabola through the first three points, limited so that the curve does not overshoot."""
    slope = secants[0] + widths[0] * (secants[0] - secants[1]) / (widths[0] + widths[1])
    if slope * secants[0] <= 0:
        return 0.0
    return float(np.sign(slope) * min(abs(slope), 3 * abs(secants[0])))
