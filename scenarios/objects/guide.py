"""The wearer's eye on the hand: moves the arm so that a point goes where it is aimed."""

from math import acos, cos, radians, sin, sqrt

import numpy as np

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel, subkernel
from hal.motion import FRAME_S
from hal.signal.limits import within
from scenarios.objects.moves import Point
from twin.body import World

COMPENSATION_RAD = radians(20)
"""How far shoulder and trunk turn the forearm, about each axis, to make up for the wrist."""

_WITHIN_REACH_RAD = 2 * COMPENSATION_RAD
_TURNING_RAD_S = 0.6
_CORRECTION_S = 0.25
_SMOOTHING_S = 0.06
_TURN_ROLL_PITCH = ((1, 0), (1, 2), (2, 0))  # where each shows in a small rotation's matrix


class Guide:
    """Steers by sight, so the socket's sag and a wrist that is a little off are corrected, with a lag.

    With R the forearm's orientation and o the guided point as seen from the elbow, the elbow goes to `aim - R o`.
    """

    def __init__(self, world: World) -> None:
        self._arm = world.arm
        self._elbow = world.data.site("elbow").xpos
        self._elbow_wanted = self._elbow.copy()
        self._angles = np.zeros(3)  # turn, roll, pitch
        self.lean = np.zeros(3)  # the same, before any making up for the wrist
        self._forearm = np.eye(3)
        self._offset = np.zeros(3)
        self.aim = self._elbow.copy()
        self.miss_m = self.miss_rad = 0.0
        self._turn = BoundKernel(_turn, (self._angles, self.lean, np.zeros(3)), (MATRIX, MATRIX))
        state = (self._angles, self._forearm, self._offset, self._elbow, self._elbow_wanted)
        self._carry = BoundKernel(_carry, state, (VECTOR, VECTOR))

    def look_at(self, point: Array) -> None:
        """Guide another point from now on, aimed where it is."""
        self._offset[:] = (point - self._elbow) @ self._forearm
        self.aim = self._elbow_wanted + self._forearm @ self._offset

    def lean_to(self, lean: Array) -> Array:
        """Turn, roll and pitch the forearm on purpose, by radians. Returns that lean as a rotation."""
        self._angles += lean - self.lean
        self.lean[:] = lean
        return rotation_of(lean)

    def steer(self, point: Array, rotation: Array, wanted: Array) -> None:
        """One frame: bring `point` to the aim, and `rotation` as near to `wanted` as the shoulder can."""
        self.miss_rad = self._turn(rotation, wanted)
        self.miss_m = self._carry(point, self.aim)
        self._arm.carry(self._elbow_wanted, *self._angles.tolist())


def rotation_of(lean: Array) -> Array:
    """The matrix of a turn, a roll and a pitch."""
    rotation = np.empty((3, 3))
    _fill(lean, rotation)
    return rotation


@frame_kernel
def _fill(angles: Array, rotation: Array) -> None:
    orientation = _orientation(angles[0], angles[1], angles[2])
    for row in range(3):
        for axis in range(3):
            rotation[row, axis] = orientation[row][axis]


@frame_kernel
def _turn(angles: Array, lean: Array, rates: Array, rotation: Array, wanted: Array) -> float:
    """Turn the forearm by one frame, and return the angle that was left between `rotation` and `wanted`."""
    trace = 0.0
    for axis in range(3):
        trace += _error(wanted, rotation, axis, axis)
    miss_rad = acos(within((trace - 1) / 2, 1.0))
    for axis, (row, column) in enumerate(_TURN_ROLL_PITCH):
        error = (_error(wanted, rotation, row, column) - _error(wanted, rotation, column, row)) / 2
        # While the wrist still has far to go, the shoulder does not try.
        made_up = within(angles[axis] - lean[axis] + error, COMPENSATION_RAD) if miss_rad < _WITHIN_REACH_RAD else 0.0
        goal = lean[axis] + made_up
        rate = within((goal - angles[axis]) / _CORRECTION_S, _TURNING_RAD_S)
        rates[axis] += (rate - rates[axis]) * FRAME_S / _SMOOTHING_S
        angles[axis] += rates[axis] * FRAME_S
    return miss_rad


@frame_kernel
def _carry(
    angles: Array, forearm: Array, offset: Array, elbow: Array, elbow_wanted: Array, point: Array, aim: Array
) -> float:
    """Find where the elbow must be, and return how far the point is from the aim."""
    square = 0.0
    for axis in range(3):
        square += (point[axis] - aim[axis]) * (point[axis] - aim[axis])
        seen = 0.0
        for row in range(3):
            seen += (point[row] - elbow[row]) * forearm[row, axis]
        offset[axis] += (seen - offset[axis]) * FRAME_S / _CORRECTION_S

    _fill(angles, forearm)
    for row in range(3):
        elbow_wanted[row] = aim[row]
        for axis in range(3):
            elbow_wanted[row] -= forearm[row, axis] * offset[axis]
    return sqrt(square)


@subkernel
def _error(wanted: Array, rotation: Array, row: int, column: int) -> float:
    """An element of wanted @ rotation.T, the turn that is left."""
    total = 0.0
    for axis in range(3):
        total += wanted[row, axis] * rotation[column, axis]
    return total


@subkernel
def _orientation(turn: float, roll: float, pitch: float) -> tuple[Point, Point, Point]:
    """Rz(turn) Rx(-roll) Ry(-pitch)."""
    ct, st = cos(turn), sin(turn)
    cr, sr = cos(roll), sin(roll)
    cp, sp = cos(pitch), sin(pitch)
    return (
        (ct * cp - st * sr * sp, -st * cr, -ct * sp - st * sr * cp),
        (st * cp + ct * sr * sp, ct * cr, -st * sp + ct * sr * cp),
        (cr * sp, -sr, cr * cp),
    )
