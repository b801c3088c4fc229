"""What the virtual user practises before a task with objects."""

from collections.abc import Iterator
from itertools import cycle

from hal import Goal
from scenarios.scenario import Stage
from scenarios.tasks.reach import Reach

OPEN, NEARLY_SHUT = -0.3, 0.7
UPRIGHT, PALM_DOWN = 0.0, 0.6
TOLERANCE = 0.15
POSES = ((PALM_DOWN, OPEN), (PALM_DOWN, NEARLY_SHUT), (UPRIGHT, NEARLY_SHUT), (UPRIGHT, OPEN))


class Rehearsal(Reach):
    """Turn, close, turn back and open, without end, and with nothing in the hand.

    Unlike reaching from neutral, this has the poses of the task, and some decoders answer otherwise in each pose.
    """

    dwell_s = 0.3
    limit_s = 10.0

    def __init__(self, stage: Stage) -> None:
        poses = [{"pronation": pronation, "grip": grip} for pronation, grip in POSES]
        movable = [{dof: at for dof, at in pose.items() if dof in stage.scheme.dofs} for pose in poses]
        super().__init__(stage, movable)

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        for target in cycle(self._targets):
            yield from self.attempt(target, TOLERANCE)
