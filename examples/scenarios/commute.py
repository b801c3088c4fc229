"""A task of your own: does the hand keep still while a loaded arm is raised and lowered, and knocked about?

Run it with `myotwin run examples/scenarios/commute.py`.
"""

from collections.abc import Iterator
from math import degrees

from hal import Goal
from scenarios import Scenario, Script

POSTURES = ["e0s0", "e90s0", "e90s90", "e90s0"] * 2
EACH_S = 2.0


class Commute(Script):
    def play(self) -> Iterator[Goal]:
        for number in range(len(POSTURES)):
            before = self.state.pose
            yield from self.hold(Goal("Move the arm, and keep the hand relaxed", trial=number), EACH_S)
            drift = max(abs(after - start) for after, start in zip(self.state.pose, before, strict=True))
            self.trials.append({"trial": number, "drift_deg": degrees(drift)})

    def metrics(self) -> dict[str, float | None]:
        return {"worst_drift_deg": max((trial["drift_deg"] for trial in self.trials), default=None)}


SCENARIO = Scenario(
    "commute",
    Commute,
    conditions={"load_kg": 1.0, "stretch": 1.0, "taps": 0.5},
    timeline=[(EACH_S * number, {"posture": posture}) for number, posture in enumerate(POSTURES)],
)
