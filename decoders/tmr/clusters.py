"""Clusters of channels, one for each direction of each DOF, found by a threshold across trials (Sartori 2019)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.signal.normalisation import Channel, floors_and_peaks
from hal.emg import Array

Direction = tuple[str, int]
Members = NDArray[np.bool_]

NAMES: dict[Direction, str] = {
    ("elbow", 1): "elbow flexion",
    ("elbow", -1): "elbow extension",
    ("pronation", 1): "pronation",
    ("pronation", -1): "supination",
    ("flexion", 1): "wrist flexion",
    ("flexion", -1): "wrist extension",
    ("deviation", 1): "ulnar deviation",
    ("deviation", -1): "radial deviation",
    ("grip", 1): "closing",
    ("grip", -1): "opening",
}
THRESHOLDS = np.arange(30, 100) / 100
FAINTEST = 0.02  # a trial whose strongest channel is below this share of its peak shows no contraction
MISSED = 0.2  # nor does one below this share of the median trial's


class Clusters(NamedTuple):
    """Rows are `directions`, and columns channels.

    Attributes:
        activity: The least that a channel showed in any trial, as a share of that trial's strongest channel.
        members: The channels of each cluster.
    """

    directions: list[Direction]
    activity: Array
    threshold: float
    members: Members

    @classmethod
    def of(cls, trials: Mapping[Direction, Array], threshold: float | None = None) -> "Clusters":
        """From each direction's steady normalised envelopes, shape (trials, channels).

        A channel joins a cluster if it passes the threshold in every trial. Unless one is given, the threshold is the
        lowest of those that give the least overlap without emptying a cluster.
        """
        activity = np.array([_least_shares(levels) for levels in trials.values()])
        if threshold is None:
            threshold = min(THRESHOLDS.tolist(), key=lambda level: _faults(activity >= level))
        return cls(list(trials), activity, threshold, activity >= threshold)

    @property
    def names(self) -> list[str]:
        return [NAMES[direction] for direction in self.directions]

    @property
    def weights(self) -> Array:
        """A cluster's signal is the mean of its channels."""
        return self.members / np.maximum(self.members.sum(axis=1, keepdims=True), 1)


def over_peaks(weights: Array, channels: Sequence[Channel]) -> Array:
    """Weights, with offsets last, under which channels that run from rest to peak give envelope / peak.

    That is the paper's normalisation. It keeps the resting activity, which is what holds the forearm's weight.
    """
    floors, peaks = floors_and_peaks(channels)
    resting = floors / peaks
    return np.column_stack([weights * (1 - resting), weights @ resting])


def overlap(members: Members) -> float:
    """The share of the clustered channels that are in more than one cluster."""
    counts = members.sum(axis=0)
    return float((counts > 1).sum() / max((counts > 0).sum(), 1))


def _faults(members: Members) -> tuple[int, float]:
    return int((~members.any(axis=1)).sum()), overlap(members)


def _least_shares(levels: Array) -> Array:
    """A trial that the participant missed is left out: its noise would empty the cluster."""
    tops = levels.max(axis=1, initial=0.0)
    if not (tops > FAINTEST).any():
        return np.zeros(levels.shape[1])
    made = tops > max(FAINTEST, MISSED * np.median(tops))
    return (levels[made] / tops[made, None]).min(axis=0).clip(min=0)
