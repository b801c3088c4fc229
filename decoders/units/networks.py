"""The paper's networks: features through PCA into three tanh neurons for each output."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from decoders.learning.network import Layer, standard_scale, train_network
from decoders.signal.features import LENGTH, Lags, TimeDomain
from decoders.signal.frames import Indices
from hal.emg import Array

VARIANCE_KEPT = 0.98
MOST_COMPONENTS = 25  # on a grid the last few per cent are hundreds of components of noise
FIRST_SD = 4.0  # of the first component, so that the smaller ones also reach the bend of a tanh
HIDDEN = 3  # for each output
PENALTY = 1e-3
STEPS = 600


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
    covariance = standard.T @ standard / len(standard)
    size = len(covariance)
    variances, axes = linalg.eigh(covariance, subset_by_index=(max(size - MOST_COMPONENTS, 0), size - 1))
    kept = np.searchsorted(variances[::-1].cumsum(), VARIANCE_KEPT * covariance.trace()) + 1
    first_scale = FIRST_SD / np.sqrt(max(variances[-1], 1e-12))
    return centre, axes[:, ::-1][:, :kept] / scale[:, None] * first_scale


def train_networks(features: Array, targets: Array, count: int, rng: np.random.Generator) -> list[Layer]:
    """For each target the mean of `count` networks, joined with the PCA into two layers.

    The paper keeps the best of 50. With three repetitions to learn from, the mean of a few carries over better.
    """
    centre, loadings = principal_components(features)
    components = (features - centre) @ loadings
    trained = [
        train_network(components, target[:, None], HIDDEN, count, PENALTY, rng, STEPS, standardise=False)
        for target in targets.T
    ]
    hidden, output = zip(*trained, strict=True)
    return [
        Layer.of(
            loadings @ np.hstack([layer.weights for layer in hidden]),
            np.hstack([layer.bias for layer in hidden]),
            centre,
        ),
        Layer.of(
            linalg.block_diag(*(layer.weights for layer in output)),
            np.hstack([layer.bias for layer in output]),
        ),
    ]
