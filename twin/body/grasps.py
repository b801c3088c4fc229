"""How the twin's hands make each grasp: which motors close, between which angles, and where the digits meet."""

from collections.abc import Mapping
from typing import NamedTuple

from twin.body.multigrip import COUPLING, FINGERS

CHANGE_S = 0.4  # assumed
LEVER_M = 0.11  # how far the tip of any digit goes, for a radian of its first joint

Travel = tuple[float, float]
"""A joint's angle when the hand is open, and when it is closed, in degrees."""


class Shape(NamedTuple):
    """One grasp. A joint whose two angles are the same stands still.

    Attributes:
        motors: For each, the joints that it drives. The first is the thumb's, which senses the force.
        point_m: Where an item is gripped, in the hand's frame.
        thumb_mount: For a thumb with no joint to turn it, its quaternion on the hand.
    """

    motors: tuple[Mapping[str, Travel], ...]
    point_m: tuple[float, float, float]
    thumb_mount: tuple[float, float, float, float] | None = None


def _multigrip(point_m: tuple[float, float, float], turn_deg: float, thumb: Travel, *fingers: Travel) -> Shape:
    motors = [{"thumb": thumb}, {"thumb_turn": (turn_deg, turn_deg)}]
    for name, (opened, closed) in zip(FINGERS, fingers, strict=True):
        motors.append({name: (opened, closed), f"{name}_tip": (COUPLING * opened, COUPLING * closed)})
    return Shape(tuple(motors), point_m)


_FIST, _MEETING = (-18, 75), (-7, 13)
_STRAIGHT, _CURLED = (-18, -18), (75, 75)

_MICHELANGELO = {
    "lateral": Shape(
        motors=({"thumb": (-22.5, 14.9), "fingers": (21.3, 21.3)},),
        point_m=(0.15, 0.0, 0.043),
        thumb_mount=(0.7014, 0.6622, -0.2479, 0.0897),
    ),
}
SHAPES: Mapping[str, Mapping[str, Shape]] = {
    "michelangelo": _MICHELANGELO,
    "transhumeral": _MICHELANGELO,
    "multigrip": {
        "power": _multigrip((0.128, 0.039, 0.005), 100, (-50, -25), _FIST, _FIST, _FIST, _FIST),
        "lateral": _multigrip((0.155, 0.012, 0.043), 0, (-47, -11), (12, 12), (20, 20), (28, 28), (36, 36)),
        "tripod": _multigrip((0.155, 0.03, 0.02), 103, (-34.5, -14.6), _MEETING, _MEETING, _CURLED, _CURLED),
        "pinch": _multigrip((0.155, 0.03, 0.029), 90, (-34, -14.3), _MEETING, _STRAIGHT, _STRAIGHT, _STRAIGHT),
        "point": _multigrip((0.128, 0.039, -0.005), 110, (-50, -25), (-8, -8), _FIST, _FIST, _FIST),
    },
}
"""By hand. The Michelangelo's tripod grasp is that of its model's file."""
