"""The nervous system: from an intent to the excitation of every muscle, with a person's habits and noise."""

from math import exp
from typing import NamedTuple

import numba
import numpy as np

from hal.emg import Array
from hal.kernels import BoundKernel, frame_kernel, subkernel
from hal.motion import FRAME_S, NEUTRAL, WithGrasp
from hal.seeds import stream
from twin.body import SocketState
from twin.conditions import Conditions
from twin.person.anatomy import Anatomy
from twin.person.dice import Dice, dice_from, normal, wandered
from twin.person.grasps import departure
from twin.person.habits import ELBOW_LEAK, Habits, on_day, usual_habits
from twin.person.holding import Holding, hold_up
from twin.person.patterns import Shaping, natural_patterns, shape
from twin.person.recruitment import (
    ELBOW,
    FLEXION,
    GRIP,
    JOINTS,
    PRONATION,
    Mechanics,
    least_effort,
    muscle_action,
    new_solver,
)
from twin.subject import Subject

INTENT_LAG_S = 0.06
LIMB_LAG_S = 0.15
YIELD = 0.5  # the share of its travel by which a free limb gives way at full effort

CURVE_PIVOT = 0.3
CURVE_FLOOR = 0.08  # below this excitation the response is linear

WANDER_S = 3.0
EFFORT_WANDER_SD = 0.14  # of log effort
LEAK_WANDER_SD = 0.10  # of the leak into other DOFs
MUSCLE_WANDER_SD = 0.24  # of each muscle's log excitation
TREMOR_S = 0.05
TREMOR_SD = 0.08

TONE = 0.012
TONE_WANDER_SD = 0.4  # of the whole limb's log tone
MOST_TONE_SDS = 1.5  # past this, people notice that they are tense

FATIGUE_LOSS = 0.3  # of strength
FATIGUE_CLUMSINESS = 0.5  # the rise in lag, variability and co-contraction

ByDof = tuple[float, ...]

_ZERO = (0.0,) * JOINTS
_COCONTRACTION = JOINTS  # its place, after the efforts
_EFFORT, _LEAK, _TONE, _MUSCLES = 0, 5, 10, 11  # where each kind of slow noise starts

_BY_DOF = numba.typeof(_ZERO)
_SOCKET = numba.typeof(SocketState._make([0.0] * 12 + [(0.0, 0.0, 0.0)]))


class _Meaning(NamedTuple):
    effort: ByDof = _ZERO
    cocontraction: float = 0.0
    pose: ByDof | None = None
    moments: ByDof = _ZERO


class Intent(WithGrasp, _Meaning):
    """What a person means to do, in the order of `DOFS`.

    Attributes:
        effort: Direction times share of maximal effort.
        cocontraction: Excitation added to every forearm muscle.
        pose: Where the limb or its phantom goes, in radians; None lets it yield to the effort.
        moments: Further joint moments, in Nm.
        grasp: The one that a closing effort makes; None is the person's plain closing. `with_grasp` sets it.
    """


class State(NamedTuple):
    """What changes from frame to frame.

    Attributes:
        wander: Slow noise: of each effort, of each leak, of the tone, and of each muscle.
        tremor: Each muscle's quick noise.
        effort: By DOF, and then the co-contraction.
        action: Each muscle's moments at full excitation, in the present pose.
        solver: That of `least_effort`.
        grasping: What the present grasp adds to each muscle's excitation, for a unit of closing effort.
    """

    dice: Dice
    wander: Array
    tremor: Array
    effort: Array
    pose: Array
    moments: Array
    stretch: Array
    action: Array
    solver: Array
    excitation: Array
    grasping: Array


class Drive:
    """Turns an intent, and the work of holding the arm up, into excitations.

    Attributes:
        pose: The limb's angles by DOF, in radians.
        stretch: Each muscle's change of length, in mm.
        capacity: By DOF, the negative and the positive moment of a full effort.
        holding: How the arm bears its loads, under the present conditions.
        patterns: How each motion is made. The user changes them in place.
    """

    def __init__(self, subject: Subject, anatomy: Anatomy, seed: int) -> None:
        muscles = len(anatomy.names)
        rng = stream(seed, "drive", str(subject.seed))
        self._subject = subject
        self._usual = usual_habits(subject, anatomy)
        self._mechanics = Mechanics.of(anatomy)
        self.patterns = natural_patterns()
        self._shaping = Shaping.of(anatomy.names, self.patterns)
        self._state = State(
            wander=rng.standard_normal(_MUSCLES + muscles),
            tremor=rng.standard_normal(muscles),
            dice=dice_from(rng),
            effort=np.zeros(JOINTS + 1),
            pose=np.array(list(NEUTRAL.values())),
            moments=np.zeros(JOINTS),
            stretch=np.zeros(muscles),
            action=np.zeros(muscles * JOINTS),
            solver=new_solver(),
            excitation=np.zeros(muscles),
            grasping=np.zeros(muscles),
        )
        self._anatomy = anatomy
        self._grasp: str | None = None
        self.pose = self._state.pose
        self.stretch = self._state.stretch
        self.capacity = self._usual.capacity
        self.set(Conditions(), seed)

    @property
    def moments(self) -> Array:
        """The joint moments by DOF, in Nm."""
        return self._state.moments.copy()

    @property
    def excitation(self) -> Array:
        """Each muscle's, in 0..1."""
        return self._state.excitation.copy()

    def set(self, conditions: Conditions, donning_seed: int) -> None:
        self.holding = Holding.of(self._subject, conditions)
        habits = on_day(self._usual, self._subject.seed, donning_seed, conditions.day)
        lasting = (habits, self._shaping, self._mechanics, self.holding, float(conditions.fatigue), self._state)
        each_frame = (_BY_DOF, numba.float64, _BY_DOF, _SOCKET, numba.boolean, numba.boolean)
        self._advance = BoundKernel(_advance, lasting, each_frame)

    def advance(self, intent: Intent, socket: SocketState, sudden: bool) -> Array:
        """Let 10 ms pass. With `sudden`, the effort steps to the intent, with no lag.

        Returns:
            The excitations, valid until the next call.
        """
        effort, cocontraction, pose, moments = intent
        if effort[GRIP] > 0 and intent.grasp != self._grasp:
            self._grasp = intent.grasp
            self._state.grasping[:] = departure(intent.grasp, self._subject, self._anatomy)
        if pose is not None:
            self.pose[:] = pose
        self._advance(tuple(effort), cocontraction, tuple(moments), socket, sudden, pose is None)
        return self._state.excitation


@frame_kernel
def _advance(
    habits: Habits,
    shaping: Shaping,
    mechanics: Mechanics,
    holding: Holding,
    fatigue: float,
    state: State,
    meant: ByDof,
    cocontraction: float,
    extra_moments: ByDof,
    socket: SocketState,
    sudden: bool,
    yields: bool,
) -> None:
    clumsiness = 1 + FATIGUE_CLUMSINESS * fatigue
    variability = clumsiness * habits.variability
    for index in range(len(state.wander)):
        state.wander[index] = wandered(state.wander[index], WANDER_S, normal(state.dice))
    for muscle in range(len(state.tremor)):
        state.tremor[muscle] = wandered(state.tremor[muscle], TREMOR_S, normal(state.dice))

    share = 1.0 if sudden else FRAME_S / (clumsiness * INTENT_LAG_S)
    size = 0.0
    for dof in range(JOINTS):
        state.effort[dof] += share * (meant[dof] - state.effort[dof])
        size = max(size, abs(state.effort[dof]))
    state.effort[_COCONTRACTION] += share * (cocontraction - state.effort[_COCONTRACTION])

    if yields:
        _yield(state.pose, state.effort, mechanics.ranges)
        state.pose[ELBOW] = socket.elbow_rad
    if holding.splinted:
        state.pose[FLEXION] = state.pose[GRIP] = 0.0

    for dof in range(JOINTS):
        made = _effort_made(dof, state.effort, size, habits.coupling, state.wander, variability)
        state.moments[dof] = made * habits.capacity[dof, int(made > 0)] + extra_moments[dof]
    held_tension, held_tone = hold_up(holding, socket, state.pose[PRONATION], state.moments)
    muscle_action(mechanics, state.pose, state.stretch, state.action)
    least_effort(state.action, habits.willingness, state.moments, state.solver, state.excitation)

    # A contraction is what the moments need, with some co-contraction. Its pattern can be learned.
    closing = max(state.effort[GRIP], 0.0)
    cocontracted = clumsiness * habits.cocontraction * size
    for muscle in range(len(state.excitation)):
        needed = _curved(state.excitation[muscle], habits.curve[muscle])
        needed = max(needed + closing * state.grasping[muscle], 0.0)
        state.excitation[muscle] = needed + cocontracted * habits.tension_share[muscle]
    shape(shaping, state.effort, share, state.excitation)

    # To that come tension, tone, and noise that grows with the signal.
    tension = state.effort[_COCONTRACTION] + held_tension
    tenseness = min(state.wander[_TONE], MOST_TONE_SDS)
    tone = TONE * exp(TONE_WANDER_SD * tenseness) + held_tone
    strength = 1 - FATIGUE_LOSS * fatigue
    for muscle in range(len(state.excitation)):
        working = state.excitation[muscle] + tension * habits.tension_share[muscle]
        level = working / strength + tone * habits.tone_share[muscle]
        wander = variability * MUSCLE_WANDER_SD * state.wander[_MUSCLES + muscle]
        tremor = (1 + fatigue) * TREMOR_SD * state.tremor[muscle]
        state.excitation[muscle] = min(level * exp(wander + tremor), 1.0)


@subkernel
def _yield(pose: Array, effort: Array, ranges: Array) -> None:
    """A wrist or hand that is not steered gives way like a damped spring."""
    for dof in range(ELBOW):
        limit = ranges[dof, int(effort[dof] > 0)]
        resting = YIELD * abs(effort[dof]) * limit
        pose[dof] += FRAME_S / LIMB_LAG_S * (resting - pose[dof])


@subkernel
def _effort_made(dof: int, effort: Array, size: float, coupling: Array, wander: Array, variability: float) -> float:
    """An effort is a little off in size, and others leak into it: by chance, and by habit."""
    made = effort[dof] * exp(variability * EFFORT_WANDER_SD * wander[_EFFORT + dof])
    leak = variability * LEAK_WANDER_SD * size * wander[_LEAK + dof]
    made += ELBOW_LEAK * leak if dof == ELBOW else leak
    for other in range(JOINTS):
        side = int(effort[other] > 0)
        made += coupling[dof, other, side] * abs(effort[other])
    return made


@subkernel
def _curved(needed: float, exponent: float) -> float:
    if needed == 0:
        return 0.0
    return needed * (max(needed, CURVE_FLOOR) / CURVE_PIVOT) ** (exponent - 1)
