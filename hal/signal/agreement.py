"""How well an estimate agrees with the truth."""

import numpy as np

from hal.emg import Array

LEAST_VARIANCE = 1e-20  # rounding leaves a constant with about 1e-30


def r_squared(truth: Array, estimate: Array) -> float | None:
    """The coefficient of determination: 1 - mean square error / variance. Bias and a wrong gain lower it.

    Args:
        truth: Shape (samples,), or (samples, outputs) for one figure over all outputs, each about its own mean.
        estimate: The same shape.

    Returns:
        At most 1. None if there are no samples, or the truth is constant.
    """
    variance = truth.var(axis=0).mean() if len(truth) else 0.0
    if not variance > LEAST_VARIANCE:
        return None
    return float(1 - np.mean((truth - estimate) ** 2) / variance)


def r_squared_by_column(truth: Array, estimate: Array) -> list[float | None]:
    """`r_squared` of each output, to the four decimals that a calibration's report keeps."""
    figures = map(r_squared, truth.T, estimate.T)
    return [None if figure is None else round(figure, 4) for figure in figures]
