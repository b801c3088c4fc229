"""The nervous system: from an intent to the excitation of every muscle, with a person's habits and noise."""

from typing import NamedTuple

import numpy as np
from numba import njit

from hal.emg import Array
from hal.motion import FRAME_S, NEUTRAL
from hal.seeds import stream
from twin.conditions import Conditions
from twin.person.anatomy import Anatomy
from twin.person.donning import day_change
from twin.person.recruitment import Recruitment
from twin.subject import Subject

INTENT_LAG_S = 0.06
LIMB_LAG_S = 0.15
HABIT_SD = 0.3  # of each muscle's log willingness
HABIT_DRIFT_SD = 0.2  # the same, from one day to a much later one
CURVE_SD = 0.25  # of each muscle's log exponent: some join early in a contraction, others late
CURVE_PIVOT = 0.3
COUPLING_SD = 0.11  # effort that leaks into the other DOFs, for good
WANDER_S = 3.0
WANDER_SD = (0.14, 0.10, 0.24)  # of log effort, of the leak into other DOFs, of each muscle's log excitation
TREMOR_S = 0.05
TREMOR_SD = 0.08
TONE = 0.012
BRACE_PER_NM = 0.012
FATIGUE_LOSS = 0.3  # of strength
FATIGUE_CLUMSINESS = 0.5  # the rise in lag, variability and co-contraction

_NEUTRAL = np.array(list(NEUTRAL.values()))
_ZERO = (0.0,) * 5


class Intent(NamedTuple):
    """What a person means to do, in the order of `DOFS`.

    Attributes:
        effort: Direction times share of maximal effort.
        cocontraction: Excitation added to every forearm muscle.
        pose: Where the limb or its phantom goes, in radians; None lets it yield to the effort.
        moments: Further joint moments, in Nm.
    """

    effort: tuple[float, ...] = _ZERO
    cocontraction: float = 0.0
    pose: tuple[float, ...] | None = None
    moments: tuple[float, ...] = _ZERO


@njit(cache=True)
def _wander(state: Array, noise: Array, memory: Array) -> None:
    """One step of independent Ornstein-Uhlenbeck processes of unit variance."""
    for i in range(len(state)):
        state[i] = memory[i] * state[i] + np.sqrt(1 - memory[i] ** 2) * noise[i]


@njit(cache=True)
def _moments(effort: Array, coupling: Array, capacity: Array, wander: Array, variability: float) -> Array:
    moments, size = np.zeros(5), np.abs(effort).max()
    for dof in range(5):
        meant = effort[dof] * np.exp(variability * WANDER_SD[0] * wander[dof])
        meant += variability * WANDER_SD[1] * size * wander[5 + dof] * (0.25 if dof == 4 else 1.0)
        for other in range(5):
            meant += coupling[dof, other, int(effort[other] > 0)] * abs(effort[other])
        moments[dof] = meant * capacity[dof, int(meant > 0)]
    return moments


@njit(cache=True)
def _roughen(
    needed: Array, curve: Array, braced: Array, brace: float, wander: Array, variability: float, fatigue: float
) -> Array:
    """Add co-contraction, and noise that grows with the signal."""
    count = len(needed)
    excitation = np.empty(count)
    for m in range(count):
        noise = variability * WANDER_SD[2] * wander[m] + TREMOR_SD * (1 + fatigue) * wander[count + m]
        own = CURVE_PIVOT * (needed[m] / CURVE_PIVOT) ** curve[m]
        level = (own + brace * braced[m]) / (1 - FATIGUE_LOSS * fatigue) + TONE
        excitation[m] = min(level * np.exp(noise), 1.0)
    return excitation


class Drive:
    """After `advance`: `pose` (rad) and `moments` (Nm) by DOF, `excitation` (0..1) and `stretch` (mm) by muscle."""

    def __init__(self, subject: Subject, anatomy: Anatomy, seed: int) -> None:
        habits, count = stream(subject.seed, "habits"), len(anatomy.names)
        self._subject, self._seed, self._ranges = subject, seed, anatomy.ranges
        self._habit = self._willingness = np.exp(HABIT_SD * habits.standard_normal(count))
        self._braced = np.maximum(anatomy.forearm, 0.3) * np.exp(HABIT_SD * habits.standard_normal(count))
        self._coupling = COUPLING_SD * habits.standard_normal((5, 5, 2)) * (1 - np.eye(5))[:, :, None]
        self._coupling[4] *= 0.25  # the elbow is strong, and held still by eye
        self._curve = np.exp(CURVE_SD * habits.standard_normal(count))
        self.recruitment = Recruitment(anatomy, self._habit)
        self._rng = stream(seed, "drive", str(subject.seed))
        self._memory = np.exp(-FRAME_S / np.r_[np.full(10 + count, WANDER_S), np.full(count, TREMOR_S)])
        self._wander = self._rng.standard_normal(len(self._memory))
        self._effort, self._cocontraction, self._fatigue = np.zeros(5), 0.0, 0.0
        self.pose, self.moments = _NEUTRAL.copy(), np.zeros(5)
        self.excitation, self.stretch = np.zeros(count), np.zeros(count)

    def set(self, conditions: Conditions) -> None:
        self._fatigue = conditions.fatigue
        drift = day_change(self._subject.seed, self._seed, "habits", conditions.day, len(self._habit))
        self._willingness = self._habit * np.exp(HABIT_DRIFT_SD * drift)

    def advance(self, intent: Intent, elbow_rad: float, elbow_nm: float, bending_nm: float, sudden: bool) -> None:
        """10 ms. The elbow's angle and moment hold the arm up; `bending_nm` is the socket load to brace against."""
        clumsiness = 1 + FATIGUE_CLUMSINESS * self._fatigue
        variability = clumsiness * self._subject.variability
        _wander(self._wander, self._rng.standard_normal(len(self._wander)), self._memory)
        follow = 1.0 if sudden else FRAME_S / (clumsiness * INTENT_LAG_S)
        effort = _follow(self._effort, np.array(intent.effort, float), follow)
        self._cocontraction += follow * (intent.cocontraction - self._cocontraction)
        if intent.pose is None:
            _yield(self.pose, self._effort, self._ranges, elbow_rad)
        else:
            self.pose[:] = intent.pose
        self.moments = _moments(self._effort, self._coupling, self.recruitment.capacity, self._wander, variability)
        if intent.moments is not _ZERO:
            self.moments += intent.moments
        self.moments[4] += elbow_nm
        needed, self.stretch = self.recruitment.excite(self.moments, self.pose, self._willingness)
        brace = clumsiness * self._subject.cocontraction * effort + self._cocontraction + BRACE_PER_NM * bending_nm
        self.excitation = _roughen(
            needed, self._curve, self._braced, brace, self._wander[10:], variability, self._fatigue
        )


@njit(cache=True)
def _follow(state: Array, goal: Array, share: float) -> float:
    """Move the efforts a share of the way to their goal, and return the largest."""
    largest = 0.0
    for dof in range(5):
        state[dof] += share * (goal[dof] - state[dof])
        largest = max(largest, abs(state[dof]))
    return largest


@njit(cache=True)
def _yield(pose: Array, effort: Array, ranges: Array, elbow_rad: float) -> None:
    """A limb that is not steered gives way like a damped spring, to half its travel at full effort."""
    for dof in range(4):
        pose[dof] += FRAME_S / LIMB_LAG_S * (0.5 * abs(effort[dof]) * ranges[dof, int(effort[dof] > 0)] - pose[dof])
    pose[4] = elbow_rad
