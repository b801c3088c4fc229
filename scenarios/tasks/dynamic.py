"""Calibration as in Teh and Hargrove 2020: held contractions, with the arm still or moving under a load."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from hal import Frame, Goal, ProsthesisState
from scenarios.scenario import Metrics, Stage, Task, Trial
from scenarios.tasks.guided import MOTIONS, STILL
from scenarios.tasks.script import Script
from twin.body.arm import POSTURE_CHANGE_S

REPEATS = 5
HOLD_S = 2.5
ONSET_S = 0.5  # the time to settle into a contraction, before its hold begins
PAUSE_S = 1.0
EFFORT = 0.3  # a comfortable contraction

LOAD_KG = 0.4
ROUND = {
    "e0s0": "let the arm hang",
    "e0f90": "reach straight ahead",
    "e90f90": "point the forearm up",
    "e90s0": "bring the elbow to your side",
}


class Holds(Script):
    """Five holds of 2.5 s for rest and for each motion, at a comfortable effort. The prosthesis stays still."""

    def play(self) -> Iterator[Goal]:
        yield from self.home()
        for _ in range(REPEATS):
            yield from self.hold(STILL, HOLD_S)
            for dof, side in product(self.stage.rig.prosthesis.dofs, (1, -1)):
                prompt = f"{MOTIONS[dof][side > 0]}, comfortably, and hold it"
                yield from self.hold(STILL._replace(prompt=prompt, effort={dof: side * EFFORT}), ONSET_S + HOLD_S)
                yield from self.hold(STILL, PAUSE_S)


class MovingArm:
    """Plays a task while the arm goes round four postures with 400 g. The twin's arm is moved; a person is told.

    Attributes:
        inner: The task.
    """

    def __init__(self, stage: Stage, task: Task) -> None:
        self.inner = task
        self._twin = stage.twin if stage.settings["simulated"]["emg"] else None
        self._posture = ""
        if self._twin:
            self._twin.require("Calibration with a moving arm", simulated=True)
            self._twin.set(load_kg=LOAD_KG)

    @property
    def done(self) -> bool:
        return self.inner.done

    @property
    def trials(self) -> list[Trial]:
        return self.inner.trials

    def metrics(self) -> Metrics:
        return self.inner.metrics()

    def see(self, frame: Frame) -> None:
        if see := getattr(self.inner, "see", None):
            see(frame)

    def update(self, state: ProsthesisState) -> Goal:
        leg = int(state.time_s / POSTURE_CHANGE_S)
        posture = list(ROUND)[leg % len(ROUND)]
        if self._twin and posture != self._posture:
            self._twin.set(posture=posture)
        self._posture = posture
        goal = self.inner.update(state)
        return goal._replace(prompt=f"{goal.prompt}; with {1e3 * LOAD_KG:g} g, {ROUND[posture]}")


@dataclass(frozen=True)
class _Moving:
    """A class, not a closure, so that it can be pickled and its repr can key a cache."""

    protocol: Callable[[Stage], Task]

    def __call__(self, stage: Stage) -> Task:
        return MovingArm(stage, self.protocol(stage))


def moving(protocol: Callable[[Stage], Task]) -> Callable[[Stage], Task]:
    """The same calibration protocol, done while the arm moves under a load."""
    return _Moving(protocol)
