"""Ridge regression, with the penalty chosen by cross-validation."""

import numpy as np

from decoders.rivals.layers import Layer, standard_scale
from hal.emg import Array

PENALTIES = 10.0 ** np.arange(-4, 0.1, 0.5)
FOLDS = 5
BLOCK_FRAMES = 150  # neighbouring frames share their samples, so they are held out together


def fit_ridge(features: Array, targets: Array, penalty: float | None = None) -> tuple[Layer, float]:
    """Minimise mean |y - x W - b|^2 + penalty |W|^2 over standardised x. Returns the map and the penalty used."""
    centre, scale = standard_scale(features)
    x, y = (features - centre) / scale, targets - targets.mean(axis=0)
    if penalty is None:
        fold = np.arange(len(x)) // max(min(BLOCK_FRAMES, len(x) // FOLDS), 1) % FOLDS
        errors = np.zeros(len(PENALTIES))
        for held in (fold == k for k in range(FOLDS)):
            errors += [
                np.square(x[held] @ weights - y[held]).sum() for weights in _solve(x[~held], y[~held], PENALTIES)
            ]
        penalty = float(PENALTIES[errors.argmin()])
    return Layer.of(_solve(x, y, np.array([penalty]))[0], targets.mean(axis=0), centre, scale), penalty


def _solve(x: Array, y: Array, penalties: Array) -> list[Array]:
    count = max(len(x), 1)
    values, vectors = np.linalg.eigh(x.T @ x / count)
    projected = vectors.T @ (x.T @ y / count)
    return [vectors @ (projected / (values + penalty)[:, None]) for penalty in penalties]
