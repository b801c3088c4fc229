"""Recordings as every calibration wants them: finite EMG, with poses and targets frame by frame."""

from collections.abc import Mapping, Sequence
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
from hal.labelled.repetitions import settled_labels
from hal.motion import FRAME_HZ
from hal.recording import Names, closings_of
from hal.signal.agreement import r_squared_by_column

Target = Literal["cue", "moment", "angle"]

SETTLE_S = 0.5
"""People follow a new cue late, and filters start empty: frames this soon after either are not fitted."""
JUMP = 0.04  # of a cue in one frame; one that ramps more slowly can be followed
LONGEST_GAP_S = 0.25  # of unknown cues, which is a dropout and not another movement
MIN_FITTED_S = 1.0
FEWEST_RESTING = 20  # frames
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
        labels: Each frame's class, if classes stand for themselves; or else its way of closing, if it has one; or "".
    """

    rate_hz: float
    emg: Array
    ends: Indices
    poses: Array
    targets: Array
    fitted: NDArray[np.bool_]
    labels: Names | None = None


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Trials with the same channels, and the same kind of target. Make one with `TrainingSet.of`.

    Attributes:
        info: The channels.
        target: "cue", "moment" or "angle".
        dofs: Those that have targets. If classes stand for themselves, it is those, and a frame's own has the target 1.
        trials: One for each recording.
        notes: What the readers noticed in the recordings.
        closings: The ways of closing that are to be told apart, if there are several: grasps, and perhaps "grip".
    """

    info: EmgInfo
    target: Target
    dofs: tuple[str, ...]
    trials: list[Trial]
    notes: list[str]
    closings: tuple[str, ...] = ()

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
        if are_labelled(recordings):
            return cls._of_classes(recordings)
        kind = _common_kind(recordings, kinds)
        info = recordings[0].info
        if not info.names:
            raise InputError(f"{recordings[0].name} has no EMG channel. Give a recording with EMG beside its targets.")
        dofs = tuple(dof for dof in DOFS if _has_targets(recordings, kind, dof))
        if not dofs:
            raise InputError(f"Every {kind} in the recordings is zero or missing. Record some movements.")

        trials = []
        notes = []
        for recording in recordings:
            trial = _trial(recording, info, kind, dofs)
            if len(trial.ends):
                trials.append(trial)
            notes += [f"{recording.name}: {note}" for note in recording.notes]

        fitted_frames = sum(trial.fitted.sum() for trial in trials)
        fitted_s = fitted_frames / FRAME_HZ
        if fitted_s < MIN_FITTED_S:
            raise InputError(
                f"Only {fitted_s:.1f} s of the recordings have EMG and a settled {kind}; {MIN_FITTED_S:g} s is the "
                f"least. Record for longer, and hold each cue for more than {SETTLE_S:g} s."
            )
        return cls(info, kind, dofs, trials, notes, closings_of(recordings) if kind == "cue" else ())

    @classmethod
    def _of_classes(cls, recordings: Sequence[Recording]) -> "TrainingSet":
        info = recordings[0].info
        trials = [_trial(recording, info, "cue", ()) for recording in recordings]
        by_frame = [recording.labels[trial.ends - 1] for recording, trial in zip(recordings, trials, strict=True)]  # type: ignore[index]
        names = tuple(name for name in dict.fromkeys(np.concatenate(by_frame)) if name)
        if len(names) < 2:
            raise InputError("A classifier needs two classes or more, and the recordings have fewer. Add another.")
        for number, labels in enumerate(by_frame):
            targets = (labels[:, None] == np.array(names, object)).astype(float)
            fitted = settled_labels(labels, FRAME_HZ)
            trials[number] = replace(trials[number], targets=targets, fitted=fitted, labels=labels)
        return cls(info, "cue", names, [trial for trial in trials if len(trial.ends)], [])

    @classmethod
    def as_far_as_possible(cls, recordings: Sequence[Recording], kinds: Sequence[Target]) -> "TrainingSet | None":
        """The set of those recordings that have the first of `kinds` to make one; None if no kind does."""
        for kind in kinds:
            usable = [recording for recording in recordings if _targets(recording, kind)]
            with suppress(InputError):
                return cls.of(usable, (kind,))
        return None

    def only(self, dofs: Sequence[str]) -> "TrainingSet":
        """With the targets of these DOFs alone, and without the frames that move another.

        Raises:
            InputError: If one of them has no targets.
        """
        for dof in dofs:
            if dof not in self.dofs:
                raise InputError(f"The recordings never cue {dof}. Choose among {', '.join(self.dofs)}.")
        kept = np.isin(self.dofs, dofs)
        trials = []
        for trial in self.trials:
            moves_another = trial.targets[:, ~kept].any(axis=1)
            fitted = trial.fitted & ~moves_another
            trials.append(replace(trial, targets=trial.targets[:, kept], fitted=fitted))
        in_order = tuple(dof for dof in self.dofs if dof in dofs)
        return replace(self, dofs=in_order, trials=trials, closings=self.closings if "grip" in dofs else ())

    def fitted(self, values: Sequence[Array]) -> Array:
        """Join one array for each trial, with a row a frame, keeping the frames to fit."""
        pairs = zip(values, self.trials, strict=True)
        return np.concatenate([value[trial.fitted] for value, trial in pairs])

    @property
    def targets(self) -> Array:
        """Those of the frames to fit, shape (n, dofs)."""
        return self.fitted([trial.targets for trial in self.trials])

    @property
    def labels(self) -> Names:
        """Those of the frames to fit."""
        return np.concatenate([trial.labels[trial.fitted] for trial in self.trials if trial.labels is not None])

    @property
    def resting(self) -> NDArray[np.bool_]:
        """For each frame to fit, whether every target is zero."""
        return np.asarray(~self.targets.any(axis=1))

    def rest_levels(self, levels: Array) -> Array:
        """Each channel's median at rest, from its levels in the fitted frames. Without rest, the quietest stand in."""
        resting = self.resting
        if resting.sum() >= FEWEST_RESTING:
            floors = np.median(levels[resting], axis=0)
        else:
            floors = np.percentile(levels, 5, axis=0)
        return floors.clip(min=0)

    def normalisation(self, levels: Array) -> tuple[Channel, ...]:
        """Each channel's floor and peak. Without a maximal contraction the strongest stands in, scaled by its cue."""
        floors = self.rest_levels(levels)
        spans = np.percentile(levels, PEAK_PERCENTILE, axis=0) - floors
        if self.target == "cue":
            strongest_cue = np.abs(self.targets).max()
            spans /= max(strongest_cue, 0.1)
        return normalisation(floors, floors + spans)

    def envelopes(self, low_hz: float = 6.0) -> list[Array]:
        """Each trial's standard envelope, shape (frames, channels)."""
        channels = len(self.info.names)
        envelopes = []
        for trial in self.trials:
            envelope = Envelope.standard(trial.rate_hz, channels, low_hz=low_hz, envelopes=self.info.envelopes)
            envelopes.append(envelope.advance(trial.emg, trial.ends))
        return envelopes

    def suspects(self) -> dict[str, str]:
        """By name, the channels that are flat, clipped, or no louder in contraction than at rest."""
        slow = self.fitted(self.envelopes(low_hz=1.5))
        return suspect_channels(self.info, [trial.emg for trial in self.trials], slow)

    def report(self, predicted: Array, **more: object) -> Fit:
        """The Fit of predictions shaped like `targets`, with suspect channels. `more` sets its other fields."""
        r2 = r_squared_by_column(self.targets, predicted)
        fields = {
            "target": self.target,
            "r2": dict(zip(self.dofs, r2, strict=True)),
            "suspect_channels": self.suspects(),
            "notes": self.notes,
        }
        return Fit.model_validate(fields | more)


def are_labelled(recordings: Sequence[Recording]) -> bool:
    """Whether their classes stand for themselves, as `--classes all` reads them."""
    return bool(recordings) and all(recording.labels is not None for recording in recordings)


def _targets(recording: Recording, kind: Target) -> Mapping[str, Array]:
    by_kind = {"cue": recording.cues, "moment": recording.moments, "angle": recording.angles}
    return by_kind[kind]


def _common_kind(recordings: Sequence[Recording], kinds: Sequence[Target]) -> Target:
    """The first of `kinds` that every recording has."""
    for kind in kinds:
        if all(_targets(recording, kind) for recording in recordings):
            return kind

    cause = "The recordings have different kinds of target"
    hint = ""
    for recording in recordings:
        if not any(_targets(recording, kind) for kind in kinds):
            cause = f"{recording.name} has no targets"
            if recording.angles:
                hint = " To calibrate on angles, choose nms-dynamics."
            break
    columns = " or ".join(f"{kind}_<dof>" for kind in kinds)
    raise InputError(f"{cause} for this decoder. It needs columns {columns}, as in {kinds[0]}_flexion.{hint}")


def _has_targets(recordings: Sequence[Recording], kind: Target, dof: str) -> bool:
    """Whether a DOF's targets are known, and are not all zero."""
    by_recording = [_targets(recording, kind) for recording in recordings]
    given = [targets[dof] for targets in by_recording if dof in targets]
    if kind != "cue" and len(given) < len(recordings):
        return False  # a cue that is left out is zero, but a moment or an angle is unknown
    return any(np.nan_to_num(values).any() for values in given)


def _trial(recording: Recording, info: EmgInfo, kind: Target, dofs: tuple[str, ...]) -> Trial:
    rate_hz = recording.info.rate_hz
    emg = emg_in_order(recording, info)
    ends = frame_ends(len(emg), rate_hz)
    last = np.maximum(ends - 1, 0)  # each frame's last sample

    given = _targets(recording, kind)
    targets = np.zeros((len(ends), len(dofs)))
    for column, dof in enumerate(dofs):
        if dof in given:
            targets[:, column] = given[dof][last]
    known = present(targets)
    targets[~known] = 0.0
    largest = np.abs(targets).max(initial=0)
    if kind == "cue" and largest > 1 + 1e-6:
        raise InputError(f"{recording.name} has a cue of {largest:g}. A cue is direction times effort, in -1..1.")

    neutral = np.array(ProsthesisState().pose)
    poses = hold(recording.poses()[last], neutral)
    poses = poses.clip(LOWEST_POSE, HIGHEST_POSE)

    complete = np.asarray(known.all(axis=1))
    measured = present(emg[last]).any(axis=1)
    closings = _closings(recording, last)
    fitted = _settled(targets, complete, kind, closings) & complete & measured
    finite = hold(emg, first_present(emg))
    return Trial(rate_hz, np.ascontiguousarray(finite, np.float64), ends, poses, targets, fitted, closings)


def _closings(recording: Recording, rows: Indices) -> Names:
    """In these rows: the grasp that is cued, or "grip" for a plain closing, or ""."""
    closings = np.full(len(rows), "", object)
    if "grip" in recording.cues:
        closings[recording.cues["grip"][rows] > 0] = "grip"
    if recording.grasps is None:
        return closings
    grasps = recording.grasps[rows]
    return np.where(grasps == "", closings, grasps)


def _settled(targets: Array, known: NDArray[np.bool_], kind: Target, closings: Names) -> NDArray[np.bool_]:
    """Whether each frame is long enough after the start, a jump of the cue, or a stretch whose cue is unknown."""
    changed = np.zeros(len(targets), np.bool_)
    if kind == "cue":
        steps = np.abs(np.diff(targets, axis=0))
        changed[1:] = steps.max(axis=1, initial=0) > JUMP
        closes = closings != ""
        changed[1:] |= closes[1:] & closes[:-1] & (closings[1:] != closings[:-1])
        changed |= _frames_since(known) > LONGEST_GAP_S * FRAME_HZ
    return _frames_since(changed) >= SETTLE_S * FRAME_HZ


def _frames_since(events: NDArray[np.bool_]) -> Indices:
    """Since the latest event, or else since the start."""
    frames = np.arange(len(events))
    latest = np.maximum.accumulate(frames * events)
    return frames - latest
