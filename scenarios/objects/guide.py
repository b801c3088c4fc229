"""The wearer's eye on the hand: moves the arm so that a point goes where it is aimed."""

from math import acos, cos, dist, radians, sin

import numpy as np

from hal.emg import Array
from hal.motion import FRAME_S
from twin.body import World

COMPENSATION_RAD = radians(20)
"""How far shoulder and trunk turn the forearm, about each axis, to make up for the wrist."""

_WITHIN_REACH_RAD = 2 * COMPENSATION_RAD
_TURNING_RAD_S = 0.6
_CORRECTION_S = 0.25
_SMOOTHING_S = 0.06


class Guide:
    """Steers by sight, so the socket's sag and a wrist that is a little off are corrected, with a lag.

    With R the forearm's orientation and o the guided point as seen from the elbow, the elbow goes to `aim - R o`.
    """

    def __init__(self, world: World) -> None:
        self._arm = world.arm
        self._elbow = world.data.site("elbow").xpos
        self._elbow_wanted = self._elbow.copy()
        self._angles = [0.0] * 3  # turn, roll, pitch
        self._rates = [0.0] * 3
        self._forearm = np.eye(3)
        self._offset = np.zeros(3)
        self.aim = self._elbow.copy()
        self.miss_m = self.miss_rad = 0.0

    def look_at(self, point: Array) -> None:
        """Guide another point from now on, aimed where it is."""
        self._offset = (point - self._elbow) @ self._forearm
        self.aim = self._elbow_wanted + self._forearm @ self._offset

    def steer(self, point: Array, rotation: Array, wanted: Array) -> None:
        """One frame: bring `point` to the aim, and `rotation` as near to `wanted` as the shoulder can."""
        self.miss_m = dist(point.tolist(), self.aim.tolist())
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = wanted.dot(rotation.T).tolist()
        self.miss_rad = acos(min(max((xx + yy + zz - 1) / 2, -1.0), 1.0))
        for axis, twice_error in enumerate((yx - xy, yz - zy, zx - xz)):
            angle = self._angles[axis]
            # While the wrist still has far to go, the shoulder does not try.
            goal = _within(angle + twice_error / 2, COMPENSATION_RAD) if self.miss_rad < _WITHIN_REACH_RAD else 0.0
            rate = _within((goal - angle) / _CORRECTION_S, _TURNING_RAD_S)
            self._rates[axis] += (rate - self._rates[axis]) * FRAME_S / _SMOOTHING_S
            self._angles[axis] += self._rates[axis] * FRAME_S

        self._offset += ((point - self._elbow).dot(self._forearm) - self._offset) * (FRAME_S / _CORRECTION_S)
        self._forearm = _orientation(*self._angles)
        self._elbow_wanted = self.aim - self._forearm.dot(self._offset)
        self._arm.carry(self._elbow_wanted, *self._angles)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def _orientation(turn: float, roll: float, pitch: float) -> Array:
    """Rz(turn) Rx(-roll) Ry(-pitch)."""
    ct, st, cr, sr, cp, sp = cos(turn), sin(turn), cos(roll), sin(roll), cos(pitch), sin(pitch)
    return np.array(
        [
            [ct * cp - st * sr * sp, -st * cr, -ct * sp - st * sr * cp],
            [st * cp + ct * sr * sp, ct * cr, -st * sp + ct * sr * cp],
            [cr * sp, -sr, cr * cp],
        ]
    )
