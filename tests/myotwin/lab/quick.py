"""A lab's scenario with two targets and a calibration of a few seconds."""

from hal import Command, Goal
from scenarios import Reach, Scenario, Script


class Brief(Script):
    def play(self):
        for dof in ("flexion", "pronation", "grip"):
            for effort in (0.4, -0.4):
                yield from self.hold(Goal(effort={dof: effort}, drive=Command()), 1.0)
        yield from self.hold(Goal(drive=Command()), 1.5)


SCENARIO = Scenario("quick", lambda stage: Reach(stage, [{"flexion": 0.4, "pronation": 0.0}] * 2), calibration=Brief)
