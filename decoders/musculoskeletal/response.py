"""A simulated motion, and how small changes of moment would change it."""

from collections.abc import Mapping

import numpy as np

from decoders.musculoskeletal.forward import Dynamics
from decoders.musculoskeletal.joints import Joint
from hal.emg import Array
from hal.kernels import kernel
from hal.motion import FRAME_S

NUDGE_M = 1e-6
NUDGE_RAD = 1e-4
LARGEST_RAD = 0.01
COARSE = 5  # moment arms change so smoothly that their slopes are taken in every fifth frame


class Response:
    """The limb linearised about its motion from rest: M dq'' + C(t) dq' + K(t) dq = change of moment.

    Attributes:
        lengths, arms: Those that each frame's forces were computed with, as in a `Clip`.
    """

    def __init__(self, dynamics: Dynamics, joints: Mapping[str, Joint], inputs: Array) -> None:
        dynamics.reset()
        muscles, columns = dynamics.muscles, dynamics.joints["dof"]
        excitations = muscles.excitations(inputs)
        poses = np.tile(dynamics.pose, (len(inputs), 1))
        self._motion = dynamics.advance(excitations)
        poses[1:, columns] = self._motion.angles[:-1]
        self.lengths, arms = dynamics.geometry(poses)
        self.arms = np.ascontiguousarray(arms[:, :, columns])
        speeds = (self._motion.angles - poses[:, columns]) / FRAME_S
        self._kinematics = (self._motion.angles, speeds, np.diff(speeds, axis=0, prepend=0) / FRAME_S)
        self._opposed = self._opposition(joints)

        def forces(nudges: Array | float) -> Array:
            muscles.reset()
            return muscles.advance(excitations, self.lengths + NUDGE_M * nudges).total

        # A nudge that changes sign in every frame meets the muscles' damping as well as their stiffness.
        force, signs = forces(0.0), np.resize([1.0, -1.0], (len(inputs), 1))
        springs = (forces(1.0) - force) / NUDGE_M
        dampers = ((forces(signs) - force) * signs / NUDGE_M - springs).clip(min=0) * FRAME_S / 2
        stiffness, damping = map(self._about_joints, (springs, dampers))
        for index, joint in enumerate(joints.values()):
            nudge = NUDGE_RAD * np.eye(poses.shape[1])[columns[index]]
            _, turned = dynamics.geometry(poses[::COARSE] + nudge)
            slopes = (turned[:, :, columns] - self.arms[::COARSE]) / NUDGE_RAD
            geometric = (force[::COARSE, None] @ slopes)[:, 0]
            stiffness[:, :, index] -= geometric.repeat(COARSE, axis=0)[: len(force)]
            angle = self._motion.angles[:, index]
            stiffness[:, index, index] += (joint.moment(angle + NUDGE_RAD) - joint.moment(angle)) / NUDGE_RAD
            damping[:, index, index] += joint.damping
        self._momentum, self._stiffness = dynamics.joints["inertia"] / FRAME_S, stiffness
        self._mobility = np.linalg.inv(np.diag(self._momentum) + damping + FRAME_S * stiffness)

    def angles(self, moments: Array, joints: Mapping[str, Joint] | None = None) -> Array:
        """The motion under slightly other moments (frames, joints), and slightly other joints if they are given."""
        surplus = moments - self._motion.moments
        if joints:
            surplus -= self._opposition(joints) - self._opposed
        return self._motion.angles + _respond(self._mobility, self._stiffness, self._momentum, surplus)

    def _about_joints(self, along_muscles: Array) -> Array:
        """R^T k R: from a spring or damper in each muscle (frames, muscles) to (frames, joints, joints)."""
        return (self.arms * along_muscles[:, :, None]).transpose(0, 2, 1) @ self.arms

    def _opposition(self, joints: Mapping[str, Joint]) -> Array:
        moments = [joint.moment(*(x[:, i] for x in self._kinematics)) for i, joint in enumerate(joints.values())]
        return np.column_stack(moments)


@kernel
def _respond(mobility: Array, stiffness: Array, momentum: Array, surplus: Array) -> Array:
    """Implicit Euler on the linear system. It is kept bounded through stretches in which the limb is unstable."""
    frames, count = surplus.shape
    out = np.empty((frames, count))
    angle, speed, push = np.zeros(count), np.zeros(count), np.zeros(count)
    for frame in range(frames):
        for i in range(count):
            push[i] = surplus[frame, i] + momentum[i] * speed[i]
            for j in range(count):
                push[i] -= stiffness[frame, i, j] * angle[j]
        for i in range(count):
            speed[i] = 0.0
            for j in range(count):
                speed[i] += mobility[frame, i, j] * push[j]
            out[frame, i] = angle[i] = min(max(angle[i] + FRAME_S * speed[i], -LARGEST_RAD), LARGEST_RAD)
    return out
