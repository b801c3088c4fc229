"""Which efforts the user expects to give a wanted velocity. Motions are as in `twin.user.learning`."""

from math import sqrt

import numpy as np

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel, subkernel
from hal.signal.elimination import eliminate

LEAST_GAIN = 0.05
USEFUL_COSINE = 0.3  # a motion that points less well than this is no way to go
DAMPING = 0.05  # of the inverse, where two motions do nearly the same


def gains_of(matrix: Array, watched: Array) -> Array:
    """The speed that a unit effort in each motion gives, in the DOFs for which `watched` is 1."""
    speeds = np.sqrt(watched @ (matrix * matrix))
    return np.maximum(speeds, LEAST_GAIN)


def best_motion(directions: Array, velocity: Array) -> Array:
    """The speed asked of each motion, if only one can be made: the one that points best.

    If none is of use, the user tries the natural one, or its opposite if that has been seen to go the wrong way.
    """
    speed = sqrt(velocity @ velocity)
    progress = velocity @ directions
    motion = int(progress.argmax())
    if progress[motion] <= USEFUL_COSINE * speed:
        natural = int(np.concatenate([velocity, -velocity]).argmax())
        opposite = (natural + len(velocity)) % len(progress)
        goes_wrong = progress[natural] < min(-USEFUL_COSINE * speed, progress[opposite])
        motion = opposite if goes_wrong else natural
    speeds = np.zeros(len(progress))
    speeds[motion] = speed
    return speeds


def with_hope(directions: Array) -> Array:
    """Where no motion is of use for going some way, the user keeps trying the natural one, and not its opposite."""
    best = np.concatenate([directions.max(axis=1), -directions.min(axis=1)])
    lost = best <= USEFUL_COSINE
    if not lost.any():
        return directions
    own = np.eye(len(directions))
    return np.where(lost, np.hstack([own, -own]), directions)


class Blend:
    """The speed asked of each motion, if every watched DOF can work at once, each in one of its two directions."""

    def __init__(self, dofs: int) -> None:
        room = (np.zeros((dofs, dofs)), np.zeros((dofs, dofs + 1)))
        self._blend = BoundKernel(_blend, room, (MATRIX, VECTOR, VECTOR, VECTOR))

    def __call__(self, directions: Array, velocity: Array, watched: Array) -> Array:
        speeds = np.empty(directions.shape[1])
        self._blend(directions, velocity, watched, speeds)
        return speeds


@frame_kernel
def _blend(chosen: Array, system: Array, directions: Array, velocity: Array, watched: Array, speeds: Array) -> None:
    """A first solution, with each DOF's two motions averaged, tells which of them to use. A second tells how much."""
    dofs = len(velocity)
    for attempt in range(2):
        for dof in range(dofs):
            positive_share = 1.0 * (system[dof, dofs] > 0) if attempt else 0.5
            for moved in range(dofs):
                positive = positive_share * directions[moved, dof]
                negative = (1 - positive_share) * directions[moved, dofs + dof]
                chosen[moved, dof] = watched[moved] * watched[dof] * (positive - negative)
        _solve(chosen, velocity, system)
    for dof in range(dofs):
        speeds[dof] = max(system[dof, dofs], 0.0)
        speeds[dofs + dof] = max(-system[dof, dofs], 0.0)


@subkernel
def _solve(matrix: Array, wanted: Array, system: Array) -> None:
    """Damped least squares, scaled so that it is exact for a rotation. It is left in the last column of `system`."""
    count = len(wanted)
    for row in range(count):
        for column in range(count + 1):
            total = DAMPING * (row == column)
            for moved in range(count):
                other = matrix[moved, column] if column < count else (1 + DAMPING) * wanted[moved]
                total += matrix[moved, row] * other
            system[row, column] = total
    eliminate(system)
