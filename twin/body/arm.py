"""The person's own joints: trunk, shoulder and, below the elbow, the elbow. They go where they are told."""

from math import atan2, cos, pi, sin

import mujoco
import numpy as np

from hal.emg import Array
from hal.errors import unknown
from hal.motion import FRAME_S

POSTURES = {
    "e0s0": (0.0, 0.0, 0.0),
    "e90s0": (pi / 2, 0.0, 0.0),
    "e90s90": (pi / 2, pi / 2, 0.0),
    "e90f90": (pi / 2, 0.0, pi / 2),
    "e0f90": (0.0, 0.0, pi / 2),
}
"""Elbow flexion, shoulder abduction and shoulder flexion: the postures of Sartori 2018 and of Teh and Hargrove 2020."""

POSTURE_CHANGE_S = 1.5
UPPER_ARM_M = 0.30

_JOINTS = ("trunk_x", "trunk_y", "trunk_z", "shoulder_turn", "shoulder_abduction", "shoulder_flexion", "own_elbow")


def minimum_jerk(share: float) -> float:
    """The share of a human point-to-point movement done after this share of its time: 10 t^3 - 15 t^4 + 6 t^5."""
    t = min(max(share, 0.0), 1.0)
    return t**3 * (10 - 15 * t + 6 * t * t)


class Arm:
    """Takes a posture, or carries the elbow and forearm along a script's path."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, own_elbow: bool) -> None:
        self._controls = np.array([model.actuator(name).id for name in _JOINTS[: 7 if own_elbow else 6]])
        self._positions = model.jnt_qposadr[model.actuator_trnid[self._controls, 0]]
        self._home = model.body("shoulder").pos.tolist()
        self._data = data
        self._ctrl, self._numbers = data.ctrl.data, self._controls.tolist()  # quicker than arrays, in every frame
        self._start = self._end = data.qpos[self._positions]
        self._progress = 1.0
        self.posture = "e90s0"
        data.ctrl[self._controls] = self._end

    def take(self, posture: str) -> None:
        """Start a smooth move to a posture."""
        if posture not in POSTURES:
            raise unknown("posture", posture, POSTURES)
        elbow, abduction, flexion = POSTURES[posture]
        self.posture = posture
        self._start = self._data.ctrl[self._controls]
        self._end = np.array([0, 0, 0, 0, abduction, flexion, elbow])[: len(self._controls)]
        self._progress = 0.0

    def arrive(self) -> None:
        """Be in the posture at once."""
        self._data.qpos[self._positions] = self._data.ctrl[self._controls] = self._end
        self._progress = 1.0

    @property
    def moving(self) -> bool:
        """Whether a change of posture is under way."""
        return self._progress < 1.0

    def move(self) -> None:
        """One frame of a change of posture."""
        if self._progress < 1.0:
            self._progress += FRAME_S / POSTURE_CHANGE_S
            self._data.ctrl[self._controls] = self._start + minimum_jerk(self._progress) * (self._end - self._start)

    def carry(self, elbow_m: Array, turn: float, roll: float, pitch: float) -> None:
        """Put the elbow at a place, with the forearm turned left, rolled as in pronation, and pitched up (radians).

        The upper arm swings forward as the elbow advances or rises, and the trunk makes up the difference.
        """
        x, y, z = elbow_m.tolist()
        home_x, home_y, home_z = self._home
        raised = max(z - home_z + UPPER_ARM_M, 0.0)
        own_elbow = len(self._controls) == len(_JOINTS)
        ahead, under = x - home_x + 2 * raised, max(home_z - z, 0.0) + 0.05
        straight = pi / 2 + pitch  # any further, and the elbow would bend backwards
        swing = min(atan2(ahead, under), straight) if own_elbow else pitch
        forward, below = UPPER_ARM_M * sin(swing), UPPER_ARM_M * cos(swing)
        out, down = below * sin(roll), below * cos(roll)
        trunk_x = x - home_x - forward * cos(turn) - out * sin(turn)
        trunk_y = y - home_y - forward * sin(turn) + out * cos(turn)
        trunk_z = z - home_z + down
        joints = (trunk_x, trunk_y, trunk_z, turn, roll, swing, straight - swing)
        for control, angle in zip(self._numbers, joints, strict=False):
            self._ctrl[control] = angle
        self._progress = 1.0
