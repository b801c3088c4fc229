"""From joint moments to muscle excitations, at the least effort."""

from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.kernels import kernel
from twin.person.anatomy import Anatomy

# How loosely each joint's moment is held, in Nm: nobody keeps deviation at exactly zero while turning a wrist.
SLACK_NM = np.array([1.5, 0.8, 1.0, 3.0, 4.0])
FORCE_LENGTH_WIDTH = 0.6
WEAKEST = 0.35
PROBE_NM = 2.0  # small enough that no muscle saturates


class Mechanics(NamedTuple):
    """The tables of an `Anatomy` that say what each muscle does in each pose."""

    ranges: Array
    moments: Array
    moment_sweeps: Array
    stretch_sweeps: Array
    optimal_fibre: Array

    @staticmethod
    def of(anatomy: Anatomy) -> "Mechanics":
        return Mechanics(*(np.ascontiguousarray(getattr(anatomy, name), np.float64) for name in Mechanics._fields))


@kernel(fastmath=True)
def muscle_action(mechanics: Mechanics, pose: Array, stretch: Array) -> Array:
    """Each muscle's moments at full excitation: the five sweeps, interpolated and added. Fills `stretch` (mm) too."""
    ranges, moments, moment_sweeps, stretch_sweeps, fibre = mechanics
    action = moments.copy()
    flat, sweeps = action.reshape(-1), moment_sweeps.reshape(5, -1, action.size)
    stretch[:] = 0
    last = moment_sweeps.shape[1] - 1
    for dof in range(5):
        travelled = (pose[dof] - ranges[dof, 0]) / (ranges[dof, 1] - ranges[dof, 0])
        place = last * min(max(travelled, 0.0), 1.0)
        low = min(int(place), last - 1)
        for step, share in ((low, 1 - place + low), (low + 1, place - low)):
            for muscle in range(len(stretch)):
                stretch[muscle] += share * stretch_sweeps[dof, step, muscle]
            for cell in range(len(flat)):
                flat[cell] += share * sweeps[dof, step, cell]
    for muscle in range(len(moments)):
        gain = max(np.exp(-((stretch[muscle] / fibre[muscle]) ** 2) / FORCE_LENGTH_WIDTH), WEAKEST)
        for joint in range(5):
            action[muscle, joint] *= gain
    return action


@kernel(fastmath=True)
def least_effort(action: Array, willingness: Array, moments: Array, prices: Array) -> Array:
    """Minimise sum(a^2 / willingness) + sum(((action.T a - moments) / slack)^2) over 0 <= a <= 1.

    The answer is a = clip(willingness * action @ prices, 0, 1). Coordinate ascent on the concave dual finds the
    five prices; they are updated in place, so that each frame starts from the last.
    """
    count = len(action)
    pulls = np.ascontiguousarray(action.T)
    drive = np.zeros(count)
    curvatures = SLACK_NM**2
    for joint in range(5):
        for muscle in range(count):
            drive[muscle] += willingness[muscle] * pulls[joint, muscle] * prices[joint]
            curvatures[joint] += willingness[muscle] * pulls[joint, muscle] ** 2
    for _ in range(200):
        worst = 0.0
        for joint in range(5):
            error = moments[joint] - SLACK_NM[joint] ** 2 * prices[joint]
            for muscle in range(count):
                error -= pulls[joint, muscle] * min(max(drive[muscle], 0.0), 1.0)
            step = 1.7 * error / curvatures[joint]  # over-relaxed
            prices[joint] += step
            for muscle in range(count):
                drive[muscle] += willingness[muscle] * pulls[joint, muscle] * step
            worst = max(worst, abs(error))
        if worst < 2e-3:
            break
    for muscle in range(count):
        drive[muscle] = min(max(drive[muscle], 0.0), 1.0)
    return drive


def capacities(anatomy: Anatomy, willingness: Array) -> Array:
    """By DOF, the moments that efforts of -1 and 1 ask for: those that fully excite the prime mover, at rest length."""
    capacity = np.empty((5, 2))
    for dof, side in np.ndindex(5, 2):
        moments = PROBE_NM * (1 if side else -1) * np.eye(5)[dof]
        excitation = least_effort(anatomy.moments, willingness, moments, np.zeros(5))
        capacity[dof, side] = PROBE_NM / excitation.max()
    return capacity
