"""The paper's networks: features through PCA into three tanh neurons for each output, by Levenberg-Marquardt."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from decoders.frames import Indices
from decoders.rivals.features import LENGTH, Lags, TimeDomain
from decoders.rivals.layers import Layer, standard_scale
from hal.emg import Array

VARIANCE_KEPT = 0.98
MOST_COMPONENTS = 25  # on a grid the last few per cent are hundreds of components of noise
FIRST_SD = 4.0  # of the first component, so that the smaller ones also reach the bend of a tanh
HIDDEN = 3
MOST_EXAMPLES = 1500
STEPS = 40
PATIENCE = 6
DECAY = 1e-3
BLOCK_FRAMES = 50  # neighbouring windows overlap, so they are set aside for validation together


class Features:
    """Waveform length, zero crossings, slope sign changes and RMS of some channels."""

    def __init__(self, rate_hz: float, columns: list[int], window_s: float) -> None:
        self.width = 4 * len(columns)
        self._columns, self._time_domain = np.array(columns), TimeDomain(rate_hz, len(columns), window_s)

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Shape (len(ends), width)."""
        features = self._time_domain.advance(samples.take(self._columns, axis=1), ends)
        return np.ascontiguousarray(features[:, LENGTH:]).reshape(len(ends), -1)


def resting_level(features: Array) -> Array:
    """Of each feature; always positive."""
    return np.maximum(np.quantile(features, 0.05, axis=0), 1e-3 * features.mean(axis=0)) + 1e-12


def logarithmic(features: Array, level: Array) -> Array:
    """log(1 + x / resting level): a stronger repetition shifts the pattern, and does not stretch it."""
    return np.log1p(features / level)


class NetworkInputs:
    """Logarithmic features, beside copies that lag by each of `history_s`: a deep muscle shows only on average."""

    def __init__(self, resting: Array, history_s: Sequence[float]) -> None:
        self._resting, self._lags = resting, Lags(history_s, len(resting))
        self.width = self._lags.width

    def advance(self, features: Array) -> Array:
        """Shape (frames, width)."""
        now = logarithmic(features, self._resting)
        inputs = self._lags.advance(now - np.log(2))  # zero at rest, which is where the lags start
        inputs[:, : now.shape[1]] = now
        return inputs


def principal_components(features: Array) -> tuple[Array, Array]:
    """`centre` and `loadings`, such that (features - centre) @ loadings are the leading components."""
    centre, scale = standard_scale(features)
    standard = (features[:: len(features) // 10_000 + 1] - centre) / scale
    covariance, size = standard.T @ standard / len(standard), features.shape[1]
    variances, axes = linalg.eigh(covariance, subset_by_index=(max(size - MOST_COMPONENTS, 0), size - 1))
    kept = np.searchsorted(variances[::-1].cumsum(), VARIANCE_KEPT * covariance.trace()) + 1
    return centre, axes[:, ::-1][:, :kept] / scale[:, None] * FIRST_SD / np.sqrt(max(variances[-1], 1e-12))


def train_networks(features: Array, targets: Array, count: int, rng: np.random.Generator) -> list[Layer]:
    """For each target the mean of `count` networks, joined with the PCA into two layers.

    The paper keeps the best of 50. With three repetitions to learn from, the mean of a few carries over better.
    """
    centre, loadings = principal_components(features)
    inputs = np.column_stack([(features - centre) @ loadings, np.ones(len(features))])
    blocks = np.arange(len(inputs)) // max(min(BLOCK_FRAMES, len(inputs) // 10), 1)
    mean, spread = targets.mean(axis=0), targets.std(axis=0) + 1e-12
    first, second, bias = [], [], mean
    for _ in range(count):
        held = rng.permutation(blocks[-1] + 1)[blocks] % 6 == 0
        rows = rng.permutation(np.flatnonzero(~held))[:MOST_EXAMPLES]
        trained = [_layers(_train(inputs, target, rows, held, rng)) for target in ((targets - mean) / spread).T]
        first += [hidden for hidden, _ in trained]
        second.append(linalg.block_diag(*(output[:-1, None] for _, output in trained)) * spread / count)
        bias = bias + np.array([output[-1] for _, output in trained]) * spread / count
    hidden = np.hstack(first)
    return [Layer.of(loadings @ hidden[:-1], hidden[-1], centre), Layer.of(np.vstack(second), bias)]


def _layers(weights: Array) -> tuple[Array, Array]:
    return weights[: -HIDDEN - 1].reshape(-1, HIDDEN), weights[-HIDDEN - 1 :]


def _errors(weights: Array, inputs: Array, target: Array) -> Array:
    hidden, output = _layers(weights)
    return np.tanh(inputs @ hidden) @ output[:-1] + output[-1] - target


def _jacobian(weights: Array, inputs: Array) -> Array:
    hidden, output = _layers(weights)
    neurons = np.tanh(inputs @ hidden)
    through = inputs[:, :, None] * ((1 - neurons**2) * output[:-1])[:, None]
    return np.column_stack([through.reshape(len(inputs), -1), neurons, np.ones(len(inputs))])


def _train(inputs: Array, target: Array, rows: Indices, held: NDArray[np.bool_], rng: np.random.Generator) -> Array:
    """The weights that had the least validation error on the way. SciPy's solvers cannot stop on that."""
    x, y, held_x, held_y = inputs[rows], target[rows], inputs[held], target[held]

    def cost(weights: Array) -> float:
        return float(np.square(_errors(weights, x, y)).mean() + DECAY * weights @ weights)

    weights = 0.3 * rng.standard_normal((inputs.shape[1] + 1) * HIDDEN + 1)
    best, damping, stale = (np.inf, weights), 0.1, 0
    for _ in range(STEPS):
        jacobian, before = _jacobian(weights, x), cost(weights)
        curvature = jacobian.T @ jacobian / len(x)
        slope = jacobian.T @ _errors(weights, x, y) / len(x) + DECAY * weights
        while damping < 1e6:
            trial = weights - np.linalg.solve(curvature + (damping + DECAY) * np.eye(len(weights)), slope)
            if cost(trial) < before:
                weights, damping = trial, damping / 4
                break
            damping = max(damping, 1e-6) * 8
        error = float(np.square(_errors(weights, held_x, held_y)).mean())
        best, stale = ((error, weights), 0) if error < best[0] else (best, stale + 1)
        if stale == PATIENCE:
            break
    return best[1]
