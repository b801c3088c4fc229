"""The nervous system: from an intent to the excitation of every muscle, with a person's habits and noise."""

from typing import NamedTuple

import numpy as np
from numba import boolean, float64

from hal.emg import Array
from hal.kernels import BoundKernel, kernel
from hal.motion import FRAME_S, NEUTRAL
from hal.seeds import stream
from twin.conditions import Conditions
from twin.person.anatomy import Anatomy
from twin.person.donning import day_change
from twin.person.holding import Holding
from twin.person.recruitment import Mechanics, capacities, least_effort, muscle_action
from twin.subject import Subject

INTENT_LAG_S = 0.06
LIMB_LAG_S = 0.15
YIELD = 0.5  # the share of its travel by which a free limb gives way at full effort

HABIT_SD = 0.3  # of each muscle's log willingness
HABIT_DRIFT_SD = 0.45  # the same, from one day to a much later one
CURVE_SD = 0.25  # of each muscle's log exponent: some join early in a contraction, others late
CURVE_PIVOT = 0.3
CURVE_FLOOR = 0.08  # below this excitation the response is linear
COUPLING_SD = 0.11  # effort that leaks into the other DOFs, for good
ELBOW_LEAK = 0.25  # the elbow is strong, and held still by eye
UPPER_ARM_TENSION = 0.3  # relative to the forearm's

WANDER_S = 3.0
EFFORT_WANDER_SD = 0.14  # of log effort
LEAK_WANDER_SD = 0.10  # of the leak into other DOFs
MUSCLE_WANDER_SD = 0.24  # of each muscle's log excitation
TREMOR_S = 0.05
TREMOR_SD = 0.08

TONE = 0.012
TONE_SD = 0.3  # of each muscle's log share of the tone
TONE_WANDER_SD = 0.4  # of the whole limb's log tone
MOST_TONE_SDS = 1.5  # past this, people notice that they are tense

FATIGUE_LOSS = 0.3  # of strength
FATIGUE_CLUMSINESS = 0.5  # the rise in lag, variability and co-contraction

_NEUTRAL = np.array(list(NEUTRAL.values()))
_ZERO = (0.0,) * 5
# Where each noise process starts in the one array that holds them all; each muscle's tremor comes last.
_EFFORT, _LEAK, _TONE, _MUSCLES = 0, 5, 10, 11
# The rows of a person's traits, which have a column for each muscle.
_CURVE, _TENSION_SHARE, _TONE_SHARE = range(3)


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


class Habits(NamedTuple):
    """What stays the same from frame to frame.

    Attributes:
        traits: The rows `_CURVE`, `_TENSION_SHARE` and `_TONE_SHARE`.
        willingness: How readily each muscle takes a share of a moment.
        coupling: The effort that leaks into a DOF, from each direction of each other.
        capacity: The moments of full efforts, by DOF and direction.
        memory: What a frame leaves of each noise process.
        cocontraction: The tension that comes with a unit of effort.
        variability: Relative to a typical person's.
    """

    traits: Array
    willingness: Array
    coupling: Array
    capacity: Array
    memory: Array
    cocontraction: float
    variability: float


class State(NamedTuple):
    """What changes. `effort` is by DOF and then the co-contraction, and `prices` are those of `least_effort`."""

    noise: Array
    effort: Array
    prices: Array
    pose: Array
    moments: Array
    excitation: Array
    stretch: Array


class Demand(NamedTuple):
    """What one frame asks for. `effort` is as in `State`; `held` are the moments that hold the arm up."""

    effort: Array
    held: Array
    extra_moments: Array
    chance: Array


class Drive:
    """Turns an intent, and the work of holding the arm up, into excitations.

    Attributes:
        pose: The limb's angles by DOF, in radians.
        stretch: Each muscle's change of length, in mm.
        capacity: By DOF, the negative and the positive moment of a full effort.
    """

    def __init__(self, subject: Subject, anatomy: Anatomy, seed: int, holding: Holding) -> None:
        count = len(anatomy.names)
        self._subject = subject
        self._seed = seed
        self._holding = holding

        rng = stream(subject.seed, "habits")
        reach = np.maximum(anatomy.forearm, UPPER_ARM_TENSION)
        self._usual_willingness = np.exp(HABIT_SD * rng.standard_normal(count))
        traits = np.empty((3, count))
        traits[_TENSION_SHARE] = reach * np.exp(HABIT_SD * rng.standard_normal(count))
        coupling = COUPLING_SD * rng.standard_normal((5, 5, 2))
        coupling[range(5), range(5)] = 0
        coupling[4] *= ELBOW_LEAK
        traits[_CURVE] = np.exp(CURVE_SD * rng.standard_normal(count))
        self._usual_tone = np.exp(TONE_SD * rng.standard_normal(count))
        self.capacity = capacities(anatomy, self._usual_willingness)
        memory_s = np.r_[np.full(_MUSCLES + count, WANDER_S), np.full(count, TREMOR_S)]
        self._habits = Habits(
            traits=traits,
            willingness=np.empty(count),
            coupling=coupling,
            capacity=self.capacity,
            memory=np.exp(-FRAME_S / memory_s),
            cocontraction=float(subject.cocontraction),
            variability=float(subject.variability),
        )

        self._rng = stream(seed, "drive", str(subject.seed))
        self.pose = _NEUTRAL.copy()
        self.stretch = np.zeros(count)
        self._state = State(
            noise=self._rng.standard_normal(len(memory_s)),
            effort=np.zeros(6),
            prices=np.zeros(5),
            pose=self.pose,
            moments=np.zeros(5),
            excitation=np.zeros(count),
            stretch=self.stretch,
        )
        self._demand = Demand(np.zeros(6), holding.moments, np.zeros(5), np.zeros(len(memory_s)))
        self._intent = Intent()
        bundles = (self._habits, Mechanics.of(anatomy), self._state, self._demand)
        self._advance = BoundKernel(_advance, bundles, (*[float64] * 4, *[boolean] * 3))
        self.set(Conditions())

    @property
    def moments(self) -> Array:
        """The joint moments by DOF, in Nm."""
        return self._state.moments.copy()

    @property
    def excitation(self) -> Array:
        """Each muscle's, in 0..1."""
        return self._state.excitation.copy()

    def set(self, conditions: Conditions) -> None:
        self._fatigue = conditions.fatigue
        drifts = day_change(self._subject.seed, self._seed, "habits", conditions.day, 2 * len(self.stretch))
        willingness, tone = np.exp(HABIT_DRIFT_SD * drifts).reshape(2, -1)
        self._habits.willingness[:] = self._usual_willingness * willingness
        self._habits.traits[_TONE_SHARE] = self._usual_tone * tone

    def advance(self, intent: Intent, sudden: bool) -> None:
        """Let 10 ms pass. With `sudden`, the effort steps to the intent, with no lag."""
        demand, holding = self._demand, self._holding
        demand.effort[:] = (*intent.effort, intent.cocontraction)
        if intent.moments is not _ZERO or self._intent.moments is not _ZERO:
            demand.extra_moments[:] = intent.moments
        self._intent = intent
        yields = intent.pose is None
        if not yields:
            self.pose[:] = intent.pose
        self._rng.standard_normal(out=demand.chance)
        self._advance(self._fatigue, holding.tension, holding.tone, holding.elbow_rad, sudden, yields, holding.splinted)


@kernel
def _advance(
    habits: Habits,
    mechanics: Mechanics,
    state: State,
    demand: Demand,
    fatigue: float,
    held_tension: float,
    held_tone: float,
    elbow_rad: float,
    sudden: bool,
    yields: bool,
    splinted: bool,
) -> None:
    clumsiness = 1 + FATIGUE_CLUMSINESS * fatigue
    variability = clumsiness * habits.variability
    _wander(state.noise, demand.chance, habits.memory)
    effort = _follow(state.effort, demand.effort, 1.0 if sudden else FRAME_S / (clumsiness * INTENT_LAG_S))
    if yields:
        _yield(state.pose, state.effort, mechanics.ranges, elbow_rad)
    if splinted:
        state.pose[0] = state.pose[2] = 0.0

    _find_moments(habits, state, effort, variability)
    for dof in range(5):
        state.moments[dof] += demand.held[dof] + demand.extra_moments[dof]
    action = muscle_action(mechanics, state.pose, state.stretch)
    needed = least_effort(action, habits.willingness, state.moments, state.prices)

    tension = clumsiness * habits.cocontraction * effort + state.effort[5] + held_tension
    tone = TONE * np.exp(TONE_WANDER_SD * min(state.noise[_TONE], MOST_TONE_SDS)) + held_tone
    _excite(habits.traits, state, needed, tension, tone, variability, fatigue)


@kernel
def _wander(state: Array, noise: Array, memory: Array) -> None:
    """One step of independent Ornstein-Uhlenbeck processes of unit variance."""
    for i in range(len(state)):
        state[i] = memory[i] * state[i] + np.sqrt(1 - memory[i] ** 2) * noise[i]


@kernel
def _follow(state: Array, goal: Array, share: float) -> float:
    """Move the efforts a share of the way to their goal, and return the largest among the DOFs."""
    for index in range(len(state)):
        state[index] += share * (goal[index] - state[index])
    largest = 0.0
    for dof in range(5):
        largest = max(largest, abs(state[dof]))
    return largest


@kernel
def _yield(pose: Array, effort: Array, ranges: Array, elbow_rad: float) -> None:
    """A limb that is not steered gives way like a damped spring."""
    for dof in range(4):
        limit = ranges[dof, int(effort[dof] > 0)]
        resting = YIELD * abs(effort[dof]) * limit
        pose[dof] += FRAME_S / LIMB_LAG_S * (resting - pose[dof])
    pose[4] = elbow_rad


@kernel
def _find_moments(habits: Habits, state: State, size: float, variability: float) -> None:
    """The moments of an effort that is a little off in size and in direction."""
    effort, noise = state.effort, state.noise
    for dof in range(5):
        made = effort[dof] * np.exp(variability * EFFORT_WANDER_SD * noise[_EFFORT + dof])
        leak = variability * LEAK_WANDER_SD * size * noise[_LEAK + dof]
        made += ELBOW_LEAK * leak if dof == 4 else leak
        for other in range(5):
            made += habits.coupling[dof, other, int(effort[other] > 0)] * abs(effort[other])
        state.moments[dof] = made * habits.capacity[dof, int(made > 0)]


@kernel
def _excite(
    traits: Array, state: State, needed: Array, tension: float, tone: float, variability: float, fatigue: float
) -> None:
    """Add co-contraction and tone to what the moments need, and noise that grows with the signal."""
    count = len(needed)
    strength = 1 - FATIGUE_LOSS * fatigue
    noise = state.noise
    for muscle in range(count):
        working = needed[muscle]
        if working:
            working *= (max(working, CURVE_FLOOR) / CURVE_PIVOT) ** (traits[_CURVE, muscle] - 1)
        working += tension * traits[_TENSION_SHARE, muscle]
        level = working / strength + tone * traits[_TONE_SHARE, muscle]
        wander = variability * MUSCLE_WANDER_SD * noise[_MUSCLES + muscle]
        tremor = (1 + fatigue) * TREMOR_SD * noise[_MUSCLES + count + muscle]
        state.excitation[muscle] = min(level * np.exp(wander + tremor), 1.0)
