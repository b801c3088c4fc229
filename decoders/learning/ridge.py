"""Ridge regression."""

import numpy as np

from decoders.learning.network import Layer, standard_scale
from hal.emg import Array


def fit_ridge(features: Array, targets: Array, penalty: float) -> Layer:
    """Minimise mean |y - x W - b|^2 + penalty |W|^2 over standardised x.

    Args:
        features: Shape (examples, inputs).
        targets: Shape (examples, outputs).
        penalty: Above zero.

    Returns:
        One layer for `Network`, which takes the features as they are.
    """
    centre, scale = standard_scale(features)
    x = (features - centre) / scale
    mean = targets.mean(axis=0)
    y = targets - mean

    examples, inputs = x.shape
    covariance = x.T @ x / examples
    penalised = covariance + penalty * np.eye(inputs)
    weights = np.linalg.solve(penalised, x.T @ y / examples)
    return Layer.of(weights, mean, centre, scale)
