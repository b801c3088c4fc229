"""The steps of handling an item. Each is a generator that moves the arm and yields one goal a frame.

The arm is all that a step moves. For the wrist and the hand it can only ask, and wait.
"""

from collections.abc import Callable, Iterator
from math import dist, inf, radians, sqrt

import numpy as np
from numpy.typing import ArrayLike

from hal import Goal
from hal.emg import Array
from hal.motion import FRAME_S, NEUTRAL
from scenarios.objects.guide import Guide
from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.tracking import Tracked
from scenarios.tasks.script import Script
from twin.body import World
from twin.body.arm import minimum_jerk

Steps = Iterator[Goal]

PACE_S = 1.4
"""A movement of d metres takes PACE_S * sqrt(d), as in Fitts 1954 for a target of 6 mm.

One into or out of a place takes CARE times as long.
"""
CHECK_S = 0.9
"""How long the wearer sees that the hand is right before going on. Fitted to classic control in Sartori 2018 alone."""

CARE = 1.5
NOTICING_S = 0.5
TOLERANCE = 0.1
BENT_RAD = radians(14)
STANDOFF_M = np.array([-0.1, 0.0, 0.0])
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
    """

    def __init__(self, world: World, guide: Guide, item: Item, task: Script) -> None:
        self._task = task
        self.body = Tracked(world, item.name)
        self._item = item
        self._guide = guide
        pinch = world.data.site("pinch")
        self._fingertips, self._hand = pinch.xpos, pinch.xmat.reshape(3, 3)
        dofs = [dof for dof in task.stage.scheme.dofs if dof in world.prosthesis.dofs]
        self._straight = [dof for dof in dofs if dof not in ("pronation", "grip")]
        self._bent: dict[str, None] = {}
        self._pronation = self._crushed_s = 0.0
        self._facing = np.eye(3)
        self._squeezing = self._holding = False
        self._resting_at = self.body.position.copy()
        self._info = world.prosthesis.info
        self._wide_m = min(item.width_m + 0.03, self._info.opening_m - 0.008)
        guide.look_at(self._grasp_point())

    def reach(self, place: Place) -> Steps:
        """Bring the open hand, turned to suit, around the item.

        Args:
            place: Where the item stands.
        """
        self._face(place.roll_deg)
        yield from self._travel("Reach for it", self.body.position + STANDOFF_M)
        yield from self._line_up("Open and turn the hand")
        yield from self._travel("Reach for it", self.body.position, CARE, waits=True)

    def grasp(self) -> Steps:
        """Close until the force is in the item's window, or patience runs out."""
        self._squeezing = True
        yield from self._until("Grip it", lambda: self.body.pinch_n() > 0)
        yield from self._until("Grip it", self._grips, CHECK_S, self._item.patience_s)
        self._holding = True
        self._guide.look_at(self.body.position)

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
        self._squeezing = self._holding = False
        self._resting_at = self.body.position.copy()
        self._facing = self._hand.copy()
        self._guide.look_at(self._grasp_point())
        yield from self._until("Let go", self._is_open, CHECK_S)
        yield from self._travel("Draw back", self._guide.aim + STANDOFF_M)

    def give_up(self) -> Steps:
        """After a mishap: stop, have the item taken away, and draw the hand back."""
        self._squeezing = self._holding = False
        self._guide.look_at(self._grasp_point())
        yield from self.wait(NOTICING_S, "Let go")
        self.body.take_away()
        yield from self._travel("Draw back", self._guide.aim + STANDOFF_M)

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
        if dist(self.body.position.tolist(), belongs.tolist()) > SLIP_M:
            return "dropped"
        if self._squeezing and not self._holding and pinch_n == 0 and self._aperture_m < 0.002:
            return "missed"
        return None

    def _travel(self, prompt: str, position_m: ArrayLike, slowness: float = 1.0, waits: bool = False) -> Steps:
        """A straight minimum-jerk movement. One that waits comes to a halt for as long as the hand is not ready."""
        start = self._guide.aim
        way = np.reshape(position_m, 3) - start
        duration_s = PACE_S * slowness * sqrt(np.linalg.norm(way))
        elapsed_s, going = 0.0, 1.0
        while elapsed_s < duration_s:
            going += 0.1 * ((not waits or self._is_ready(1.3 * TOLERANCE)) - going)
            elapsed_s += going * FRAME_S
            self._guide.aim = start + minimum_jerk(elapsed_s / duration_s) * way
            yield self._frame(prompt)

    def _line_up(self, prompt: str) -> Steps:
        guide = self._guide
        yield from self._until(prompt, lambda: self._is_ready(TOLERANCE), CHECK_S)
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
        if self._holding:
            self._guide.steer(self.body.position, self.body.rotation, self._facing)
        else:
            self._guide.steer(self._grasp_point(), self._hand, self._facing)
        self._notice_wrist()
        target = {"pronation": self._pronation, **dict.fromkeys(self._bent, 0.0)}
        if self._squeezing:
            # Easing off is how things get dropped, so a grip that is too firm and has done no harm is left alone.
            too_firm = self._task.state.grip_force_n > self._item.grip_n[1]
            return Goal(
                prompt, target=target, tolerance=TOLERANCE, grip_force_n=None if too_firm else self._item.grip_n
            )
        if not self._is_open():
            # Any opening that is wide enough will do, so the wearer aims beyond it and stops on the way.
            target = {"grip": max(1 - 2 * (self._wide_m + 0.02) / self._info.opening_m, -1.0), **target}
        return Goal(prompt, target=target, tolerance=TOLERANCE)

    def _notice_wrist(self) -> None:
        """The DOFs that should stay neutral are left to the shoulder until they are badly bent, then put right."""
        for dof in self._straight:
            if abs(getattr(self._task.state, dof) - NEUTRAL[dof]) > BENT_RAD:
                self._bent[dof] = None
            elif abs(self._task.position(dof)) < TOLERANCE:
                self._bent.pop(dof, None)

    def _face(self, roll_deg: float) -> None:
        self._pronation = self._info.to_workspace("pronation", radians(roll_deg))
        self._facing = Place((0, 0, 0), roll_deg).rotation

    def _grasp_point(self) -> Array:
        depth_m = self._item.depth_m
        return self._fingertips - depth_m * self._hand[:, 0] if depth_m else self._fingertips

    def _is_open(self) -> bool:
        return self._aperture_m >= self._wide_m

    @property
    def _aperture_m(self) -> float:
        return self._info.aperture_m(self._task.state.grip)

    def _grips(self) -> bool:
        return self._task.state.grip_force_n >= self._item.grip_n[0] - 1e-6

    def _is_ready(self, tolerance: float) -> bool:
        turned = not self._bent and abs(self._task.position("pronation") - self._pronation) <= tolerance
        if self._holding:
            # An item that must be squeezed to be placed, as a pin must, has no end of patience.
            return turned and (self._item.patience_s < inf or self._grips())
        return turned and self._is_open()


def pick_and_place(wearer: Wearer, move: Move) -> Steps:
    """The script of every built-in object task."""
    above_start, above_end = (np.add(place.position_m, move.clearance_m) for place in (move.start, move.end))
    yield from wearer.reach(move.start)
    yield from wearer.grasp()
    yield from wearer.lift(move.clearance_m)
    for roll_deg in move.turns_deg:
        yield from wearer.carry((above_start + above_end) / 2, roll_deg)
    yield from wearer.carry(above_end, move.end.roll_deg)
    yield from wearer.put_down(move.end.position_m)
    yield from wearer.release()
