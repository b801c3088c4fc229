"""Recordings as every calibration wants them: finite EMG, with poses and targets frame by frame."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from decoders.saved import Fit
from decoders.signal.channels import emg_in_order
from decoders.signal.envelope import Envelope
from decoders.signal.frames import HIGHEST_POSE, LOWEST_POSE, Indices, first_present, frame_ends, hold, present
from decoders.signal.normalisation import Channel, normalisation
from decoders.signal.quality import suspect_channels
from hal import DOFS, EmgInfo, InputError, ProsthesisState, Recording
from hal.emg import Array
from hal.motion import FRAME_HZ
from hal.signal.agreement import r_squared_by_column

Target = Literal["cue", "moment", "angle"]

SETTLE_S = 0.5
"""People follow a new cue late, and filters start empty: frames this soon after either are not fitted."""
JUMP = 0.04  # of a cue in one frame; one that ramps more slowly can be followed
LONGEST_GAP_S = 0.25  # of unknown cues, which is a dropout and not another movement
MIN_FITTED_S = 1.0
PEAK_PERCENTILE = 99.5  # not the maximum, which one artefact would set


@dataclass(frozen=True, eq=False)
class Trial:
    """One recording, cut into f frames.

    Attributes:
        emg: Finite, shape (samples, channels), in the order of the training set's channels.
        ends: Samples passed at the end of each frame, shape (f,).
        poses: Radians within the prosthesis's ranges, neutral where not recorded, shape (f, 5).
        targets: Shape (f, dofs), finite: 0 where there is none.
        fitted: The frames to fit: settled, with EMG and with every target. Shape (f,).
    """

    rate_hz: float
    emg: Array
    ends: Indices
    poses: Array
    targets: Array
    fitted: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Trials with the same channels, and the same kind of target. Make one with `TrainingSet.of`.

    Attributes:
        info: The channels.
        target: "cue", "moment" or "angle".
        dofs: Those that have targets.
        trials: One for each recording.
        notes: What the readers noticed in the recordings.
    """

    info: EmgInfo
    target: Target
    dofs: tuple[str, ...]
    trials: list[Trial]
    notes: list[str]

    @classmethod
    def of(cls, recordings: Sequence[Recording], kinds: Sequence[Target] = ("cue",)) -> "TrainingSet":
        """Gather recordings for a calibration.

        Args:
            recordings: With the same channels, in any order.
            kinds: The first of these that every recording has is the target, in each DOF where it is not always zero.

        Returns:
            The training set, with its channels in the order of the first recording.

        Raises:
            InputError: If there are no targets, a cue is beyond -1..1, or less than a second can be fitted.
        """
        if not recordings:
            raise InputError("There is nothing to calibrate on. Give at least one recording.")
        kind = next((kind for kind in kinds if all(_targets(r, kind) for r in recordings)), None)
        if kind is None:
            raise _no_targets(recordings, kinds)
        info = recordings[0].info
        if not info.names:
            raise InputError(f"{recordings[0].name} has no EMG channel. Give a recording with EMG beside its targets.")
        dofs = tuple(d for d in DOFS if any(np.nan_to_num(_targets(r, kind).get(d, 0.0)).any() for r in recordings))
        if kind != "cue":  # a cue that is left out is zero, but a moment or an angle is unknown
            dofs = tuple(dof for dof in dofs if all(dof in _targets(r, kind) for r in recordings))
        if not dofs:
            raise InputError(f"Every {kind} in the recordings is zero or missing. Record some movements.")
        trials = [trial for r in recordings if len((trial := _trial(r, info, kind, dofs)).ends)]
        fitted_s = sum(trial.fitted.sum() for trial in trials) / FRAME_HZ
        if fitted_s < MIN_FITTED_S:
            raise InputError(
                f"Only {fitted_s:.1f} s of the recordings have EMG and a settled {kind}; {MIN_FITTED_S:g} s is the "
                f"least. Record for longer, and hold each cue for more than {SETTLE_S:g} s."
            )
        return cls(info, kind, dofs, trials, [f"{r.name}: {note}" for r in recordings for note in r.notes])

    @classmethod
    def as_far_as_possible(cls, recordings: Sequence[Recording], kinds: Sequence[Target]) -> "TrainingSet | None":
        """The set of those recordings that have the first of `kinds` to make one; None if no kind does."""
        for kind in kinds:
            with suppress(InputError):
                return cls.of([recording for recording in recordings if _targets(recording, kind)], (kind,))
        return None

    def only(self, dofs: Sequence[str]) -> "TrainingSet":
        """With the targets of these DOFs alone, and without the frames that move another.

        Raises:
            InputError: If one of them has no targets.
        """
        if lacking := [dof for dof in dofs if dof not in self.dofs]:
            raise InputError(f"The recordings never cue {lacking[0]}. Choose among {', '.join(self.dofs)}.")
        kept = np.isin(self.dofs, dofs)
        trials = [
            replace(trial, targets=trial.targets[:, kept], fitted=trial.fitted & ~trial.targets[:, ~kept].any(axis=1))
            for trial in self.trials
        ]
        return replace(self, dofs=tuple(dof for dof in self.dofs if dof in dofs), trials=trials)

    def fitted(self, values: Sequence[Array]) -> Array:
        """Join one array for each trial, with a row a frame, keeping the frames to fit."""
        return np.concatenate([value[trial.fitted] for value, trial in zip(values, self.trials, strict=True)])

    @property
    def targets(self) -> Array:
        """Those of the frames to fit, shape (n, dofs)."""
        return self.fitted([trial.targets for trial in self.trials])

    @property
    def resting(self) -> NDArray[np.bool_]:
        """For each frame to fit, whether every target is zero."""
        return np.asarray(~self.targets.any(axis=1))

    def rest_levels(self, levels: Array) -> Array:
        """Each channel's median at rest, from its levels in the fitted frames. Without rest, the quietest stand in."""
        resting = self.resting
        floors = np.median(levels[resting], axis=0) if resting.sum() >= 20 else np.percentile(levels, 5, axis=0)
        return floors.clip(min=0)

    def normalisation(self, levels: Array) -> tuple[Channel, ...]:
        """Each channel's floor and peak. Without a maximal contraction the strongest stands in, scaled by its cue."""
        floors = self.rest_levels(levels)
        spans = np.percentile(levels, PEAK_PERCENTILE, axis=0) - floors
        if self.target == "cue":
            spans /= max(np.abs(self.targets).max(), 0.1)
        return normalisation(floors, floors + spans)

    def envelopes(self, low_hz: float = 6.0) -> list[Array]:
        """Each trial's standard envelope, shape (frames, channels)."""
        channels, given = len(self.info.names), self.info.envelopes
        return [
            Envelope.standard(trial.rate_hz, channels, low_hz=low_hz, envelopes=given).advance(trial.emg, trial.ends)
            for trial in self.trials
        ]

    def suspects(self) -> dict[str, str]:
        """By name, the channels that are flat, clipped, or no louder in contraction than at rest."""
        slow = self.fitted(self.envelopes(low_hz=1.5))
        return suspect_channels(self.info, [trial.emg for trial in self.trials], slow)

    def report(self, predicted: Array, **more: object) -> Fit:
        """The Fit of predictions shaped like `targets`, with suspect channels. `more` sets its other fields."""
        r2 = dict(zip(self.dofs, r_squared_by_column(self.targets, predicted), strict=True))
        fields = {"target": self.target, "r2": r2, "suspect_channels": self.suspects(), "notes": self.notes}
        return Fit.model_validate(fields | more)


def _targets(recording: Recording, kind: Target) -> dict[str, Array]:
    return dict({"cue": recording.cues, "moment": recording.moments, "angle": recording.angles}[kind])


def _no_targets(recordings: Sequence[Recording], kinds: Sequence[Target]) -> InputError:
    lacking = next((r for r in recordings if not any(_targets(r, kind) for kind in kinds)), None)
    columns = " or ".join(f"{kind}_<dof>" for kind in kinds)
    cause = f"{lacking.name} has no targets" if lacking else "The recordings have different kinds of target"
    hint = " To calibrate on angles, choose nms-dynamics." if lacking and lacking.angles else ""
    return InputError(f"{cause} for this decoder. It needs columns {columns}, as in {kinds[0]}_flexion.{hint}")


def _settled(targets: Array, known: NDArray[np.bool_], kind: Target) -> NDArray[np.bool_]:
    """Whether each frame is long enough after the start, a jump of the cue, or a stretch whose cue is unknown."""
    frames = np.arange(len(targets))
    changed = np.zeros(len(targets), np.bool_)
    if kind == "cue":
        changed[1:] = np.abs(np.diff(targets, axis=0)).max(axis=1) > JUMP
        changed |= frames - np.maximum.accumulate(frames * known) > LONGEST_GAP_S * FRAME_HZ
    return frames - np.maximum.accumulate(frames * changed) >= SETTLE_S * FRAME_HZ


def _trial(recording: Recording, info: EmgInfo, kind: Target, dofs: tuple[str, ...]) -> Trial:
    emg = emg_in_order(recording, info)
    ends = frame_ends(len(emg), recording.info.rate_hz)
    last = np.maximum(ends - 1, 0)
    given = _targets(recording, kind)
    targets = np.column_stack([given[dof][last] if dof in given else np.zeros(len(ends)) for dof in dofs])
    known = present(targets)
    targets = np.where(known, targets, 0.0)
    if kind == "cue" and np.abs(targets).max(initial=0) > 1 + 1e-6:
        raise InputError(
            f"{recording.name} has a cue of {np.abs(targets).max():g}. A cue is direction times effort, in -1..1."
        )
    poses = hold(recording.poses()[last], np.array(ProsthesisState().pose)).clip(LOWEST_POSE, HIGHEST_POSE)
    measured = present(emg[last]).any(axis=1)
    finite = np.ascontiguousarray(hold(emg, first_present(emg)), np.float64)
    complete = np.asarray(known.all(axis=1))
    fitted = _settled(targets, complete, kind) & complete & measured
    return Trial(recording.info.rate_hz, finite, ends, poses, targets, fitted)
