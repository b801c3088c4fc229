"""A fitted decoder over a training set, to see how well it follows the cues."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.learning.training import TrainingSet, Trial
from decoders.protocol import Decoder
from decoders.running.streaming import decode_chunks, output_columns
from hal import DOFS, EmgInfo, Recording, Scheme
from hal.emg import Array
from hal.signal.agreement import r_squared


class Following(NamedTuple):
    """What a decoder was asked and what it did, in the frames to fit. Both have shape (frames, len(dofs))."""

    dofs: tuple[str, ...]
    cues: Array
    commands: Array

    @property
    def r2(self) -> dict[str, float]:
        """For each DOF whose cue varies."""
        by_dof = {}
        for column, dof in enumerate(self.dofs):
            r2 = r_squared(self.cues[:, column], self.commands[:, column])
            if r2 is not None:
                by_dof[dof] = r2
        return by_dof


def outputs_on(decoder: Decoder, training: TrainingSet, names: Sequence[str]) -> Array:
    """Some of the decoder's `output_columns`, in the frames to fit. It starts afresh at each trial."""
    columns = [output_columns(decoder).index(name) for name in names]
    outputs = []
    for trial in training.trials:
        recording = _as_recording(trial, training.info)
        pieces = list(decode_chunks(decoder, [recording]))
        outputs.append(np.vstack(pieces)[:, columns])
    return training.fitted(outputs)


def following(decoder: Decoder, training: TrainingSet) -> Following:
    """The cues and the commands of each DOF that the wearer steers. One that is never cued has cues of zero."""
    scheme = getattr(decoder, "scheme", Scheme())
    dofs = scheme.dofs
    commands = outputs_on(decoder, training, [f"command_{dof}" for dof in dofs])
    if scheme.kind == "switched":  # flexion drives whichever DOF is selected
        dofs = ("flexion",)
        commands = commands.sum(axis=1, keepdims=True)
    cues = np.zeros_like(commands)
    for dof, targets in zip(training.dofs, training.targets.T, strict=True):
        if dof in dofs:
            cues[:, dofs.index(dof)] = targets
    return Following(dofs, cues, commands)


def _as_recording(trial: Trial, info: EmgInfo) -> Recording:
    lengths = np.diff(trial.ends, prepend=0)
    poses = trial.poses.repeat(lengths, axis=0)
    angles = dict(zip(DOFS, poses.T, strict=True))
    emg = trial.emg[: len(poses)]
    time = np.arange(len(emg)) / trial.rate_hz
    return Recording(replace(info, rate_hz=trial.rate_hz), time, emg, angles=angles)
