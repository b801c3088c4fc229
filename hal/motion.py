"""Degrees of freedom, and the two things a prosthesis exchanges: commands and states."""

from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from math import radians
from typing import Any, NamedTuple, Self

FRAME_HZ = 100
FRAME_S = 1 / FRAME_HZ

DOFS = ("flexion", "pronation", "grip", "deviation", "elbow")
"""Positive: wrist flexion, pronation, closing, ulnar deviation, elbow flexion."""

Travel = Mapping[str, tuple[float, float]]

RANGES = {
    "flexion": (radians(-50), radians(75)),
    "pronation": (radians(-150), radians(150)),
    "grip": (radians(-35), radians(35)),
    "deviation": (radians(-20), radians(30)),
    "elbow": (radians(0), radians(130)),
}
"""The usual travel, in radians. Flexion and pronation are those of Sartori 2018; the others are assumed."""

FULL_APERTURE_M = 0.110


class WithGrasp:
    """A grasp beside a named tuple's fields. It is none of them, so it plays no part in unpacking or comparing."""

    _grasp: str | None = None

    @property
    def grasp(self) -> str | None:
        """One of `hal.GRASPS`, or None."""
        return self._grasp

    def with_grasp(self: Any, grasp: str | None) -> Any:
        """The same numbers, with this grasp."""
        copy = tuple.__new__(type(self), self)
        if grasp is not None:
            copy._grasp = grasp
        return copy

    def _replace(self, **changes: Any) -> Self:
        grasp = changes.pop("grasp", self._grasp)
        return super()._replace(**changes).with_grasp(grasp)  # type: ignore[misc]

    def __repr__(self) -> str:
        fields = super().__repr__()
        return fields if self._grasp is None else f"{fields[:-1]}, grasp={self._grasp!r})"


class _Speeds(NamedTuple):
    flexion: float = 0.0
    pronation: float = 0.0
    grip: float = 0.0
    deviation: float = 0.0
    elbow: float = 0.0


class Command(WithGrasp, _Speeds):
    """Normalised velocities in -1..1. `Command()` is a stop.

    With `grasp`, it also asks for that grasp, which a hand takes only while it is open and holds nothing. `grip` closes
    whichever grasp the hand is in.
    """

    def __new__(
        cls,
        flexion: float = 0.0,
        pronation: float = 0.0,
        grip: float = 0.0,
        deviation: float = 0.0,
        elbow: float = 0.0,
        *,
        grasp: Any = None,  # a name; not typed as one, so that `Command(**speeds)` passes a type checker
    ) -> Self:
        command = tuple.__new__(cls, (flexion, pronation, grip, deviation, elbow))
        if grasp is not None:
            command._grasp = grasp
        return command


class _Readings(NamedTuple):
    flexion: float = 0.0
    pronation: float = 0.0
    grip: float = 0.0
    deviation: float = 0.0
    elbow: float = radians(90)
    grip_force_n: float = 0.0
    time_s: float = 0.0


class ProsthesisState(WithGrasp, _Readings):
    """What the sensors say. The default is the neutral pose at rest: hand half open, elbow at a right angle.

    The first five fields are angles in radians, in the order of `DOFS`. `time_s` counts from `connect`. `grasp` is the
    one that the hand is in or is changing to, if it says; `with_grasp` sets it.
    """

    @property
    def pose(self) -> tuple[float, ...]:
        """The angles, in the order of `DOFS`."""
        return self[:5]

    @property
    def aperture_m(self) -> float:
        """The gap between thumb and fingers, of the usual hand. `ProsthesisInfo.aperture_m` gives that of any."""
        return aperture_m(self.grip, RANGES, FULL_APERTURE_M)


# These make one from an iterable of all its fields, which they do not count, in a third of the time. For every frame.
as_command: Callable[[Iterable[float]], Command] = partial(tuple.__new__, Command)
as_state: Callable[[Iterable[float]], ProsthesisState] = partial(tuple.__new__, ProsthesisState)

NEUTRAL = dict(zip(DOFS, ProsthesisState().pose, strict=True))


def aperture_m(grip: float, travel: Travel, opening_m: float) -> float:
    """The gap between thumb and fingers, which falls evenly to nothing over the grip's travel."""
    opened, closed = travel["grip"]
    return opening_m * (closed - grip) / (closed - opened)


def to_workspace(dof: str, angle: float, travel: Travel = RANGES) -> float:
    """An angle as a share of the travel on its side of neutral: -1..1, the cursor of Sartori 2018."""
    low, high = travel[dof]
    neutral = NEUTRAL[dof]
    return (angle - neutral) / (high - neutral if angle >= neutral else neutral - low)


def from_workspace(dof: str, position: float, travel: Travel = RANGES) -> float:
    """The inverse of `to_workspace`."""
    low, high = travel[dof]
    neutral = NEUTRAL[dof]
    return neutral + position * (high - neutral if position >= 0 else neutral - low)


def in_order(dofs: Container[str]) -> tuple[str, ...]:
    """These DOFs, each once, in the order of `DOFS`."""
    return tuple(dof for dof in DOFS if dof in dofs)
