"""From joint moments to muscle excitations, at the least effort."""

from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.kernels import frame_kernel, subkernel
from hal.signal.elimination import eliminate
from twin.person.anatomy import Anatomy

JOINTS = 5
FLEXION, PRONATION, GRIP, DEVIATION, ELBOW = range(JOINTS)  # in the order of `hal.DOFS`
# How loosely each joint's moment is held, in Nm: nobody keeps deviation at exactly zero while turning a wrist.
SLACK_NM = (1.5, 0.8, 1.0, 3.0, 4.0)
FORCE_LENGTH_WIDTH = 0.6
WEAKEST = 0.35
PROBE_NM = 2.0  # small enough that no muscle saturates
TOLERANCE_NM = 2e-3
MOST_STEPS = 100

# A solver's table starts with a row for each joint: the curvature, and then the moment that is still unmet.
_UNMET = JOINTS
_PRICES, _STEP = JOINTS, JOINTS + 1  # the rows after those


class Mechanics(NamedTuple):
    """The tables of an `Anatomy` that say what each muscle does in each pose. Moments are flattened by muscle."""

    ranges: Array
    moments: Array
    moment_sweeps: Array
    stretch_sweeps: Array
    optimal_fibre: Array

    @staticmethod
    def of(anatomy: Anatomy) -> "Mechanics":
        steps = anatomy.moment_sweeps.shape[1]
        moments = anatomy.moments.reshape(-1)
        moment_sweeps = anatomy.moment_sweeps.reshape(JOINTS, steps, -1)
        return Mechanics(anatomy.ranges, moments, moment_sweeps, anatomy.stretch_sweeps, anatomy.optimal_fibre)


@subkernel
def muscle_action(mechanics: Mechanics, pose: Array, stretch: Array, action: Array) -> None:
    """Fill in each muscle's stretch (mm), and its moments at full excitation: five sweeps, interpolated and added."""
    ranges, moments, moment_sweeps, stretch_sweeps, fibre = mechanics
    for muscle in range(len(stretch)):
        stretch[muscle] = 0.0
    for cell in range(len(action)):
        action[cell] = moments[cell]

    last = moment_sweeps.shape[1] - 1
    for dof in range(JOINTS):
        travelled = (pose[dof] - ranges[dof, 0]) / (ranges[dof, 1] - ranges[dof, 0])
        place = last * min(max(travelled, 0.0), 1.0)
        step = min(int(place), last - 1)
        _add_between(stretch, stretch_sweeps[dof, step], stretch_sweeps[dof, step + 1], place - step)
        _add_between(action, moment_sweeps[dof, step], moment_sweeps[dof, step + 1], place - step)

    for muscle in range(len(stretch)):
        strain = stretch[muscle] / fibre[muscle]
        force = max(np.exp(-strain * strain / FORCE_LENGTH_WIDTH), WEAKEST)
        for joint in range(JOINTS):
            action[JOINTS * muscle + joint] *= force


@subkernel
def _add_between(total: Array, start: Array, end: Array, share: float) -> None:
    for cell in range(len(total)):
        total[cell] += start[cell] + share * (end[cell] - start[cell])


def new_solver() -> Array:
    """The working table of `least_effort`. It keeps the last answer, from which the next is found in a step or two."""
    return np.zeros((JOINTS + 2, JOINTS + 1))


@frame_kernel
def least_effort(action: Array, willingness: Array, moments: Array, solver: Array, excitation: Array) -> None:
    """Minimise sum(a^2 / willingness) + sum(((A.T a - moments) / slack)^2) over the excitations 0 <= a <= 1.

    A is `action`, with a row of five for each muscle. The answer is a = clip(willingness * A @ prices, 0, 1), and
    Newton's method finds the five prices at the top of the concave dual.
    """
    best = -np.inf
    for _ in range(MOST_STEPS):
        dual = _try_prices(action, willingness, moments, solver, excitation)
        worst_nm = 0.0
        for joint in range(JOINTS):
            worst_nm = max(worst_nm, abs(solver[joint, _UNMET]))
        if worst_nm < TOLERANCE_NM:
            return
        if dual > best:
            best = dual
            eliminate(solver[:JOINTS])
            for joint in range(JOINTS):
                solver[_STEP, joint] = solver[joint, _UNMET]
                solver[_PRICES, joint] += solver[_STEP, joint]
        else:  # the step woke or saturated muscles, and went too far
            for joint in range(JOINTS):
                solver[_STEP, joint] /= 2
                solver[_PRICES, joint] -= solver[_STEP, joint]


@subkernel
def _try_prices(action: Array, willingness: Array, moments: Array, solver: Array, excitation: Array) -> float:
    """Fill in the excitations, the moments that they leave unmet, and the curvature. Returns the dual's value."""
    dual = 0.0
    for joint in range(JOINTS):
        price = solver[_PRICES, joint]
        looseness = SLACK_NM[joint] * SLACK_NM[joint]
        dual += price * (moments[joint] - looseness * price / 2)
        solver[joint, _UNMET] = moments[joint] - looseness * price
        for other in range(JOINTS):
            solver[joint, other] = looseness * (other == joint)

    for muscle in range(len(excitation)):
        pulls = action[JOINTS * muscle :]
        worth = 0.0
        for joint in range(JOINTS):
            worth += pulls[joint] * solver[_PRICES, joint]
        level = excitation[muscle] = min(max(willingness[muscle] * worth, 0.0), 1.0)
        if level == 0:
            continue
        dual -= level * (worth - level / willingness[muscle] / 2)
        give = willingness[muscle] if level < 1 else 0.0
        for joint in range(JOINTS):
            solver[joint, _UNMET] -= level * pulls[joint]
            for other in range(JOINTS):
                solver[joint, other] += give * pulls[joint] * pulls[other]
    return dual


def excitations_for(moments: Array, anatomy: Anatomy, willingness: Array) -> Array:
    """The `least_effort` for these moments (Nm), in the reference pose."""
    excitation = np.empty(len(willingness))
    least_effort(anatomy.moments.flatten(), willingness, moments, new_solver(), excitation)
    return excitation


def capacities(anatomy: Anatomy, willingness: Array) -> Array:
    """By DOF, the moments that efforts of -1 and 1 ask for: those that fully excite the prime mover, at rest length."""
    capacity = np.empty((JOINTS, 2))
    for dof in range(JOINTS):
        for side, sign in enumerate((-1, 1)):
            moments = np.zeros(JOINTS)
            moments[dof] = sign * PROBE_NM
            prime_mover = excitations_for(moments, anatomy, willingness).max()
            capacity[dof, side] = PROBE_NM / prime_mover
    return capacity
