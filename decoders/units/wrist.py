"""The six-muscle wrist of Kapelner 2020: forward from excitations to angles, and back by tracking."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from decoders.musculoskeletal import Geometry, Limb, Muscles, myoarm
from decoders.musculoskeletal.anatomy import SOUND_RANGES
from decoders.musculoskeletal.forward import Dynamics
from decoders.musculoskeletal.joints import Joint, generic_joints
from decoders.saved import Strict
from hal import DOFS, ProsthesisState
from hal.emg import Array
from hal.kernels import kernel
from hal.motion import FRAME_S

Dof = Literal["flexion", "pronation", "deviation"]
Travel = Annotated[float, Field(ge=1e-3, le=10)]

MUSCLES: dict[tuple[Dof, ...], tuple[str, ...]] = {
    ("flexion", "deviation"): ("ECRL", "ECU", "FCR", "FCU"),
    ("pronation",): ("PT", "SUP"),
}
"""As in the paper, whose tracking found the other actions of each muscle negligible."""

RANGE_USED = 0.6  # of the anatomy's: further out a muscle is too short to hold the joint
FEEDBACK = 2.0  # while tracking, times the joint's stiffness
EFFORT_COST = 0.02  # Nm of missed moment that is worth a full excitation
OPPOSITION = (0.25, 0.6)  # the opposing share of a DOF's moment at which the single-DOF rule starts, and stops it
RULE_LAG_S = 0.05


class Wrist(Strict):
    """A generic limb, and by DOF the person's travel below and above neutral, in radians, that fills its range."""

    limb: Limb
    joints: dict[Dof, Joint]
    travel: dict[Dof, tuple[Travel, Travel]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if list(self.joints) != list(self.travel):
            raise ValueError("joints and travel must be given for the same DOFs")
        return self

    @classmethod
    def generic(cls, travel: Mapping[str, tuple[float, float]], lags_s: Mapping[str, float]) -> "Wrist":
        """A joint's lag is its damping over its stiffness. Neutral is made the pose of rest."""
        parts = [myoarm(names, used) for dofs, names in MUSCLES.items() if (used := [d for d in dofs if d in travel])]
        model = parts[0].model.but(muscles=[m for part in parts for m in part.model.muscles], tendon="rigid")
        limb = Limb(
            model=model.but(optimal_shift=0.0).each(shape=0.0),  # force is then linear in excitation
            paths={name: path for part in parts for name, path in part.paths.items()},
        )
        slack, _ = _moments(limb, np.array([ProsthesisState().pose]))
        joints = {
            dof: joint.but(damping=lags_s[dof] * joint.stiffness, rest_rad=-slack[0, DOFS.index(dof)] / joint.stiffness)
            for dof, joint in generic_joints(list(travel)).items()
        }
        return cls.model_validate({"limb": limb, "joints": joints, "travel": travel})

    @property
    def gains(self) -> Array:
        """The model's radians for each of the person's, below and above neutral: shape (2, dofs)."""
        return np.array([RANGE_USED * np.abs(SOUND_RANGES[dof]) / travel for dof, travel in self.travel.items()]).T

    def dynamics(self) -> Dynamics:
        """At rest in the neutral pose."""
        dynamics = Dynamics(self.limb, dict(self.joints.items()))
        dynamics.pose[:] = ProsthesisState().pose
        return dynamics

    def track(self, angles: Array) -> Array:
        """Excitations (frames, muscles) with which the model follows a person's smooth angles (frames, dofs).

        Each frame wants the inverse-dynamics moment plus a feedback on the model's error. Static optimisation shares it
        out with the least sum of squared excitations. While the leading DOF moves outward, its antagonists stay off.
        """
        from scipy.optimize import nnls

        columns, joints = [DOFS.index(dof) for dof in self.joints], list(self.joints.values())
        path = angles * np.where(angles < 0, *self.gains)
        speeds = np.gradient(path, FRAME_S, axis=0)
        poses = np.tile(ProsthesisState().pose, (len(path), 1))
        poses[:, columns] = path
        passive, capacities = (values[..., columns] for values in _moments(self.limb, poses))
        motion = zip(joints, path.T, speeds.T, np.gradient(speeds, FRAME_S, axis=0).T, strict=True)
        wanted = np.column_stack([joint.moment(q, v, a) for joint, q, v, a in motion]) - passive

        frames = np.arange(len(path))
        leading = np.abs(angles / np.mean([*self.travel.values()], axis=1)).argmax(axis=1)
        outward = (np.sign(path) * (path * speeds > 0))[frames, leading]
        capacities[capacities[frames, :, leading] * outward[:, None] < 0] = 0.0

        feedback = FEEDBACK * np.array([joint.stiffness for joint in joints])
        dynamics, muscles = self.dynamics(), capacities.shape[1]
        excitations = np.zeros((len(path), muscles))
        system = np.vstack([capacities[0].T, EFFORT_COST * np.eye(muscles)])  # the moments' rows, then the efforts'
        goal = np.zeros(len(system))
        for frame in range(len(path)):
            error = path[max(frame - 1, 0)] - dynamics.pose[columns]
            system[: len(joints)] = capacities[frame].T
            goal[: len(joints)] = wanted[frame] + feedback * error
            shares, _ = nnls(system, goal)
            excitations[frame] = shares.clip(max=1)
            dynamics.advance(excitations[frame, None])
        return excitations


class MovingWrist:
    """Open-loop forward dynamics, scaled back to the person's travel.

    The single-DOF rule lets a DOF move only as far as the active muscles agree on its direction: FCR with FCU is
    flexion alone, while either by itself also deviates the wrist.
    """

    def __init__(self, wrist: Wrist, single_dof: bool) -> None:
        self._dynamics, self._gains, self._single_dof = wrist.dynamics(), wrist.gains, single_dof
        _, (capacities,) = _moments(wrist.limb, np.array([ProsthesisState().pose]))
        self._capacities = np.ascontiguousarray(capacities[:, [DOFS.index(dof) for dof in wrist.joints]])
        self._allowed = np.ones(len(wrist.joints))

    def advance(self, excitations: Array) -> tuple[Array, Array]:
        """Angles (frames, dofs) in radians, and activations (frames, muscles)."""
        motion = self._dynamics.advance(excitations)
        angles = motion.angles / np.where(motion.angles < 0, *self._gains)
        if self._single_dof:
            angles *= _agreement(np.ascontiguousarray(motion.activations), self._capacities, self._allowed)
        return angles, motion.activations


def _moments(limb: Limb, poses: Array) -> tuple[Array, Array]:
    """Along a path: the passive moments (frames, 5), and what each muscle adds at full excitation (frames, m, 5)."""
    lengths, arms = Geometry(limb.splines)(poses)
    instant = limb.model.each(twitch_s=(0.0, 0.0))
    slack, full = (Muscles(instant).advance(np.full_like(lengths, level), lengths) for level in (0.0, 1.0))
    return np.einsum("fm,fmd->fd", slack.total, arms), full.active[..., None] * arms


@kernel
def _agreement(activations: Array, capacities: Array, allowed: Array) -> Array:
    """By frame and DOF: 1 where the muscles pull one way, 0 where they oppose each other. `allowed` is the last row."""
    out = np.empty((len(activations), len(allowed)))
    for frame in range(len(out)):
        for dof in range(len(allowed)):
            forward = backward = 0.0
            for muscle in range(len(capacities)):
                moment = activations[frame, muscle] * capacities[muscle, dof]
                forward, backward = forward + max(moment, 0.0), backward + max(-moment, 0.0)
            opposition = min(forward, backward) / (max(forward, backward) + 1e-9)
            goal = min(max((OPPOSITION[1] - opposition) / (OPPOSITION[1] - OPPOSITION[0]), 0.0), 1.0)
            allowed[dof] += FRAME_S / RULE_LAG_S * (goal - allowed[dof])
            out[frame, dof] = allowed[dof]
    return out
