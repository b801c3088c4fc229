"""Fitting the 33 muscles, and how the clusters excite them, to measured moments and to cues."""

from collections.abc import Sequence

import numpy as np

from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.mix import Mix, fit_mix
from decoders.musculoskeletal.controller.parameters import Control
from decoders.musculoskeletal.fitting import Clip, fit_model
from decoders.musculoskeletal.geometry import Geometry
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.joints import prosthesis_angles
from decoders.musculoskeletal.variables import Bounds
from decoders.protocol import Progress
from decoders.signal.normalisation import floors_and_peaks
from decoders.tmr import examples
from decoders.tmr.calibration_data import CalibrationData
from hal import DOFS
from hal.emg import Array
from hal.motion import from_workspace
from hal.seeds import stream
from hal.signal.agreement import r_squared_by_column

PAPER_BOUNDS = Bounds(strength=(0.02, 4.0))
PAPER_PULL, PAPER_STEPS = 0.02, 20
BOUNDS = Bounds(twitch_s=(0.003, 0.03), shape=(-5.0, 0.0), strength=(0.65, 1.3))
"""For one round. Its factors compound: in all, lengths may change by about 15 % and strengths by 0.27 to 2.2."""

ROUNDS, MIX_STEPS, MUSCLE_STEPS, PULL = 3, 1500, 6, 0.1
LEAD_FRAMES = 50  # simulated before the first that is fitted
POSES, WORKSPACE = 64, 0.9
RESERVE = 0.4  # without measured moments, a full command takes this share of the muscles' strength


class ClusterCalibration(Calibration):
    """A `Calibration` whose inputs become the clusters, and which may have measured moments beside its cues.

    Attributes:
        measured: Clips with moments as targets.
        by_channel: The normalised envelopes of `clips`, and then of `measured`.
    """

    def __init__(self, data: CalibrationData, limb: Limb) -> None:
        super().__init__(data.control.training, limb, data.control.envelopes)
        self.measured: list[Clip] = []
        self._measured_dofs: list[int] = []
        self._rng = stream(0, "nms-tmr")
        if data.measured:
            training, envelopes = data.measured
            floors, peaks = floors_and_peaks(self.channels)
            self._measured_dofs = [self.training.dofs.index(dof) for dof in training.dofs]
            for envelope, trial in zip(envelopes, training.trials, strict=True):
                if not trial.fitted.any():
                    continue
                kept = slice(max(int(trial.fitted.argmax()) - LEAD_FRAMES, 0), None)
                lengths, arms = Geometry(limb.splines)(trial.poses[kept])
                arms = np.ascontiguousarray(arms[:, :, [DOFS.index(dof) for dof in training.dofs]])
                inputs = (envelope[kept] - floors) / (peaks - floors)
                self.measured.append(Clip(inputs, lengths, arms, trial.targets[kept], trial.fitted[kept]))
        self.by_channel = [clip.inputs for clip in (*self.clips, *self.measured)]

    def use(self, weights: Array) -> None:
        """Make the inputs from the channels with these weights, shape (clusters, channels + 1), the offsets last."""
        clips = [
            clip._replace(inputs=(inputs @ weights[:, :-1].T + weights[:, -1]).clip(min=0))
            for clip, inputs in zip((*self.clips, *self.measured), self.by_channel, strict=True)
        ]
        self.clips, self.measured = clips[: len(self.clips)], clips[len(self.clips) :]
        self.inputs = self.training.fitted([clip.inputs for clip in self.clips])

    def fit_as_published(self, progress: Progress) -> None:
        """Only the muscles' parameters."""
        if self.measured:
            self._fit_to_moments(PAPER_BOUNDS, PAPER_PULL, PAPER_STEPS, progress)
        else:
            self.fit_muscles(PAPER_BOUNDS._replace(twitch_s=(0.003, 0.015)), progress, steps=PAPER_STEPS)

    def fit_extended(self, progress: Progress) -> None:
        """Also how each cluster excites or inhibits each muscle, which undoes the overlap of the sites."""
        if self.cued:
            self.full_nm = self._moment_of_full_effort()
        self._fit_mix(MIX_STEPS // 3)
        for done in range(ROUNDS):
            progress(done / ROUNDS)
            if self.measured:
                self._fit_to_moments(BOUNDS, PULL, MUSCLE_STEPS, lambda share: None)
            self._fit_mix(MIX_STEPS)

    def final_controls(self) -> dict[str, Control]:
        """Each direction's gain makes its command follow its cue. With measured moments, poses are the limb's own."""
        if self.cued:
            moments = self._moments(self.clips, active_only=True)
            for side, dof in np.ndindex(self.full_nm.shape):
                moment, cue = moments[:, dof], self.training.targets[:, dof]
                rows = (cue > 0 if side else cue < 0) & (np.abs(cue) < 1)
                if rows.any():  # a direction that the model hardly shows must not have its crosstalk magnified
                    least = max(0.5 * moment.std() / cue.std(), 1e-6)
                    self.full_nm[side, dof] = max(moment[rows].sum() / cue[rows].sum(), least)
        own = {"phantom_gain": (1.0, 1.0)} if self.measured else {}
        return {dof: control.model_copy(update=own) for dof, control in self.controls().items()}

    def correlations(self) -> Array:
        """Pearson's R for each measured moment, and then for each cue."""
        found = []
        if self.measured:
            found.append(_pearson(self._moments(self.measured, active_only=False), _targets(self.measured)))
        if self.cued:
            found.append(_pearson(self._moments(self.clips, active_only=True), _targets(self.clips)))
        return np.concatenate(found)

    def moment_r2(self) -> dict[str, float | None]:
        if not self.measured:
            return {}
        dofs = [self.training.dofs[column] for column in self._measured_dofs]
        scores = r_squared_by_column(_targets(self.measured), self._moments(self.measured, active_only=False))
        return dict(zip(dofs, scores, strict=True))

    def _moments(self, clips: Sequence[Clip], active_only: bool) -> Array:
        """In the fitted frames."""
        muscles, moments = Muscles(self.model), []
        for clip in clips:
            muscles.reset()
            forces = muscles.advance(muscles.excitations(clip.inputs), clip.lengths)
            moments.append(clip.moments(forces.active if active_only else forces.total)[clip.fitted])
        return np.concatenate(moments)

    def _fit_to_moments(self, bounds: Bounds, pull: float, steps: int, progress: Progress) -> None:
        fitted = fit_model(self.model, self.measured, bounds, pull=pull, steps=steps, progress=progress)
        self.model, self.at_bounds = fitted.model, fitted.at_bounds

    def _moment_of_full_effort(self) -> Array:
        """So that cues and moments agree: the SD of each moment, over that of the effort that its EMG stands for."""
        full_nm = RESERVE * self.full_nm
        if self.measured:
            inputs = np.concatenate([clip.inputs[clip.fitted] for clip in self.measured])
            efforts = inputs @ np.linalg.lstsq(self.inputs, self.commands, rcond=None)[0][:, self._measured_dofs]
            ratios = _targets(self.measured).std(axis=0) / (efforts.std(axis=0) + 1e-3)
            full_nm[:, self._measured_dofs] = np.clip(ratios, 1e-3, self.full_nm[:, self._measured_dofs])
        return full_nm

    def _fit_mix(self, steps: int) -> None:
        rng, parts = self._rng, []
        if self.cued:
            parts.append(examples.from_cues(self.inputs, self.commands, self._capacities(), rng))
        if self.measured:
            parts.append(examples.from_moments(self.model, self.measured, self._measured_dofs, self.full_nm, rng))
        muscles = Muscles(self.model)
        start = Mix(patterns=muscles.mix[:0], weights=muscles.mix)
        _, mix = fit_mix(examples.shuffled(parts, rng), start, muscles.units["shape"], self.full_nm, steps, rng)
        self.model = self.model.wired(self.model.inputs, mix[:, :-1], mix[:, -1])

    def _capacities(self) -> Array:
        """In poses drawn from nearly all the workspace."""
        places = self._rng.uniform(-WORKSPACE, WORKSPACE, (POSES, len(DOFS)))
        poses = np.array([list(map(from_workspace, DOFS, row)) for row in places])
        if self.cued and self.measured:  # `capacity` expects a prosthesis's angles, and this model gets a limb's
            poses = prosthesis_angles(DOFS, poses)
        return np.concatenate([self.capacity(pose[None]) for pose in poses])


def _targets(clips: Sequence[Clip]) -> Array:
    return np.concatenate([clip.targets[clip.fitted] for clip in clips])


def _pearson(ours: Array, theirs: Array) -> Array:
    """For each column; 0 where one is constant."""
    ours, theirs = ((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12) for x in (ours, theirs))
    return (ours * theirs).mean(axis=0)
