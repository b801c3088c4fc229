"""Sorting recordings into what `nms-tmr` calibrates on: cued contractions, and movements with measured moments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from decoders.learning.training import Target, TrainingSet
from decoders.signal.channels import match_channels
from decoders.tmr.clusters import NAMES, Direction
from hal import Recording
from hal.emg import Array

SHORTEST_FRAMES = 20
ACTING = 0.5  # of a direction's greatest moment
ALONE = 2.0  # times the share of any other DOF


class Part(NamedTuple):
    """A training set with the envelopes of each of its trials, in one order of channels for all parts."""

    training: TrainingSet
    envelopes: list[Array]


class CalibrationData(NamedTuple):
    """What the recordings hold.

    Attributes:
        control: What the clusters and the commands are fitted to: the cues if there are any, else the moments.
        measured: The moments, if there are any.
    """

    control: Part
    measured: Part | None

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> Self:
        """Cues and moments may be in different recordings, or in different stretches of one."""
        cued = [r for r in recordings if any(np.nan_to_num(cue).any() for cue in r.cues.values())]
        moved = [r for r in recordings if r.moments]
        kinds: list[Target] = ["cue", "moment"] if cued else ["moment", "cue"]
        control = _part(TrainingSet.of(cued or moved or recordings, kinds))
        if not (cued and moved):
            return cls(control, None if cued else control)
        dofs = control.training.dofs
        moved = [replace(r, moments={dof: r.moments[dof] for dof in dofs if dof in r.moments}) for r in moved]
        training, envelopes = _part(TrainingSet.of(moved, ("moment",)))
        order = match_channels(control.training.info, training.info, moved[0].name)
        return cls(control, Part(training, [envelope[:, order] for envelope in envelopes]))

    def contractions(self, inputs: Sequence[Array]) -> dict[Direction, Array]:
        """For each direction, the mean of `inputs` in each steady contraction of it alone: shape (trials, inputs).

        Maximal ones spread to other muscles, so they count only where there are no others.
        """
        training = self.control.training
        efforts = _efforts(training)
        cued = training.target == "cue"
        found = {}
        for dof, side in (direction for direction in NAMES if direction[0] in training.dofs):
            gentle: list[Array] = []
            maximal: list[Array] = []
            for effort, values, trial in zip(efforts, inputs, training.trials, strict=True):
                own = side * effort[:, training.dofs.index(dof)]
                others = np.delete(np.abs(effort), training.dofs.index(dof), axis=1).max(axis=1, initial=0.0)
                acting = own > (0.0 if cued else ACTING)
                for rows in _stretches(trial.fitted & acting & (own > ALONE * others)):
                    group = maximal if cued and own[rows].min() >= 1 else gentle
                    group.append(values[rows].mean(axis=0))
            found[dof, side] = np.reshape(gentle or maximal, (-1, inputs[0].shape[1]))
        return found


def _part(training: TrainingSet) -> Part:
    return Part(training, training.envelopes())


def _efforts(training: TrainingSet) -> list[Array]:
    """Cues as they are. Moments from their usual value, which holds the limb's weight, as a share of the greatest."""
    if training.target == "cue":
        return [trial.targets for trial in training.trials]
    usual = np.median(training.targets, axis=0)
    greatest = np.percentile(np.abs(training.targets - usual), 99, axis=0) + 1e-12
    return [(trial.targets - usual) / greatest for trial in training.trials]


def _stretches(chosen: NDArray[np.bool_]) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    return (slice(first, last) for first, last in edges.tolist() if last - first >= SHORTEST_FRAMES)
