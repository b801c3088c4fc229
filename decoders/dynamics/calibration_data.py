"""Sorting recordings into what `nms-dynamics` calibrates on: movements with angles, and maximal contractions."""

from collections.abc import Sequence
from dataclasses import replace
from math import degrees, pi, radians
from typing import NamedTuple, Self

import numpy as np

from decoders.dynamics import paper
from decoders.dynamics.parameters import DynamicsOptions
from decoders.learning.training import SETTLE_S, TrainingSet
from decoders.signal.channels import match_channels
from decoders.signal.frames import frame_ends, hold
from hal import DOFS, InputError, Recording
from hal.emg import Array
from hal.motion import FRAME_HZ

LEAST_TRAVEL = radians(4)


class CalibrationData(NamedTuple):
    """`maxima` are the recordings that hold maximal contractions."""

    training: TrainingSet
    maxima: list[Recording]

    @classmethod
    def of(cls, recordings: Sequence[Recording], options: DynamicsOptions) -> Self:
        """Raises InputError if there is no angle of a limb to fit."""
        moved = [recording for recording in map(_limb_angles, recordings) if recording.angles]
        if not moved and any(recording.cues for recording in recordings):
            raise InputError(
                "nms-dynamics is fitted to a limb's angles, and these recordings have cues throughout; beside cues, "
                "angles are a prosthesis's. Give angle_<dof> columns with no cue_<dof>, or choose nms."
            )
        dofs = _dofs(moved, options) if moved else []
        moved = [replace(one, angles={dof: one.angles[dof] for dof in dofs}) for one in moved]
        training = TrainingSet.of(moved or recordings, ("angle",))
        settled = slice(round(SETTLE_S * FRAME_HZ), None)
        missing = sum(np.count_nonzero(~trial.fitted[settled]) for trial in training.trials) / FRAME_HZ
        if missing and not any(recording.cues for recording in recordings):
            training.notes.append(f"{missing:.1f} s without an angle or without EMG were simulated, but not fitted.")
        return cls(training, list(filter(_is_maximal, recordings)))

    def maximal_envelopes(self) -> Array:
        """Each channel's highest envelope in `maxima`."""
        peaks = []
        for recording in self.maxima:
            emg = recording.emg[:, match_channels(self.training.info, recording.info, recording.name)]
            emg = hold(emg, before=np.nansum(emg[:1], axis=0))
            rate_hz = recording.info.rate_hz
            envelope = paper.envelope(rate_hz, emg.shape[1], envelopes=recording.info.envelopes)
            envelopes = envelope.advance(emg, frame_ends(len(emg), rate_hz))
            peaks.append(envelopes.max(axis=0, initial=0.0))
        return np.max(peaks, axis=0)


def travels(training: TrainingSet) -> Array:
    """How far each DOF's measured angle ranges, in radians, leaving out stray values."""
    return np.ptp(np.percentile(training.targets, [0.5, 99.5], axis=0), axis=0)


def _is_maximal(recording: Recording) -> bool:
    """A recording with no targets at all is taken for maximal contractions, as is one with cues of 1."""
    has_targets = recording.angles or recording.cues or recording.moments
    return not has_targets or any((np.abs(cue) >= 1).any() for cue in recording.cues.values())


def _limb_angles(recording: Recording) -> Recording:
    """With only those angles that are a limb's: the ones with no cue beside them."""
    cued = np.isfinite(list(recording.cues.values())).any(axis=0) if recording.cues else False
    angles = {dof: np.where(cued, np.nan, values) for dof, values in recording.angles.items()}
    return replace(recording, angles={dof: values for dof, values in angles.items() if np.isfinite(values).any()})


def _dofs(recordings: Sequence[Recording], options: DynamicsOptions) -> list[str]:
    allowed = paper.DOFS if options.form == "paper" else DOFS
    ranges = {}
    for dof in allowed:
        if all(dof in recording.angles for recording in recordings):
            angles = np.concatenate([recording.angles[dof] for recording in recordings])
            low, high = np.percentile(angles[np.isfinite(angles)], [0.5, 99.5])
            if max(-low, high) > pi:
                raise InputError(
                    f"angle_{dof} reaches {degrees(max(-low, high)):.0f} degrees from neutral, which no joint does. "
                    "Check its unit and its zero."
                )
            ranges[dof] = high - low
    usable = [dof for dof, travel in ranges.items() if travel >= LEAST_TRAVEL]
    if lacking := [dof for dof in options.dofs if dof not in usable] or ([] if usable else list(allowed)):
        which = f" of {lacking[0]}" if usable else ""
        limit = " The paper's form has only flexion and deviation." if options.form == "paper" else ""
        raise InputError(
            f"There is no angle{which} to fit: one must be in every recording, and move by "
            f"{degrees(LEAST_TRAVEL):.0f} degrees or more.{limit} Record the movement, and give its angles in degrees."
        )
    return [dof for dof in usable if dof in (options.dofs or usable)]
