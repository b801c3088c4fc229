"""What the wearer wants of the wrist and the hand, and whether they look right."""

from math import inf, radians

from hal import Goal, ProsthesisInfo, Scheme
from hal.motion import NEUTRAL
from scenarios.objects.moves import Item
from scenarios.objects.sight import Sight

TOLERANCE = 0.1
BENT_RAD = radians(14)
ROOM_M = 0.03  # beyond an item's width, a hand is open enough to go round it
CLEAR_M = 0.01  # and has let go of it
HELD = 0.8  # of the least force: a glance that shows more than this gives no cause to squeeze again


class Asking:
    """The goals of one attempt. Everything here is judged by sight.

    Args:
        item: What is handled.
        sight: The hand, as the wearer sees it.
        prosthesis: Its description.
        scheme: What the decoder moves.

    Attributes:
        squeezing: Whether the hand is to grip, or else to be open.
        grasp: The one that the hand is to be in, if the decoder has one that suits.
    """

    def __init__(self, item: Item, sight: Sight, prosthesis: ProsthesisInfo, scheme: Scheme) -> None:
        spanning = [each for each in item.grasps if prosthesis.in_grasp(each).opening_m > item.width_m + CLEAR_M]
        self.grasp = next((each for each in spanning if each in scheme.grasps), None)
        prosthesis = prosthesis.in_grasp(self.grasp or sight.seen.grasp)
        self.squeezing = False
        self._item = item
        self._sight = sight
        self._prosthesis = prosthesis
        self._straight = [dof for dof in scheme.dofs if dof in prosthesis.dofs and dof not in ("pronation", "grip")]
        self._bent: dict[str, None] = {}
        self._pronation = 0.0
        self._wide_m = min(item.width_m + ROOM_M, prosthesis.opening_m - 0.008)

    def turn_to(self, wrist_deg: float) -> None:
        """Ask for this pronation from now on."""
        self._pronation = self._prosthesis.to_workspace("pronation", radians(wrist_deg))

    def goal(self, prompt: str) -> Goal:
        """This frame's."""
        self._notice_wrist()
        target = {"pronation": self._pronation, **dict.fromkeys(self._bent, 0.0)}
        if self.squeezing:
            return Goal(prompt, target=target, tolerance=TOLERANCE, grip_force_n=self._window_n(), grasp=self.grasp)
        if not self.is_open():
            # Any opening that is wide enough will do, so the wearer aims beyond it and stops on the way.
            beyond = 1 - 2 * (self._wide_m + 0.02) / self._prosthesis.opening_m
            target = {"grip": max(beyond, -1.0), **target}
        return Goal(prompt, target=target, tolerance=TOLERANCE, grasp=self.grasp)

    def is_open(self) -> bool:
        return self._aperture_m >= self._wide_m

    def has_let_go(self) -> bool:
        return self._aperture_m > self._item.width_m + CLEAR_M

    def touches(self) -> bool:
        return self._sight.seen.grip_force_n > 0 and self._in_its_grasp

    def grips(self) -> bool:
        return self._sight.seen.grip_force_n >= self._item.grip_n[0] - 1e-6

    def is_ready(self, slack: float = 1.0) -> bool:
        """Whether the arm can go on. `slack` widens the wrist's tolerance."""
        error = abs(self._position("pronation") - self._pronation)
        if self._bent or not self._in_its_grasp or error > slack * TOLERANCE:
            return False
        if not self.squeezing:
            return self.is_open()
        # An item that must be squeezed to be placed, as a pin must, has no end of patience.
        return self._item.patience_s < inf or self.grips()

    def _window_n(self) -> tuple[float, float] | None:
        """The force to ask for. A grip that holds is left alone: to change it is how things get dropped or broken."""
        low_n, high_n = self._item.grip_n
        if self._sight.seen.grip_force_n > high_n:
            return None
        return (HELD * low_n if self.grips() else low_n), high_n

    def _notice_wrist(self) -> None:
        """The DOFs that should stay neutral are left to the shoulder until they are badly bent, then put right."""
        for dof in self._straight:
            if abs(getattr(self._sight.seen, dof) - NEUTRAL[dof]) > BENT_RAD:
                self._bent[dof] = None
            elif abs(self._position(dof)) < TOLERANCE:
                self._bent.pop(dof, None)

    def _position(self, dof: str) -> float:
        return self._prosthesis.to_workspace(dof, getattr(self._sight.seen, dof))

    @property
    def _in_its_grasp(self) -> bool:
        return self.grasp in (None, self._sight.seen.grasp)

    @property
    def _aperture_m(self) -> float:
        return self._prosthesis.aperture_m(self._sight.seen.grip)
