"""A recording in memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array, EmgInfo
from hal.errors import InputError, unknown
from hal.grasps import in_order, told_apart
from hal.motion import DOFS, NEUTRAL

Names = NDArray[np.object_]
"""A text for each sample or frame."""


@dataclass(frozen=True, eq=False)
class Recording:
    """EMG with its targets, all on one time base of n samples. A missing value is NaN.

    Attributes:
        info: Rate, channel names and units.
        time: Seconds, shape (n,).
        emg: Shape (n, channels).
        cues: By DOF, direction times effort in -1..1: the command that the participant meant.
        angles: By DOF, radians. Beside cues they are the prosthesis's pose; alone, the limb's.
        moments: By DOF, Nm.
        name: Where it came from, for messages.
        notes: What the reader noticed and the user should hear: gaps, repeated times, missing cells.
        classes: The names of the classes that the file has, whether or not they were given cues.
        grasps: For each sample, the grasp in which `grip` is cued to close, or "". None if no grasp is cued.
        labels: For each sample, its class or "", if every class stands for itself. There are then no cues.
        skipped: Those of the `classes` that were given no cue.

    Raises:
        InputError: The shapes do not fit each other, or a DOF is unknown.
    """

    info: EmgInfo
    time: Array
    emg: Array
    cues: Mapping[str, Array] = field(default_factory=dict)
    angles: Mapping[str, Array] = field(default_factory=dict)
    moments: Mapping[str, Array] = field(default_factory=dict)
    name: str = "recording"
    notes: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    grasps: Names | None = None
    labels: Names | None = None
    skipped: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = (len(self.time), len(self.info.names))
        if self.emg.shape != shape:
            raise InputError(f"{self.name}: the EMG has shape {self.emg.shape}; its times and names call for {shape}.")
        for targets in (self.cues, self.angles, self.moments):
            for dof, values in targets.items():
                if dof not in DOFS:
                    raise unknown("DOF", dof, DOFS)
                if values.shape != shape[:1]:
                    raise InputError(f"{self.name}: {dof} has shape {values.shape}, beside {shape[0]} EMG samples.")
        for names in (self.grasps, self.labels):
            if names is not None and names.shape != shape[:1]:
                raise InputError(f"{self.name}: its classes have shape {names.shape}, beside {shape[0]} EMG samples.")

    @property
    def duration_s(self) -> float:
        """How long the samples last, without any gaps between them."""
        return len(self.time) / self.info.rate_hz

    def poses(self) -> Array:
        """The angles as one array.

        Returns:
            Radians of shape (n, 5), in the order of `DOFS`; neutral for a DOF that was not recorded.
        """
        poses = np.empty((len(self.time), len(DOFS)))
        for column, dof in enumerate(DOFS):
            poses[:, column] = self.angles.get(dof, NEUTRAL[dof])
        return poses


def cued_grasps(recordings: Iterable[Recording]) -> tuple[str, ...]:
    """The grasps that any of the recordings cue, in the order of `GRASPS`."""
    return in_order({name for each in recordings if each.grasps is not None for name in set(each.grasps)})


def closings_of(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The ways of closing to tell apart: grasps, and "grip" for a plain one. There are none if they are all alike."""
    grasps = cued_grasps(recordings)
    plain = ("grip",) if grasps and any(map(_closes_plainly, recordings)) else ()
    return told_apart(grasps + plain)


def _closes_plainly(recording: Recording) -> bool:
    closing = np.greater(recording.cues.get("grip", 0.0), 0)
    return bool(np.any(closing if recording.grasps is None else closing & (recording.grasps == "")))


def grasp_names(efforts: Mapping[str, Array]) -> Names | None:
    """`Recording.grasps`, from each grasp's effort. Other keys are passed over."""
    names = None
    for grasp in in_order(efforts):
        if names is None:
            names = np.full(len(efforts[grasp]), "", object)
        names[efforts[grasp] > 0] = grasp
    return names


def joined_names(pieces: Sequence[Names | None], lengths: Iterable[int]) -> Names | None:
    """The `grasps` or the `labels` of recordings of these lengths, end to end."""
    if all(piece is None for piece in pieces):
        return None
    pairs = zip(pieces, lengths, strict=True)
    return np.concatenate([np.full(length, "", object) if piece is None else piece for piece, length in pairs])
