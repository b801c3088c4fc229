"""The clinical clothespin test: three pins go from a horizontal bar to a vertical one, against the clock.

Users of a standard hand have no powered wrist, and turn the pin with shoulder and trunk. So does this wearer.
"""

from functools import partial
from math import radians

import numpy as np

from hal import Command, Goal
from scenarios.objects.clothespins import add_rack, pin_moves
from scenarios.objects.moves import Move
from scenarios.objects.practice import Rehearsal
from scenarios.objects.task import ObjectTask
from scenarios.objects.wearer import Steps, Wearer
from scenarios.scenario import Metrics, Scenario, Stage

MOVES = pin_moves(["red"] * 3, sensorised=False)
WRIST_DEG = 25.0  # of pronation, which is set beforehand, as a passive wrist is by the other hand
SETTING_SPEED = 0.2
SETTING_S = 3.0


def with_the_shoulder(wearer: Wearer, move: Move) -> Steps:
    """`pick_and_place`, with the wrist still."""
    wearer.lean(roll_deg=move.start.roll_deg - WRIST_DEG)
    yield from wearer.reach(move.start)
    yield from wearer.grasp()
    yield from wearer.lift(move.clearance_m)
    wearer.lean(roll_deg=move.end.roll_deg - WRIST_DEG)
    yield from wearer.carry(np.add(move.end.position_m, move.clearance_m), move.end.roll_deg)
    yield from wearer.put_down(move.end.position_m)
    yield from wearer.release()


class ThreePins(ObjectTask):
    """The clock starts once the wrist is set and the wearer has opened the hand."""

    needed_dofs = ("grip",)

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, MOVES, with_the_shoulder)

    def play(self) -> Steps:
        """Yield one goal a frame."""
        setting = Goal("The wrist is being set", drive=Command(pronation=SETTING_SPEED))
        for goal in self.hold(setting, SETTING_S):
            if self.state.pronation >= radians(WRIST_DEG):
                break
            yield goal
        yield from self._get_ready(MOVES[0].item, WRIST_DEG)
        yield from super().play()

    def metrics(self) -> Metrics:
        """`time_s` is for all three pins, with any mishaps. A pin that was not placed counts as its time limit."""
        finished = len(self.trials) == len(MOVES)
        time_s = round(sum(trial["time_s"] for trial in self.trials), 2) if finished else None
        return super().metrics() | {"time_s": time_s}


CLINICAL = Scenario("clothespin-clinical", ThreePins, props=partial(add_rack, moves=MOVES), practice=Rehearsal)
