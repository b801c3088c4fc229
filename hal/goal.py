"""What a participant is told: once, how the decoder is operated; in every frame, what to do."""

from collections.abc import Iterable, Mapping
from math import hypot
from operator import sub
from types import MappingProxyType
from typing import Literal, NamedTuple

from hal.motion import Command, ProsthesisState

Shape = Literal["square", "round"]

_NONE: Mapping[str, float] = MappingProxyType({})


class Scheme(NamedTuple):
    """How a decoder is operated: all that a wearer would be told about it.

    simultaneous: effort sets the speed of every DOF at once.
    sequential: the same, one DOF at a time.
    switched: wrist flexion and extension drive one DOF, positively and negatively; a co-contraction selects the
        next of `dofs`, starting from the first.
    position: the prosthesis follows the pose of the phantom limb.
    """

    kind: Literal["simultaneous", "sequential", "switched", "position"] = "simultaneous"
    dofs: tuple[str, ...] = ("flexion", "pronation", "grip")


class Goal(NamedTuple):
    """One frame of the participant's screen. `Goal()` means relax.

    Attributes:
        prompt: The instruction in words.
        seen: The prosthesis as the participant sees it: the cursor.
        target: Workspace positions (-1..1, see `ProsthesisInfo`) to steer the prosthesis to, by DOF.
        tolerance: Half the target's width, in workspace units.
        one_at_a_time: Move the DOFs of `target` singly, in the order given.
        grip_force_n: Close until the grip force lies in this window.
        effort: Contract like this, whatever the prosthesis does: direction times share of maximal effort, by DOF.
        mirror: Move both arms through these joint angles (radians), whatever the prosthesis does.
        drive: The task moves the prosthesis with this command, in place of the decoder's.
        trial: Number of the trial under way, from 0; -1 between trials.
        limb_angles: In mirrored movement, the intact arm's angles (radians), as motion capture would give them.
        limb_moments: Its joint moments (Nm), by inverse dynamics.
        shape: A square target is reached when every DOF is within `tolerance`. A round one has that radius.
    """

    prompt: str = "Relax"
    seen: ProsthesisState = ProsthesisState()
    target: Mapping[str, float] = _NONE
    tolerance: float = 0.1
    one_at_a_time: bool = False
    grip_force_n: tuple[float, float] | None = None
    effort: Mapping[str, float] = _NONE
    mirror: Mapping[str, float] = _NONE
    drive: Command | None = None
    trial: int = -1
    limb_angles: Mapping[str, float] = _NONE
    limb_moments: Mapping[str, float] = _NONE
    shape: Shape = "square"


def is_inside(goal: Goal, cursor: Iterable[float]) -> bool:
    """Whether a cursor, given as workspace positions in the order of the goal's `target`, lies in that target."""
    errors = map(sub, cursor, goal.target.values())
    if goal.shape == "round":
        return hypot(*errors) <= goal.tolerance
    return max(map(abs, errors), default=0.0) <= goal.tolerance


IMPROVISE = "Move as you like"
"""The prompt of a task with no goal."""
