"""Directions and cues, and their names in plain words."""

from collections.abc import Iterable

from hal.motion import DOFS

Direction = tuple[str, int]
"""A DOF and a side, 1 or -1."""
Cue = tuple[float, ...]
"""Direction times effort, in the order of `DOFS`."""

REST: Cue = (0.0,) * len(DOFS)
CLOSING: Direction = ("grip", 1)

NAMES: dict[Direction, str] = {
    ("flexion", 1): "flexion",
    ("flexion", -1): "extension",
    ("pronation", 1): "pronation",
    ("pronation", -1): "supination",
    ("grip", 1): "closing",
    ("grip", -1): "opening",
    ("deviation", 1): "ulnar deviation",
    ("deviation", -1): "radial deviation",
    ("elbow", 1): "elbow flexion",
    ("elbow", -1): "elbow extension",
}


def directions_of(cue: Iterable[float]) -> tuple[Direction, ...]:
    """The directions that a cue asks for, in the order of `DOFS`; none at rest."""
    return tuple((dof, 1 if value > 0 else -1) for dof, value in zip(DOFS, cue, strict=True) if value)


def effort_of(cue: Iterable[float]) -> float:
    """The largest effort in a cue."""
    return max(abs(value) for value in cue)


def motion_name(directions: Iterable[Direction], grasp: str | None = None) -> str:
    """Directions that are made together, as in "flexion + closing" or "flexion + pinch"; "rest" for none."""
    names = NAMES | {CLOSING: grasp} if grasp else NAMES
    return " + ".join(names[direction] for direction in directions) or "rest"


def cue_name(cue: Cue, grasp: str | None = None) -> str:
    """A cue as in "extension", or "extension at 20 %" if its effort is not full."""
    name, effort = motion_name(directions_of(cue), grasp), effort_of(cue)
    return name if effort in (0, 1) else f"{name} at {100 * effort:.3g} %"


def listed(directions: Iterable[Direction]) -> str:
    """Directions one by one, as in "flexion, extension, closing"."""
    chosen = set(directions)
    return ", ".join(name for direction, name in NAMES.items() if direction in chosen)
