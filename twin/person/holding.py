"""What it takes to hold the arm up: the work of the muscles that the person does not think about."""

from math import cos, hypot, sin
from typing import NamedTuple, Self

from hal.emg import Array
from hal.kernels import subkernel
from hal.seeds import stream
from twin.body import SocketState
from twin.conditions import Conditions
from twin.person.recruitment import DEVIATION, ELBOW, FLEXION
from twin.subject import Subject

GRAVITY_M_S2 = 9.81
HAND_KG = 0.45
HAND_LEVER_M = 0.07  # from the wrist to the hand's centre of mass, and to a load on a brace
UNBRACED_NM = 1.5  # a wearer no longer tenses against the prosthesis's own weight
AXIAL_LEVER_M = 0.05  # turns a pull along the socket into the bending moment that feels as heavy
TENSION_PER_NM = 0.012  # of bending on the socket
BRACE_TENSION_PER_NM = 0.0052  # the same, on the brace of an intact arm
EASY_SHOULDER_NM = 3.0  # with the elbow at the side, nothing overflows
OVERFLOW_PER_NM = 0.0022  # at the shoulder
STEADYING_PER_N = 0.0014  # along the forearm: a weight that hangs from it, or is balanced on it
REACTIVITY_SD = 0.45  # of the log of both, between people
USUAL_STUMP_CM = 15.0


class Holding(NamedTuple):
    """How the loads on an arm become muscular demands.

    An intact wrist holds up its hand, and any load on a brace. A stump has no hand to hold, but it carries the socket,
    and the shorter it is, the harder the same moment presses on it.

    Attributes:
        strength: A weaker person needs more excitation for the same load.
        hand_nm: The moment of a level hand's weight about the wrist.
        leverage: The socket's pressure on the skin for a given moment, relative to the usual stump; 0 with no socket.
        splinted: Whether a brace holds wrist flexion and the fingers still.
        tension_per_nm: The excitation that a load on the socket or the brace brings.
        overflow_per_nm: The tone that spreads from the shoulder's work.
        steadying_per_n: The tone that steadies a forearm under a weight.
    """

    strength: float
    hand_nm: float
    leverage: float
    splinted: bool
    tension_per_nm: float
    overflow_per_nm: float
    steadying_per_n: float

    @classmethod
    def of(cls, subject: Subject, conditions: Conditions) -> Self:
        splinted = conditions.brace and subject.stump_cm is None
        if subject.stump_cm is not None:
            hand_kg, leverage = 0.0, USUAL_STUMP_CM / subject.stump_cm
        elif splinted:
            hand_kg, leverage = HAND_KG + conditions.load_kg, 0.0
        else:
            hand_kg, leverage = HAND_KG, 1.0
        hand_nm = hand_kg * GRAVITY_M_S2 * HAND_LEVER_M
        reactivity = stream(subject.seed, "reactivity").lognormal(sigma=REACTIVITY_SD) / subject.strength
        has_forearm = subject.amputation != "transhumeral"
        return cls(
            strength=float(subject.strength),
            hand_nm=hand_nm,
            leverage=leverage,
            splinted=splinted,
            tension_per_nm=BRACE_TENSION_PER_NM if splinted else TENSION_PER_NM * leverage,
            overflow_per_nm=reactivity * OVERFLOW_PER_NM,
            steadying_per_n=reactivity * STEADYING_PER_N * has_forearm,
        )


@subkernel
def hold_up(holding: Holding, socket: SocketState, pronation: float, moments: Array) -> tuple[float, float]:
    """Add what the joints must supply to `moments`, in Nm of an arm of MyoArm's strength.

    Returns:
        The excitation with which the limb is tensed against its socket; and the tone that spreads into it from the
        effort at the shoulder, or steadies it under a weight.
    """
    _, palmar, radial = socket.gravity
    towards_palm = palmar * cos(pronation) - radial * sin(pronation)
    towards_ulna = -palmar * sin(pronation) - radial * cos(pronation)
    hand_nm = holding.hand_nm / holding.strength
    if not holding.splinted:
        moments[FLEXION] -= hand_nm * towards_palm
    moments[DEVIATION] -= hand_nm * towards_ulna
    moments[ELBOW] += socket.elbow_moment_nm / holding.strength

    pull_n = abs(socket.axial_n)
    bending_nm = hypot(socket.bending_nm, socket.side_nm) + AXIAL_LEVER_M * pull_n
    tension = holding.tension_per_nm * max(bending_nm - UNBRACED_NM, 0.0)

    overflow = holding.overflow_per_nm * max(socket.shoulder_moment_nm - EASY_SHOULDER_NM, 0.0)
    steadying = holding.steadying_per_n * pull_n
    return tension, overflow + steadying
