"""Grasps: their names, and the one rule for changing between them."""

from collections.abc import Container, Iterable, Sequence

from hal.errors import unknown

GRASPS = ("power", "lateral", "tripod", "pinch", "point")
"""A fist round something; the thumb on the side of the index; the thumb against two fingertips, and against one; and
a fist with the index straight."""

OPEN = -0.7
"""The grip's workspace position below which a hand counts as open. It then has 85 % of its opening."""
HOLDING_N = 0.5


def may_change(grip: float, grip_force_n: float) -> bool:
    """Whether a hand is open and holds nothing. `grip` is in workspace units."""
    return grip <= OPEN and grip_force_n < HOLDING_N


def in_order(grasps: Container[str]) -> tuple[str, ...]:
    """These grasps, each once, in the order of `GRASPS`."""
    return tuple(grasp for grasp in GRASPS if grasp in grasps)


def check_names(grasps: Iterable[str]) -> None:
    """Raise an InputError for a name that is no grasp's."""
    for grasp in grasps:
        if grasp not in GRASPS:
            raise unknown("grasp", grasp, GRASPS)


def told_apart(closings: Container[str]) -> tuple[str, ...]:
    """Ways of closing in order, with "grip" for a plain one; none if all are alike, as a fist and power are."""
    ordered = in_order(closings) + (("grip",) if "grip" in closings else ())
    return () if len(ordered) < 2 or ordered == ("power", "grip") else ordered


def usual_grasp(closings: Sequence[str]) -> str:
    """The grasp that goes with a plain closing, or stands in for one, where a task needs no grasps."""
    return "power" if "grip" in closings else closings[0]
