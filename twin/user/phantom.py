"""Moving the limb, or its phantom, through poses: for mirrored movement and for position control."""

from collections.abc import Mapping

from hal import DOFS, Goal
from hal.emg import Array
from hal.motion import FRAME_S, NEUTRAL
from twin.person import Intent
from twin.user.vision import Vision

EFFORT_AT_FULL_TRAVEL = 0.4
DAMPING_S = 0.1
FOLLOW_S = 0.1
CORRECTION_PER_S = 1.0
CLOSE_ENOUGH = 0.3  # of the tolerance
NEWTONS_PER_TRAVEL = 70.0


class Phantom:
    """A damped spring in each DOF: holding a pose takes an effort in proportion to its distance from neutral.

    Poses are kept as shares (-1..1) of the limb's own travel, `ranges` (rad, shape (5, 2)).
    """

    def __init__(self, ranges: Array) -> None:
        self._travel = {
            dof: (NEUTRAL[dof] - low, high - NEUTRAL[dof])
            for dof, (low, high) in zip(DOFS, ranges.tolist(), strict=True)
        }
        self._pose, self._aim = dict.fromkeys(DOFS, 0.0), dict.fromkeys(DOFS, 0.0)

    def mirror(self, angles: Mapping[str, float]) -> Intent:
        for dof in DOFS:
            offset = angles.get(dof, NEUTRAL[dof]) - NEUTRAL[dof]
            self._aim[dof] = offset / self._travel[dof][offset > 0]
        return self._follow()

    def pursue(self, goal: Goal, vision: Vision) -> Intent:
        """Move the limb on for as long as the prosthesis is off target."""
        errors = {dof: target - vision.position[dof] for dof, target in goal.target.items()}
        if goal.grip_force_n:
            low, high = goal.grip_force_n
            missing_n = 0.0 if low <= vision.force_n <= high else (low + high) / 2 - vision.force_n
            errors["grip"] = missing_n / NEWTONS_PER_TRAVEL + 0.3 * (vision.force_n < 1)
        for dof, error in errors.items():
            if abs(error) > CLOSE_ENOUGH * goal.tolerance:
                self._aim[dof] = min(max(self._aim[dof] + CORRECTION_PER_S * FRAME_S * error, -1.5), 1.5)
                if goal.one_at_a_time:
                    break
        return self._follow()

    def relax(self) -> None:
        for dof in DOFS:
            self._pose[dof] = self._aim[dof] = 0.0

    def _follow(self) -> Intent:
        efforts, angles = [], []
        for dof in DOFS:
            speed = (self._aim[dof] - self._pose[dof]) / FOLLOW_S
            pose = self._pose[dof] = self._pose[dof] + speed * FRAME_S
            efforts.append(min(max(EFFORT_AT_FULL_TRAVEL * (pose + DAMPING_S * speed), -1.0), 1.0))
            angles.append(NEUTRAL[dof] + min(max(pose, -1.0), 1.0) * self._travel[dof][pose > 0])
        return Intent(tuple(efforts), pose=tuple(angles))
