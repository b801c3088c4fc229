"""Getting the hand into the grasp that a task needs: see that it is wrong, open, ask again, and look."""

from collections.abc import Iterator
from itertools import repeat

from hal import Goal, ProsthesisInfo, Scheme
from hal.grasps import may_change
from hal.motion import FRAME_HZ
from twin.person import Intent
from twin.user.switching import BURST_S, Switch
from twin.user.traits import Traits

EFFORT = 0.3
HARDEST, HARDER = 0.7, 1.2  # after a try that showed nothing
TRY_S = 1.2  # the longest that a grasp is held without seeing it
SIGNAL_S = 0.4  # of opening an open hand again
LOOKING_S = 0.5  # at rest, before and after a try
WIDE_OPEN = Goal(target={"grip": -1.0}, tolerance=0.15)


class Chooser:
    """It acts only while the hand is seen in another grasp than the goal's.

    Args:
        scheme: One with grasps.
        prosthesis: What the user has been told of it.
        traits: The user's.
        switch: The selection of a DOF, in the switched scheme.
    """

    def __init__(self, scheme: Scheme, prosthesis: ProsthesisInfo, traits: Traits, switch: Switch | None) -> None:
        self._scheme = scheme
        self._prosthesis = prosthesis
        self._traits = traits
        self._switch = switch
        self._effort = EFFORT
        self._goal = Goal()
        self._try: Iterator[Intent] = iter(())

    def advance(self, goal: Goal) -> Intent | None:
        """The next frame of a try; or None, if the user is to steer to `in_place_of(goal)`."""
        self._goal = goal
        if intent := next(self._try, None):
            return intent
        if not self._is_wrong(goal):
            self._effort = EFFORT
            return None
        if not (self._is_open() and self._can_signal()):
            return None
        self._try = self._tried()
        return next(self._try)

    def in_place_of(self, goal: Goal) -> Goal:
        """A hand in the wrong grasp must first be opened."""
        if not self._is_wrong(goal):
            return goal
        if self._is_open() and self._switch:  # the user is to select the hand, so it steers as if to close it
            return goal._replace(target={"grip": 0.0}, tolerance=WIDE_OPEN.tolerance, grip_force_n=None)
        return goal._replace(target=WIDE_OPEN.target, tolerance=WIDE_OPEN.tolerance, grip_force_n=None)

    def _is_wrong(self, goal: Goal) -> bool:
        return goal.grasp in self._scheme.grasps and goal.seen.grasp not in (None, goal.grasp)

    def _is_open(self) -> bool:
        seen = self._goal.seen
        return may_change(self._prosthesis.to_workspace("grip", seen.grip), seen.grip_force_n)

    def _can_signal(self) -> bool:
        switch = self._switch
        if switch is None:
            return True
        selected = self._scheme.dofs[switch.selected] == "grip"
        return not switch.busy and (selected or self._scheme.choosing == "cocontracting")

    def _tried(self) -> Iterator[Intent]:
        yield from self._for(LOOKING_S, Intent())
        before = self._goal.seen.grasp
        effort = min(self._effort * self._traits.slip(), 1.0)
        if self._switch is None:
            making = Intent((0.0, 0.0, effort, 0.0, 0.0)).with_grasp(self._goal.grasp)
            for intent in self._for(TRY_S, making):
                if not (self._is_wrong(self._goal) and self._is_open()):
                    break
                yield intent
        elif self._scheme.choosing == "cocontracting":
            yield from self._for(BURST_S, self._switch.burst())
        else:
            yield from self._for(SIGNAL_S, Intent((-effort, 0.0, 0.0, 0.0, 0.0)))
        yield from self._for(LOOKING_S, Intent())

        if self._goal.seen.grasp == before:
            self._effort = HARDER * self._effort if self._effort < HARDEST else EFFORT / HARDER

    def _for(self, seconds: float, intent: Intent) -> Iterator[Intent]:
        return repeat(intent, round(self._traits.about(seconds) * FRAME_HZ) + 1)
