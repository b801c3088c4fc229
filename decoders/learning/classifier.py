"""Telling classes apart by time-domain and autoregressive features: grasps, or whatever a set is labelled with."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from pydantic import Field

from decoders.learning.network import Layer, Network, network_of, standard_scale, train_network
from decoders.learning.training import TrainingSet
from decoders.saved import Strict
from decoders.signal.features import Floor, TimeDomain, Window, amplified, checked_floor, compressed, noise_floor
from hal import EmgInfo, InputError
from hal.emg import Array
from hal.kernels import Arrays, kernel

AR_ORDER = 6
SHRINKAGE = 0.05
EFFORTS = (0.6, 1.0, 1.5)  # times the recorded one

Learner = Callable[[list[Array]], list[Layer]]
"""From each class's examples, by features, to the layers that give each class a score."""


class Features(Strict):
    """The window and the band of a `TimeDomain`, and how many autoregressive coefficients it has."""

    window_s: Window = 0.2
    ar_order: int = Field(default=AR_ORDER, ge=0, le=12)
    band_hz: tuple[float, float] = (20.0, 500.0)

    def stage(self, info: EmgInfo, rate_hz: float) -> TimeDomain:
        return TimeDomain(rate_hz, len(info.names), self.window_s, self.ar_order, self.band_hz, info.envelopes)


class Classes(Strict):
    """A fitted classifier. Its layers give a score to each of `names`, and the highest wins."""

    names: tuple[str, ...] = Field(min_length=2)
    features: Features
    floor: Floor
    layers: list[Layer]

    @classmethod
    def fit(
        cls, training: TrainingSet, names: Sequence[str], features: Features, learn: Learner, gains: Sequence[float]
    ) -> Self:
        """Learn the `labels` of the fitted frames that have one of these names, with the EMG at each of the `gains`."""
        if training.info.envelopes:
            features = features.model_copy(update={"ar_order": 0})
        frames = [features.stage(training.info, each.rate_hz).advance(each.emg, each.ends) for each in training.trials]
        raw = training.fitted(frames)
        floor = noise_floor(raw)
        labels = training.labels
        classes = [_at_gains(raw[labels == name], gains, floor) for name in names]
        for name, examples in zip(names, classes, strict=True):
            if len(examples) < 2:
                raise InputError(f"The class {name} has under 20 ms of EMG to learn from. Record it for longer.")
        return cls(names=tuple(names), features=features, floor=floor.tolist(), layers=learn(classes))

    def arrays(self, channels: int) -> tuple[Array, Arrays]:
        """For `scores_of`. Raises ValueError if they do not suit so many channels."""
        network = Network(self.layers, (4 + self.features.ar_order) * channels, len(self.names))
        return checked_floor(self.floor, channels), network.arrays


@kernel
def scores_of(floor: Array, layers: Arrays, features: Array) -> Array:
    """Each class's, by frame, from the output of a `TimeDomain`."""
    return network_of(layers, compressed(features, floor))


def discriminant(classes: list[Array], shrinkage: float = SHRINKAGE, by_size: bool = False) -> list[Layer]:
    """score_k(x) = x . S^-1 m_k - m_k . S^-1 m_k / 2, with S the mean of the classes' covariances.

    The classes are equally likely; or, with `by_size`, as likely as they are common.
    """
    centre, scale = standard_scale(np.vstack(classes))
    standard = [(members - centre) / scale for members in classes]
    means = np.array([members.mean(axis=0) for members in standard])
    scatter = np.mean([np.cov(members.T) for members in standard], axis=0)
    shrunk = (1 - shrinkage) * scatter + shrinkage * np.diag(scatter.diagonal() + 1e-6)
    weights = np.linalg.solve(shrunk, means.T)
    bias = -0.5 * (means.T * weights).sum(axis=0)
    if by_size:
        bias += np.log([len(members) for members in classes])
    return [Layer.of(weights, bias, centre, scale)]


def perceptrons(
    classes: list[Array], hidden: int, networks: int, penalty: float, rng: np.random.Generator
) -> list[Layer]:
    """Networks whose outputs are 1 for the class of an example, and 0 for the others."""
    targets = np.repeat(np.eye(len(classes)), [len(members) for members in classes], axis=0)
    return train_network(np.vstack(classes), targets, hidden, networks, penalty, rng)


def _at_gains(raw: Array, gains: Sequence[float], floor: Array) -> Array:
    return np.vstack([compressed(amplified(raw, np.full((len(raw), 1), gain)), floor) for gain in gains])
