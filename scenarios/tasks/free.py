"""No goal: for trying a rig or a decoder by hand."""

from collections.abc import Iterator

from hal import Goal
from hal.goal import IMPROVISE
from scenarios.tasks.script import Script

DEFAULT_S = 60.0


class Free(Script):
    def play(self) -> Iterator[Goal]:
        yield from self.hold(Goal(IMPROVISE), self.stage.settings.get("duration_s") or DEFAULT_S)
