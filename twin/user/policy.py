"""Which correction the user makes next: a velocity, and for how long."""

from typing import NamedTuple

import numpy as np

from hal import Goal
from hal.emg import Array
from twin.user.model import InternalModel
from twin.user.traits import DECISION_S
from twin.user.vision import Axes

START_AT = 0.8  # of the target's half width: further off than this, a DOF is corrected
STOP_AT = 0.3  # nearer than this, it is left alone
COMPENSATION = 0.41  # 0 keeps the usual effort with a slow decoder, and 1 the usual speed
STRAIGHTNESS = 0.23  # 0 gives each DOF its own best time, and 1 the slowest DOF's
MISS_COST_S = 0.25  # the time that is lost by missing the target
MENDABLE = 0.4  # of the way left: an error of this size can still be put right on the way


class Aim(NamedTuple):
    """By DOF, the way left to the target's middle and the target's half width. It is infinite with no target."""

    error: Array
    half_width: Array

    @classmethod
    def of(cls, goal: Goal, axes: Axes, position: Array) -> "Aim":
        """From the screen, and the position that the cursor is expected to reach."""
        error = np.zeros(len(position))
        half_width = np.full(len(position), np.inf)
        for index, dof in enumerate(axes.dofs):
            if dof not in goal.target or (dof == "grip" and goal.grip_force_n):
                continue
            low = axes.from_workspace(dof, goal.target[dof] - goal.tolerance)
            high = axes.from_workspace(dof, goal.target[dof] + goal.tolerance)
            error[index] = (low + high) / 2 - position[index]
            half_width[index] = max((high - low) / 2, 1e-4)
        if goal.shape == "round":
            half_width *= _chords(error / half_width, len(goal.target))
        return cls(error, half_width)

    @property
    def miss(self) -> Array:
        """The size of each error, in half widths."""
        return np.abs(self.error) / self.half_width


def _chords(errors: Array, dimensions: int) -> Array:
    """Half the width of a ball of radius 1 along each DOF, given the errors in the others.

    Where they leave little of it, the width is that of the cube inside the ball. So every error is within its own half
    width exactly when the cursor is in the ball.
    """
    others = errors @ errors - errors**2
    return np.sqrt(np.maximum(1 - others, 1 / max(dimensions, 1)))


def best_speed(distance: float, margin: float, cruise: float, scatter_s: float) -> float:
    """The speed v that trades time and effort against the chance of missing. It nearly minimises

        cost = distance / v  +  distance * v / cruise^2  +  MISS_COST_S * (scatter_s * v / margin)^2

    The terms are time, squared effort summed over that time, and the variance of where the cursor stops. The result is
    exact where either of the last two terms is small.

    Args:
        distance: To the target's middle.
        margin: The error that can be borne.
        cruise: The speed that is best if accuracy does not matter.
        scatter_s: The SD of the stopping place for each unit of speed. Noise that grows with the signal acts for as
            long as the user cannot see and correct it, so this is the noise's share times that blind time.
    """
    caution = 2 * MISS_COST_S * (scatter_s / margin) ** 2 / distance
    return (cruise**-3 + caution) ** (-1 / 3)


def cruising_effort(vigour: float, gain: float) -> float:
    """The effort where accuracy does not matter. People make up for much of a slow decoder by working harder."""
    return min(vigour * min(gain, 1.0) ** -COMPENSATION, max(vigour, 1.0))


def travel_times_s(aim: Aim, dofs: list[int], model: InternalModel, vigour: float) -> Array:
    """How long each of these DOFs should take: between its own best time and the slowest DOF's.

    People give up a straight path to save time, so a DOF that answers badly hardly holds up the others.
    """
    scatter_s = model.noise.share * (model.horizon_s + DECISION_S / 2)
    times_s = []
    for dof in dofs:
        distance = abs(float(aim.error[dof]))
        gain = model.gain(dof, aim.error[dof] > 0)
        cruise = gain * cruising_effort(vigour, gain)
        margin = float(aim.half_width[dof]) + MENDABLE * distance
        times_s.append(distance / best_speed(distance, margin, cruise, scatter_s))
    return np.array(times_s) ** (1 - STRAIGHTNESS) * max(times_s) ** STRAIGHTNESS
