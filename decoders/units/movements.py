"""A calibration's recordings as one stream, and the movements in it."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from decoders.learning.training import TrainingSet
from decoders.signal.frames import Indices
from decoders.units.wrist import Dof
from hal import InputError
from hal.emg import Array

Mask = NDArray[np.bool_]

SMOOTHING_FRAMES = 31
LEAST_TRAVEL_RAD = 0.05
MOVING = 0.25  # of the travel
MARGIN_FRAMES = 40  # muscles work before a joint has come that far, and after it is back


def same_rate(one_hz: float, other_hz: float) -> bool:
    """Whether a separation filter for the one holds at the other."""
    return abs(one_hz / other_hz - 1) <= 0.002


def wrist_only(training: TrainingSet) -> TrainingSet:
    """Without the DOFs that the six muscles do not move."""
    kept = [k for k, dof in enumerate(training.dofs) if dof in get_args(Dof)]
    if not kept:
        raise InputError(
            f"nms-units moves the wrist, but the recordings have angles only for {', '.join(training.dofs)}. "
            "Give angle_flexion, angle_pronation or angle_deviation, or use nms-dynamics."
        )
    notes = [f"angle_{dof} is not used: nms-units moves the wrist" for dof in training.dofs if dof not in get_args(Dof)]
    trials = [replace(trial, targets=trial.targets[:, kept]) for trial in training.trials]
    return replace(training, dofs=tuple(training.dofs[k] for k in kept), trials=trials, notes=training.notes + notes)


@dataclass(frozen=True, eq=False)
class Movements:
    """Trials end to end, in f frames.

    Attributes:
        angles: As measured, shape (f, dofs); they mean nothing where `known` is False.
    """

    dofs: tuple[str, ...]
    emg: Array
    ends: Indices
    angles: Array
    known: Mask

    @classmethod
    def of(cls, training: TrainingSet) -> Self:
        trials, rate_hz = training.trials, training.info.rate_hz
        if others := [trial.rate_hz for trial in trials if not same_rate(trial.rate_hz, rate_hz)]:
            raise InputError(
                f"The recordings are at {rate_hz:g} and {others[0]:g} Hz, and a separation filter holds for one rate. "
                "Give recordings of the same rate."
            )
        starts = np.cumsum([0, *(trial.ends[-1] for trial in trials)])
        pieces = [trial.emg[: trial.ends[-1]] for trial in trials]
        emg = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]  # a copy of three grids is large
        for start, end in pairwise(starts[1:]):
            emg[start:end] += emg[start - 1] - emg[start]  # a step between two offsets would ring the band-pass
        ends = np.concatenate([start + trial.ends for start, trial in zip(starts, trials, strict=False)])
        angles = np.vstack([trial.targets for trial in trials])
        known = np.concatenate([trial.fitted for trial in trials])
        return cls(training.dofs, emg, ends, angles, known)

    @property
    def smooth(self) -> Array:
        """The angles, with gaps bridged by straight lines, and fit to be differentiated twice."""
        frames = np.arange(len(self.known))
        bridged = [np.interp(frames, frames[self.known], angle[self.known]) for angle in self.angles.T]
        offsets = np.arange(SMOOTHING_FRAMES) - SMOOTHING_FRAMES // 2
        weights = np.linalg.pinv(np.vander(offsets, 3))[-1]  # Savitzky-Golay: the middle of a fitted parabola
        return ndimage.convolve1d(np.column_stack(bridged), weights, axis=0, mode="nearest")

    @property
    def travel(self) -> dict[str, tuple[float, float]]:
        """How far each DOF went below and above neutral. A side that was not visited is taken to be like the other."""
        low, high = np.quantile(self.angles[self.known], [0.01, 0.99], axis=0)
        sizes = np.column_stack([-low, high]).clip(max=10)
        larger = np.maximum(sizes.max(axis=1, keepdims=True), LEAST_TRAVEL_RAD)
        sizes = np.where(sizes > 0.2 * larger, sizes, larger)
        return dict(zip(self.dofs, map(tuple, sizes.tolist()), strict=True))

    def directions(self) -> Indices:
        """For each frame, 2 * DOF + (1 if positive) of the movement that leads; -1 near neutral."""
        angles = self.smooth
        shares = np.abs(angles) / np.where(angles < 0, *np.array([*self.travel.values()]).T)
        leading, frames = shares.argmax(axis=1), np.arange(len(angles))
        return np.where(shares.max(axis=1) > MOVING, 2 * leading + (angles[frames, leading] > 0), -1)

    def moving(self, dof: str) -> Mask:
        """The known frames in and around the movements that this DOF leads."""
        leads = self.directions() // 2 == self.dofs.index(dof)
        return ndimage.maximum_filter1d(leads, 2 * MARGIN_FRAMES + 1) & self.known

    def poses(self) -> list[Mask]:
        """For each direction of each DOF, the known samples in which it leads."""
        directions = self.directions()
        return [self.samples(self.known & (directions == number)) for number in range(2 * len(self.dofs))]

    def repetitions(self) -> Indices:
        """For each frame, how many times the nearest movement has been made before."""
        directions = self.directions()
        runs, _ = ndimage.label(ndimage.binary_opening(directions >= 0, np.ones(10)))
        nearest = ndimage.distance_transform_edt(runs == 0, return_distances=False, return_indices=True)[0]
        kinds = [int(np.bincount(directions[run]).argmax()) for run in ndimage.find_objects(runs)]
        made_before = [kinds[:number].count(kind) for number, kind in enumerate(kinds)]
        return np.array([0, *made_before])[runs[nearest]]

    def samples(self, frames: Mask) -> Mask:
        """A choice of frames as a choice of samples."""
        return np.repeat(frames, np.diff(self.ends, prepend=0))
