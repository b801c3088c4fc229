"""The steps of handling an item. Each is a generator that moves the arm and yields one goal a frame.

The arm is all that a step moves. For the wrist and the hand it can only ask, and wait until they look right.
"""

from collections.abc import Callable, Iterator
from math import degrees, dist, inf, radians, sqrt

import numpy as np
from numpy.typing import ArrayLike

from hal import Goal
from hal.emg import Array
from hal.motion import FRAME_S
from scenarios.objects.asking import Asking
from scenarios.objects.guide import Guide, rotation_of
from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.sight import Sight
from scenarios.objects.tracking import Tracked
from scenarios.tasks.script import Script
from twin.body import World
from twin.body.arm import minimum_jerk

Steps = Iterator[Goal]

PACE_S = 0.77
"""A movement of d metres takes PACE_S * sqrt(d). The form is that of Fitts 1954, and the size is fitted.

One into or out of a place takes CARE times as long.
"""
CHECK_S = 0.34
"""How long a typical novice sees that the hand is right before going on."""

CARE = 1.5
NOTICING_S = 0.5
STANDOFF_M = 0.1
LEAN_M = 0.15  # leaning by a radian takes as long as a movement of this length
VISUAL_DELAY_S = 0.16  # of a wearer who is not the twin's
SLIP_M = 0.04
CRUSH_S = 0.05  # a shorter peak of force is a knock, and breaks nothing
_LINED_UP_M, _LINED_UP_RAD = 0.002, radians(4)
_LINING_UP_S = 2.0


class Wearer:
    """The person's part in one attempt at a move. An `ObjectTask` makes one, and hands it to the script.

    Args:
        world: The physics.
        guide: Steers the arm.
        item: What is handled.
        task: Gives the prosthesis's latest state.

    Attributes:
        body: The item in the physics.
        sight: What the wearer knows of the hand.
    """

    def __init__(self, world: World, guide: Guide, item: Item, task: Script) -> None:
        user = getattr(task.stage.twin, "user", None)
        self.body = Tracked(world, item.name)
        self.sight = Sight(item, user.delay_s if user else VISUAL_DELAY_S, task.state, task.stage.rng)
        self._task = task
        self._item = item
        self._guide = guide
        self._traits = user.traits if user else None
        self._info = world.prosthesis.info
        self._asking = Asking(item, self.sight, self._info, task.stage.scheme)

        pinch = world.data.site("pinch")
        self._fingertips, self._hand = pinch.xpos, pinch.xmat.reshape(3, 3)
        self._holding = False
        self._resting_at: Array | None = self.body.position.copy()
        self._crushed_s = 0.0

        self._lean = guide.lean.copy()  # where the next movement takes the guide's
        self._leaning = rotation_of(guide.lean)
        self._hold = np.eye(3)  # an item's rotation in the hand
        self._turn_wrist(np.eye(3))
        guide.look_at(self._grasp_point())

    def lean(self, roll_deg: float = 0.0, pitch_deg: float = 0.0) -> None:
        """Have shoulder and trunk turn the forearm during the next movement. The wrist does only the rest of a roll.

        Args:
            roll_deg: In the sense of pronation.
            pitch_deg: Upwards.
        """
        self._lean = np.radians([0.0, roll_deg, pitch_deg])

    def open_hand(self, roll_deg: float) -> Steps:
        """Open and turn the hand, where it is.

        Args:
            roll_deg: Its roll, in the sense of pronation.
        """
        self._face(roll_deg)
        yield from self._line_up("Open and turn the hand")

    def reach(self, place: Place, standoff_m: float = STANDOFF_M) -> Steps:
        """Bring the open hand, turned to suit, around the item.

        Args:
            place: Where the item stands.
            standoff_m: How far from it the hand is lined up.
        """
        self._face(place.roll_deg)
        yield from self._travel("Reach for it", self.body.position - standoff_m * self._forwards)
        yield from self._line_up("Open and turn the hand")
        yield from self._travel("Reach for it", self.body.position, CARE, waits=True)
        self._hold = self._facing.T @ place.rotation

    def grasp(self) -> Steps:
        """Close until the force seems to be in the item's window, or patience runs out."""
        self._asking.squeezing = True
        yield from self._until("Grip it", self._asking.touches)
        yield from self._until("Grip it", self._asking.grips, self._check_s(), self._item.patience_s)
        self._holding = True
        self._turn_wrist(self._wrist @ self._hold)
        self._guide.look_at(self.body.position)

    def move_to(self, position_m: ArrayLike, prompt: str) -> Steps:
        """Bring the hand, or the item that it holds, to a position, and do not wait there.

        Args:
            position_m: Where to.
            prompt: What the screen says.
        """
        yield from self._travel(prompt, position_m)

    def lift(self, by_m: ArrayLike) -> Steps:
        """Take the item out of its place.

        Args:
            by_m: The way out, as x, y and z.
        """
        yield from self._travel("Take it", self._guide.aim + by_m, CARE)

    def carry(self, position_m: ArrayLike, roll_deg: float) -> Steps:
        """Bring the item to a position while the wrist turns it, and wait until both are done.

        Args:
            position_m: Where to.
            roll_deg: The item's roll there, in the sense of pronation.
        """
        self._face(roll_deg)
        yield from self._travel("Carry and turn it", position_m)
        yield from self._line_up("Turn it")

    def put_down(self, position_m: ArrayLike) -> Steps:
        """Ease the item into its place.

        Args:
            position_m: Where it belongs.
        """
        yield from self._travel("Put it in place", position_m, CARE, waits=True)
        yield from self._until("Put it in place", lambda: self._guide.miss_m < _LINED_UP_M, 0.0, _LINING_UP_S)

    def release(self) -> Steps:
        """Open the hand, and draw it back."""
        self._let_go()
        self._resting_at = self.body.position.copy()
        yield from self._until("Let go", self._asking.is_open, self._check_s())
        yield from self._draw_back()

    def drop(self) -> Steps:
        """Open the hand until the item has fallen out of it."""
        self._let_go()
        yield from self._until("Let go", self._asking.has_let_go, self._check_s())

    def give_up(self) -> Steps:
        """After a mishap: stop, have the item taken away, and draw the hand back."""
        self._let_go()
        yield from self.wait(NOTICING_S, "Let go")
        self.body.take_away()
        yield from self._draw_back()

    def wait(self, seconds: float, prompt: str = "Hold still") -> Steps:
        """Keep the arm where it is.

        Args:
            seconds: For how long.
            prompt: What the screen says.
        """
        yield from self._until(prompt, lambda: True, seconds)

    def mishap(self) -> str | None:
        """Look for what would end this attempt. Call it once in every frame.

        Returns:
            "broken", "dropped" (or knocked over), "missed", or None.
        """
        pinch_n = self.body.pinch_n()
        self._crushed_s = self._crushed_s + FRAME_S if pinch_n > self._item.breaks_at_n else 0.0
        if self._crushed_s >= CRUSH_S:
            return "broken"
        belongs = self._grasp_point() if self._holding else self._resting_at
        if belongs is not None and dist(self.body.position.tolist(), belongs.tolist()) > SLIP_M:
            return "dropped"
        closing_on_nothing = self._asking.squeezing and not self._holding and pinch_n == 0
        if closing_on_nothing and self._info.aperture_m(self._task.state.grip) < 0.002:
            return "missed"
        return None

    def _let_go(self) -> None:
        self._asking.squeezing = self._holding = False
        self._asking.grasp = None
        self._resting_at = None
        self._turn_wrist(self._leaning.T @ self._hand)
        self._guide.look_at(self._grasp_point())

    def _draw_back(self) -> Steps:
        yield from self._travel("Draw back", self._guide.aim - STANDOFF_M * self._forwards)

    def _check_s(self) -> float:
        return self._traits.hesitation_s(CHECK_S) if self._traits else CHECK_S

    def _travel(self, prompt: str, position_m: ArrayLike, slowness: float = 1.0, waits: bool = False) -> Steps:
        """A straight minimum-jerk movement. One that waits comes to a halt for as long as the hand is not ready."""
        start = self._guide.aim
        way = np.reshape(position_m, 3) - start
        first_lean = self._guide.lean.copy()
        leans_rad = np.abs(self._lean - first_lean).max()
        duration_s = PACE_S * slowness * sqrt(max(np.linalg.norm(way), LEAN_M * leans_rad))
        elapsed_s, going = 0.0, 1.0
        while elapsed_s < duration_s:
            going += 0.1 * ((not waits or self._asking.is_ready(slack=1.3)) - going)
            elapsed_s += going * FRAME_S
            done = minimum_jerk(elapsed_s / duration_s)
            self._guide.aim = start + done * way
            if leans_rad:
                self._leaning = self._guide.lean_to(self._lean - (1 - done) * (self._lean - first_lean))
                self._turn_wrist(self._wrist)
            yield self._frame(prompt)

    def _line_up(self, prompt: str) -> Steps:
        guide = self._guide
        yield from self._until(prompt, self._asking.is_ready, self._check_s())
        yield from self._until(
            prompt, lambda: guide.miss_m < _LINED_UP_M and guide.miss_rad < _LINED_UP_RAD, 0.0, _LINING_UP_S
        )

    def _until(self, prompt: str, condition: Callable[[], bool], for_s: float = 0.0, patience_s: float = inf) -> Steps:
        waited_s = true_s = 0.0
        while true_s <= for_s and waited_s < patience_s:
            yield self._frame(prompt)
            waited_s += FRAME_S
            true_s = true_s + FRAME_S if condition() else 0.0

    def _frame(self, prompt: str) -> Goal:
        self.sight.look(self._task.state)
        if self._holding:
            self._guide.steer(self.body.position, self.body.rotation, self._facing)
        else:
            self._guide.steer(self._grasp_point(), self._hand, self._facing)
        return self._asking.goal(prompt)

    def _face(self, roll_deg: float) -> None:
        wrist_deg = roll_deg - degrees(self._lean[1])
        self._asking.turn_to(wrist_deg)
        wrist = Place((0, 0, 0), wrist_deg).rotation
        self._turn_wrist(wrist @ self._hold if self._holding else wrist)

    def _turn_wrist(self, wrist: Array) -> None:
        """The hand, or what it holds, is to face this way from the leaning forearm."""
        self._wrist = wrist
        self._facing = self._leaning @ wrist

    @property
    def _forwards(self) -> Array:
        return rotation_of(self._lean)[:, 0]

    def _grasp_point(self) -> Array:
        depth_m = self._item.depth_m
        return self._fingertips - depth_m * self._hand[:, 0] if depth_m else self._fingertips


def pick_and_place(wearer: Wearer, move: Move) -> Steps:
    """The usual script."""
    above_start, above_end = (np.add(place.position_m, move.clearance_m) for place in (move.start, move.end))
    yield from wearer.reach(move.start)
    yield from wearer.grasp()
    yield from wearer.lift(move.clearance_m)
    for roll_deg in move.turns_deg:
        yield from wearer.carry((above_start + above_end) / 2, roll_deg)
    yield from wearer.carry(above_end, move.end.roll_deg)
    yield from wearer.put_down(move.end.position_m)
    yield from wearer.release()
