"""What an object task asks for: items, places, and moves between them."""

from dataclasses import dataclass
from math import cos, inf, isfinite, radians, sin
from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.grasps import check_names
from hal.motion import FULL_APERTURE_M, RANGES

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Item:
    """A free body of the model, as the wearer knows it. The hand comes along the body's x and closes along its y.

    Attributes:
        name: The body's name. Its origin is where it is gripped.
        width_m: Its size between thumb and fingers.
        grip_n: The window of grip force that the wearer aims for.
        breaks_at_n: A pinch above this breaks it.
        depth_m: How far behind the fingertips it is held.
        patience_s: After squeezing this long without reaching the window, the wearer lifts all the same.
            Infinite for an item that cannot be taken or placed below its window.
        sprung: Whether it opens as the force reaches its window, as a clothespin does, so that the wearer sees that.
        grasps: Those that suit it, the best first. The wearer takes the first that the decoder has and that spans it.

    Raises:
        InputError: If it is too wide for the hand, or its window is empty.
    """

    name: str
    width_m: float
    grip_n: tuple[float, float]
    breaks_at_n: float = inf
    depth_m: float = 0.0
    patience_s: float = 5.0
    sprung: bool = False
    grasps: tuple[str, ...] = ("tripod", "power")

    def __post_init__(self) -> None:
        check_names(self.grasps)
        if not 0 < self.width_m <= FULL_APERTURE_M - 0.015:
            raise InputError(f"{self.name!r} is {self.width_m} m wide; the hand takes above 0 and up to 0.095 m.")
        if not 0 < self.grip_n[0] < self.grip_n[1] < inf:
            raise InputError(
                f"The grip window of {self.name!r} is {self.grip_n}; give (low, high) in newtons, above 0."
            )


class Place(NamedTuple):
    """Where an item's origin is (x forward, y left, z up), and how far it is rolled in the sense of pronation."""

    position_m: Point
    roll_deg: float = 0.0

    @property
    def rotation(self) -> Array:
        """The roll as a matrix."""
        c, s = cos(radians(self.roll_deg)), sin(radians(self.roll_deg))
        return np.array([[1, 0, 0], [0, c, s], [0, -s, c]])

    @property
    def quaternion(self) -> tuple[float, float, float, float]:
        """The roll as MuJoCo's w, x, y and z."""
        half = radians(self.roll_deg) / 2
        return (cos(half), -sin(half), 0.0, 0.0)


@dataclass(frozen=True)
class Move:
    """One trial: bring an item from one place to another.

    Attributes:
        item: What is moved.
        start: Where it stands.
        end: Where it must be left.
        clearance_m: The way out of either place: up from a table, back from a bar.
        turns_deg: Rolls to pass through on the way, as in pouring.
        attempts: How often the wearer may try before the trial fails.
        time_limit_s: For all attempts together.

    Raises:
        InputError: If a place, a roll or a limit is impossible.
    """

    item: Item
    start: Place
    end: Place
    clearance_m: Point = (0.0, 0.0, 0.1)
    turns_deg: tuple[float, ...] = ()
    attempts: int = 1
    time_limit_s: float = 60.0

    def __post_init__(self) -> None:
        if self.attempts < 1 or not 0 < self.time_limit_s < inf:
            raise InputError(f"A move of {self.item.name!r} needs an attempt or more, and a finite time limit above 0.")
        for point in (self.start.position_m, self.end.position_m, self.clearance_m):
            if len(point) != 3 or not isfinite(sum(point)):
                raise InputError(f"A move of {self.item.name!r} has the point {point}; give x, y and z in metres.")
        for roll_deg in (self.start.roll_deg, self.end.roll_deg, *self.turns_deg):
            if not abs(radians(roll_deg)) <= RANGES["pronation"][1]:
                raise InputError(f"A move of {self.item.name!r} rolls to {roll_deg} degrees, outside -150 to 150.")
