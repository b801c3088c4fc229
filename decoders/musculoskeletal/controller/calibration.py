"""The steps that calibrate a muscle-model decoder."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from decoders.control.dead_zone import fit_dead_zones
from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.anatomy import PHANTOM_GAINS, Limb, phantom_poses
from decoders.musculoskeletal.controller.mix import Mix
from decoders.musculoskeletal.controller.parameters import Control
from decoders.musculoskeletal.fitting import Clip, Readout, fit_model
from decoders.musculoskeletal.geometry import Geometry
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.variables import Bounds
from decoders.musculoskeletal.wiring import expected_activations
from decoders.protocol import Progress
from decoders.signal.normalisation import floors_and_peaks
from hal import DOFS, ProsthesisState
from hal.emg import Array
from hal.motion import RANGES

PROBE = 0.3  # the excitation at which a muscle's moment per activation is taken
LEAST_THRESHOLD, REST_MARGIN = 0.04, 2.5


class Calibration:
    """A limb on its way to fitting a training set. Pairs of rows are for the negative and the positive direction.

    `travel` is the share of the anatomy's sound range that a prosthesis's whole travel stands for.

    Attributes:
        model: The muscle model so far.
        channels: Each channel's normalisation.
        clips: The trials, with normalised envelopes as inputs.
        inputs: Those of the fitted frames.
        full_nm: The moment of a full command, shape (2, DOFs).
        at_bounds: Parameters that the last fit left at a bound.
    """

    def __init__(self, training: TrainingSet, limb: Limb, envelopes: Sequence[Array], travel: float = 1.0) -> None:
        self.training, self.model, self._paths = training, limb.model, limb.paths
        self.cued = training.target == "cue"
        # Beside cues the angles are a prosthesis's; beside moments, a limb's own.
        self._gains = travel * PHANTOM_GAINS if self.cued else np.ones_like(PHANTOM_GAINS)
        self._geometry = Geometry(limb.splines)
        self._columns = [DOFS.index(dof) for dof in training.dofs]
        self.resting = training.resting
        self.channels = training.normalisation(training.fitted(envelopes))
        floors, peaks = floors_and_peaks(self.channels)
        self.clips = [
            Clip((envelope - floors) / (peaks - floors), *self._kinematics(trial.poses), trial.targets, trial.fitted)
            for envelope, trial in zip(envelopes, training.trials, strict=True)
        ]
        self.inputs = training.fitted([clip.inputs for clip in self.clips])
        self.full_nm = self._strongest() if self.cued else np.tile(np.abs(training.targets).max(axis=0) + 1e-6, (2, 1))
        self.at_bounds: list[str] = []

    @property
    def limb(self) -> Limb:
        return Limb(model=self.model, paths={name: self._paths[name] for name in self.model.names})

    @property
    def commands(self) -> Array:
        """The targets of the fitted frames, as commands."""
        return self.training.targets if self.cued else self.training.targets / self.full_nm[0]

    def wire(self, mix: Mix) -> None:
        """Excite the model through a mix. Its patterns become inputs, after the channels."""
        names = self.training.info.names
        channels = [clip.inputs[:, : len(names)] for clip in self.clips]
        inputs = [np.hstack([values, mix.detect(values)]) for values in channels]
        self.clips = [clip._replace(inputs=values) for clip, values in zip(self.clips, inputs, strict=True)]
        self.inputs = self.training.fitted(inputs)
        patterns = [f"pattern {number + 1}" for number in range(len(mix.patterns))]
        self.model = self.model.wired([*names, *patterns], mix.weights[:, :-1], mix.weights[:, -1])

    def capacity(self, poses: Array) -> Array:
        """Each muscle's active moment per unit of activation, along a movement: shape (frames, muscles, DOFs)."""
        lengths, arms = self._kinematics(poses)
        steady = Muscles(self.model.but(delay_s=0).each(twitch_s=(0, 0)))
        forces = steady.advance(np.full(lengths.shape, PROBE), lengths)
        return arms * (forces.active / forces.activation)[:, :, None]

    def expected_activations(self) -> Array:
        """What each muscle would do in the fitted frames, if effort were least."""
        moments = self.commands * np.where(self.commands < 0, *self.full_nm)
        return expected_activations(self.capacity(np.array([ProsthesisState().pose]))[0], moments)

    def fit_muscles(self, bounds: Bounds, progress: Progress, gains: bool = True, **settings: Any) -> None:
        """Fit the muscles' parameters and, to cues, each direction's full moment unless `gains` is False."""
        names = [f"{dof} gain, {side}" for side in ("negative", "positive") for dof in self.training.dofs]
        own = dict.fromkeys(names if gains else (), (0.0, -3.0, 3.0))

        def full(exponents: Array) -> Array:
            return self.full_nm * np.exp(-exponents.reshape(2, -1)) if len(exponents) else self.full_nm

        def commands(moments: Array, exponents: Array, clip: Clip) -> Array:
            return moments / np.where(moments < 0, *full(exponents))

        readout = Readout(commands, own, active_only=True) if self.cued else Readout()
        fitted = fit_model(self.model, self.clips, bounds, readout, progress=progress, **settings)
        self.model, self.full_nm, self.at_bounds = fitted.model, full(fitted.readout), fitted.at_bounds

    def controls(self) -> dict[str, Control]:
        """With thresholds just above what the resting EMG would command in the worst pose."""
        quiet = self.inputs[self.resting][:: 1 + self.resting.sum() // 1000]
        thresholds = np.full(self.full_nm.shape, LEAST_THRESHOLD)
        if len(quiet):
            muscles = Muscles(self.model.but(tendon="rigid", delay_s=0))
            lengths = self._kinematics(np.array([ProsthesisState().pose]))[0].repeat(len(quiet), axis=0)
            activations = muscles.advance(muscles.excitations(quiet), lengths).activation
            for pose in self._extreme_poses():
                moments = activations @ self.capacity(pose[None])[0]
                commands = moments / np.where(moments < 0, *self.full_nm)
                thresholds = np.maximum(thresholds, fit_dead_zones(commands, margin=REST_MARGIN, least=0).T)
        return self.controls_with(thresholds)

    def controls_with(self, thresholds: Array) -> dict[str, Control]:
        """Each DOF's control, given thresholds of shape (2, DOFs)."""
        return {
            dof: Control(
                full_nm=_pair(self.full_nm[:, d]),
                threshold=_pair(thresholds[:, d]),
                phantom_gain=_pair(self._gains[:, self._columns[d]]),
            )
            for d, dof in enumerate(self.training.dofs)
        }

    def _extreme_poses(self) -> Array:
        neutral = ProsthesisState().pose
        angles = [
            (*RANGES[dof], at) if dof in self.training.dofs else (at,) for dof, at in zip(DOFS, neutral, strict=True)
        ]
        return np.array(list(product(*angles)))

    def _kinematics(self, poses: Array) -> tuple[Array, Array]:
        lengths, arms = self._geometry(phantom_poses(poses, self._gains))
        return lengths, np.ascontiguousarray(arms[:, :, self._columns])

    def _strongest(self) -> Array:
        """The greatest moment that the muscles can make in each direction, with none about the other DOFs."""
        from scipy.optimize import linprog

        capacity = self.capacity(np.array([ProsthesisState().pose]))[0]
        strongest = np.empty((2, capacity.shape[1]))
        for side, d in np.ndindex(strongest.shape):
            wanted, others = (2 * side - 1) * capacity[:, d], np.delete(capacity, d, axis=1).T
            alone = -linprog(-wanted, A_eq=others, b_eq=np.zeros(len(others)), bounds=(0, 1)).fun
            strongest[side, d] = max(alone, 0.2 * wanted.clip(min=0).sum(), 1e-3)
        return strongest


def _pair(values: Array) -> tuple[float, float]:
    return float(f"{values[0]:.6g}"), float(f"{values[1]:.6g}")
