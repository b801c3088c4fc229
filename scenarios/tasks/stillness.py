"""Tasks in which the prosthesis, or its wrist, should not move."""

from collections.abc import Generator, Iterator, Sequence
from math import degrees, inf
from statistics import fmean

from hal import Goal
from scenarios.scenario import Metrics, Stage, Trial
from scenarios.tasks.reach import TOLERANCE, Reach, diagonal_targets
from scenarios.tasks.script import Script

REST_S = 5.0
REST_TRIALS = 12
BEAT_S = 60 / 50
BEATS = 10
GRIP_EFFORT = 0.1


def watch(script: Script, goals: Iterator[Goal], dofs: Sequence[str]) -> Generator[Goal, None, None]:
    """Play the goals as one trial that adds up the travel of `dofs`, and succeeds if they hardly stray."""
    trial: Trial = {"trial": len(script.trials), "success": True, "time_s": 0.0, "unintended_deg": 0.0}
    script.trials.append(trial)
    start_s = script.state.time_s
    origin = {dof: script.position(dof) for dof in dofs}
    for goal in goals:
        before = script.state
        yield goal._replace(trial=trial["trial"])
        after = script.state
        trial["time_s"] = round(after.time_s - start_s, 3)
        if travel := sum(abs(getattr(after, dof) - getattr(before, dof)) for dof in dofs):
            trial["unintended_deg"] += degrees(travel)
            strayed = max(abs(script.position(dof) - origin[dof]) for dof in dofs)
            trial["success"] &= strayed <= TOLERANCE


def stillness(trials: list[Trial]) -> Metrics:
    watched = [trial for trial in trials if "unintended_deg" in trial]
    seconds = sum(trial["time_s"] for trial in watched)
    travel_deg = sum(trial["unintended_deg"] for trial in watched)
    return {
        "success_rate": fmean(trial["success"] for trial in watched) if watched else None,
        "unintended_deg_per_min": 60 * travel_deg / seconds if seconds else None,
    }


class Rest(Script):
    """Relax. The prosthesis returns to neutral every five seconds, so that an end stop cannot hide a drift."""

    def play(self) -> Iterator[Goal]:
        settings = self.stage.settings
        trials = settings.get("trials") or (inf if settings.get("duration_s") else REST_TRIALS)
        while len(self.trials) < trials:
            yield from self.home(0 if self.trials else 0.5)
            yield from watch(self, self.hold(Goal(), REST_S), self.stage.rig.prosthesis.dofs)

    def metrics(self) -> Metrics:
        return stillness(self.trials)


class GripCrosstalk(Script):
    """Close and open the hand ten times, to a metronome, at a tenth of maximal effort. The wrist should stay put."""

    def play(self) -> Iterator[Goal]:
        yield from self.home()
        for _ in range(BEATS):
            yield from watch(self, self._cycle(), [dof for dof in self.stage.rig.prosthesis.dofs if dof != "grip"])

    def _cycle(self) -> Iterator[Goal]:
        yield from self.hold(Goal("Close the hand gently", effort={"grip": GRIP_EFFORT}), BEAT_S)
        yield from self.hold(Goal("Open the hand gently", effort={"grip": -GRIP_EFFORT}), BEAT_S)

    def metrics(self) -> Metrics:
        return stillness(self.trials)


class RestAndReach(Reach):
    """The two questions of the paper's cable test: does the prosthesis move unasked, and can it still be controlled?"""

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, diagonal_targets(stage)[:8])

    def play(self) -> Iterator[Goal]:
        for target in self._targets:
            yield from self.home()
            yield from watch(self, self.hold(Goal(), REST_S), self.stage.rig.prosthesis.dofs)
            yield from self.home(0)
            yield from self.attempt(target)

    def metrics(self) -> Metrics:
        return stillness(self.trials) | super().metrics()
