"""What a participant is told: once, how the decoder is operated; in every frame, what to do."""

from collections.abc import Iterable, Mapping
from math import hypot
from operator import sub
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self

from hal.motion import Command, ProsthesisState

Shape = Literal["square", "round"]
Kind = Literal["simultaneous", "sequential", "switched", "position"]
Choosing = Literal["making", "reopening", "cocontracting"]

_NONE: Mapping[str, float] = MappingProxyType({})


class _Operation(NamedTuple):
    kind: Kind = "simultaneous"
    dofs: tuple[str, ...] = ("flexion", "pronation", "grip")


class Scheme(_Operation):
    """How a decoder is operated: all that a wearer would be told about it.

    simultaneous: effort sets the speed of every DOF at once.
    sequential: the same, one DOF at a time.
    switched: wrist flexion and extension drive one DOF, positively and negatively; a co-contraction selects the
        next of `dofs`, starting from the first.
    position: the prosthesis follows the pose of the phantom limb.

    `grasps` are those that the decoder chooses among, if it does. `choosing` says how the wearer gets one:

    making: by making it with the phantom hand.
    reopening: opening the open hand again selects the next.
    cocontracting: a brief co-contraction selects the next, and only a long one the next DOF.

    It unpacks as `kind` and `dofs` alone.
    """

    grasps: tuple[str, ...] = ()
    choosing: Choosing = "making"

    def __new__(
        cls,
        kind: Kind = "simultaneous",
        dofs: tuple[str, ...] = ("flexion", "pronation", "grip"),
        grasps: tuple[str, ...] = (),
        choosing: Choosing = "making",
    ) -> Self:
        scheme = super().__new__(cls, kind, dofs)
        if grasps:
            vars(scheme).update(grasps=tuple(grasps), choosing=choosing)
        return scheme

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", vars(self))

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Operation.__hash__

    def __repr__(self) -> str:
        return f"Scheme({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"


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
        grasp: The one to make in a closing `effort`; or else the one that the hand is to be in.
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
    grasp: str | None = None


def is_inside(goal: Goal, cursor: Iterable[float]) -> bool:
    """Whether a cursor, given as workspace positions in the order of the goal's `target`, lies in that target."""
    errors = map(sub, cursor, goal.target.values())
    if goal.shape == "round":
        return hypot(*errors) <= goal.tolerance
    return max(map(abs, errors), default=0.0) <= goal.tolerance


IMPROVISE = "Move as you like"
"""The prompt of a task with no goal."""
