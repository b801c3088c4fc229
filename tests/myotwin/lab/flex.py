"""A lab's scenario: flex the wrist for a second, and see how far the prosthesis went."""

from hal import Goal
from scenarios import Scenario, Script


class Flex(Script):
    def play(self):
        posed = self.stage.scheme.kind == "position"
        yield from self.hold(Goal(mirror={"flexion": 0.6}) if posed else Goal(effort={"flexion": 0.5}), 1.0)

    def metrics(self):
        return {"flexion_rad": self.state.flexion}


SCENARIO = Scenario("flex", Flex)
