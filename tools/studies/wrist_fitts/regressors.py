"""The study's three decoders, rebuilt from its description. Each is four regressors, one for each motion."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from hal import Command, ProsthesisState, Recording, Scheme
from hal.emg import Array
from hal.motion import FRAME_HZ

MOTIONS = ("flexion", "extension", "ulnar", "radial")
OPPOSITES = [1, 0, 3, 2]
COUNTS = 128
WINDOW, HOP, WINDOW_IN_USE = 40, 20, 60  # samples
LEAST_OUTPUT = 0.01
LEAST_SHARE = 0.1  # of a motion's maximum
NOISE_SD = 0.01
MEAN_SCALE = 0.7  # of the lengths, and of the signals' SDs
SURE = 0.2  # the width of a 95 % interval
LENGTHS = np.geomspace(0.03, 1, 17)
NOISE_SHARES = np.geomspace(1e-6, 10, 100)  # the noise's variance over the signal's

Regression = Callable[[Array], Array]
"""From each channel's RMS to each motion's output, which is 0 for one that loses to its opposite."""


class Examples(NamedTuple):
    """Windows by channels, windows by motions, and each window's motion or "rest"."""

    features: Array
    targets: Array
    motions: np.ndarray

    @classmethod
    def of(cls, recordings: Sequence[tuple[str, Recording]]) -> "Examples":
        """Every window counts, the ramps too. In its own motion, a target is the RMS of the channels' mean."""
        features, targets, motions = [], [], []
        for motion, recording in recordings:
            windows = sliding_window_view(recording.emg / COUNTS, WINDOW, axis=0)[::HOP]
            features.append(_rms(windows))
            targets.append(np.outer(_rms(windows.mean(axis=1)), np.array(MOTIONS) == motion))
            motions += [motion] * len(windows)
        return cls(np.vstack(features), np.vstack(targets), np.array(motions))


def least_squares(examples: Examples, maxima: Mapping[str, float]) -> Regression:
    """`lr`."""
    ones = np.ones(len(examples.features))
    weights = np.linalg.lstsq(np.column_stack([examples.features, ones]), examples.targets, rcond=None)[0]

    def regress(features: Array) -> Array:
        outputs = features @ weights[:-1] + weights[-1]
        return outputs * _wins(outputs) * (outputs >= LEAST_OUTPUT)

    return regress


def gaussian_process(examples: Examples, maxima: Mapping[str, float]) -> Regression:
    """`gpr`."""
    scales = _rescaled(_likeliest_scales(examples.features, examples.targets))
    processes = [_Process(examples.features, *each) for each in zip(examples.targets.T, scales, strict=True)]
    least = _least_outputs(maxima)

    def regress(features: Array) -> Array:
        outputs = np.array([process.mean(features) for process in processes])
        return outputs * _wins(outputs) * (outputs >= least)

    return regress


def confident_process(examples: Examples, maxima: Mapping[str, float]) -> Regression:
    """`gpr-confidence`: each motion is trained against rest alone, and the surer of two opposites wins.

    A sure motion silences its opposite, even a sure one. It silences the other axis too, unless one of those is sure.
    """
    sets = []
    for column, motion in enumerate(MOTIONS):
        chosen = np.isin(examples.motions, (motion, "rest"))
        sets.append((examples.features[chosen], examples.targets[chosen, column]))
    scales = _rescaled(np.vstack([_likeliest_scales(features, target[:, None]) for features, target in sets]))
    processes = [_Process(*data, scale) for data, scale in zip(sets, scales, strict=True)]
    least = _least_outputs(maxima)

    def regress(features: Array) -> Array:
        outputs = np.array([process.mean(features) for process in processes])
        if (outputs < least).all():
            return np.zeros(len(MOTIONS))
        widths = np.array([process.interval_width(features) for process in processes])
        sure = widths < SURE
        sure_axes = sure | sure[OPPOSITES]
        silenced = sure[OPPOSITES] | (sure_axes[::-1] & ~sure_axes)
        return outputs * _wins(-widths) * ~silenced * (outputs >= least)

    return regress


REGRESSIONS = {"lr": least_squares, "gpr": gaussian_process, "gpr-confidence": confident_process}


class Stepping:
    """A decoder that applies a regression once in each step of the study's loop, and holds its output."""

    scheme = Scheme("simultaneous", ("flexion", "deviation"))

    def __init__(self, regress: Regression, step_s: float) -> None:
        self._regress = regress
        self._frames_per_step = round(step_s * FRAME_HZ)
        self.reset()

    def reset(self) -> None:
        """Forget the samples."""
        self._blocks: list[Array] = []
        self._frames = 0
        self._command = Command()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Take in one frame."""
        self._blocks.append(samples)
        self._frames += 1
        if self._frames % self._frames_per_step == 0:
            window = np.vstack(self._blocks)[-WINDOW_IN_USE:]
            self._blocks = [window]
            flexion, extension, ulnar, radial = self._regress(_rms(window.T / COUNTS)).tolist()
            self._command = Command(flexion=flexion - extension, deviation=ulnar - radial)
        return self._command


class _Process:
    """A Gaussian process with no mean and a squared-exponential kernel, whose `scales` are its length and its SD."""

    def __init__(self, features: Array, target: Array, scales: Array) -> None:
        self._features = features
        self._length, self._signal_sd = scales
        covariance = self._kernel(features) + NOISE_SD**2 * np.eye(len(features))
        self._factor = np.asfortranarray(cholesky(covariance, lower=True))
        self._weights = solve_triangular(self._factor.T, self._whitened(target))

    def mean(self, features: Array) -> float:
        return float(self._kernel(features[None])[0] @ self._weights)

    def interval_width(self, features: Array) -> float:
        explained = self._whitened(self._kernel(features[None])[0])
        variance = self._signal_sd**2 - explained @ explained + NOISE_SD**2
        return 2 * 1.96 * float(np.sqrt(variance))

    def _kernel(self, features: Array) -> Array:
        distances = cdist(features, self._features, "sqeuclidean")
        return self._signal_sd**2 * np.exp(-distances / (2 * self._length**2))

    def _whitened(self, values: Array) -> Array:
        return solve_triangular(self._factor, values, lower=True, check_finite=False)


def _likeliest_scales(features: Array, targets: Array) -> Array:
    """For each column of targets, a length and a signal SD. As in the study, the noise is free in this step.

    Only windows that do not overlap are used, for speed.
    """
    features, targets = features[:: WINDOW // HOP], targets[:: WINDOW // HOP]
    distances = cdist(features, features, "sqeuclidean")
    costs, signal_variances = [], []  # by length, noise and target
    for length in LENGTHS:
        eigenvalues, eigenvectors = np.linalg.eigh(np.exp(-distances / (2 * length**2)))
        spectra = eigenvalues.clip(min=0) + NOISE_SHARES[:, None]
        variances = (1 / spectra) @ (eigenvectors.T @ targets) ** 2 / len(features)
        signal_variances.append(variances)
        costs.append(np.log(variances) + np.log(spectra).mean(axis=1, keepdims=True))
    best = np.vstack(costs).argmin(axis=0)
    signal_variance = np.vstack(signal_variances)[best, np.arange(len(best))]
    return np.column_stack([LENGTHS[best // len(NOISE_SHARES)], np.sqrt(signal_variance)])


def _rescaled(scales: Array) -> Array:
    return MEAN_SCALE * scales / scales.mean(axis=0)


def _least_outputs(maxima: Mapping[str, float]) -> Array:
    return LEAST_SHARE * np.array([maxima[motion] for motion in MOTIONS])


def _wins(scores: Array) -> np.ndarray:
    """Whether each motion has a higher score than its opposite."""
    return scores > scores[OPPOSITES]


def _rms(values: Array) -> Array:
    return np.sqrt(np.mean(values**2, axis=-1))
