"""Sartori 2018: the times of reaching. `nms` is not the paper's decoder, so it has no mark."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import decoders
from decoders import Decoder
from decoders.donning.update import updatable
from hal import Goal
from myotwin.inputs.updating import brief_calibration
from scenarios import Reach, Scenario, Setup, Stage
from scenarios.scenario import Trial
from scenarios.tasks.reach import WRIST, axis_targets, diagonal_targets
from tools.studies.cohort import Cohort, experienced
from tools.studies.rows import Row, Values, fit, in_range, interquartile_range, pooled, predict
from tools.studies.sitting import Sitting, sit
from twin.body.arm import POSTURE_CHANGE_S

CLASSIC_S = {"e0s0": 7.1, "e90s0": 6.2, "e90s90": 5.9}
MODEL_S = {"e0s0": 3.1, "e90s0": 3.4, "e90s90": 3.3}
SINGLE_DOF_S = 2.25
SPREAD_S = (2, 4)
WITHIN = 0.2
TARGETS_PER_POSTURE = 8
PRACTICE_S = 20.0
EXPERIENCE_H = 0.25  # fitted; each of the paper's subjects reached 168 targets, which takes about this long
MUSCLE_MODELS = ("nms-2018", "nms")
NEXT_DAY = {"day": 1}


class InPostures(Reach):
    """Eight diagonal targets in each of the paper's postures."""

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, diagonal_targets(stage))

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        assert self.stage.twin
        for posture in self.stage.rng.permutation(list(CLASSIC_S)).tolist():
            self.stage.twin.set(posture=posture)
            yield from self.home(POSTURE_CHANGE_S - 1)
            for target in diagonal_targets(self.stage)[:TARGETS_PER_POSTURE]:
                yield from self.home()
                yield from self.attempt(target)
                self.trials[-1]["posture"] = posture


def rows(cohort: Cohort) -> list[Row]:
    """Median times by posture, and the interquartile range over all. A failure counts as the time limit."""
    found = []
    for name, people in {"classic": CLASSIC_S, "nms-2018": MODEL_S, "nms": None}.items():
        if not cohort.wants(f"{name}/reach"):
            continue
        sittings = cohort.each(partial(sitting_of, name=name), cohort.mixed)
        for posture in CLASSIC_S:
            label = f"{name}/reach/{posture}"
            median = pooled(_times(sittings, "diagonal", posture), np.median)
            found.append(_time(label, people[posture], median) if people else predict(label, median, "s"))
        if people:
            spread = pooled(_times(sittings, "diagonal"), interquartile_range)
            found.append(in_range(f"{name}/reach/interquartile-range", "fit", *SPREAD_S, spread, "s"))
        if name == "nms-2018":
            single = pooled(_times(sittings, "single"), np.median)
            found.append(_time(f"{name}/reach/single-dof", SINGLE_DOF_S, single))
    return found


def on_the_day(cohort: Cohort, subject: str, name: str, **options: object) -> tuple[Decoder, Setup, dict[str, int]]:
    """A decoder as it is on the day of the tests, with that day's setup and conditions.

    Classic control is set up on the day. A muscle model was calibrated on an earlier one, and is updated as by
    `calibrate --from`. The paper does not say that it was; we infer it from the usual practice with such models.
    """
    setup = Setup(subject=experienced(subject, EXPERIENCE_H), seed=cohort.seed)
    decoder = cohort.decoder(name, setup, **options)
    if name not in MUSCLE_MODELS:
        return decoder, setup, {}
    update = brief_calibration(updatable(decoder), decoders.resolve(decoder), setup, NEXT_DAY)
    return decoders.update(decoder, update.record()), setup, NEXT_DAY


def sitting_of(cohort: Cohort, subject: str, name: str) -> Sitting:
    """One subject's diagonal reaches with one decoder, and for the paper's model the single-DOF ones."""
    cycle = {"dofs": WRIST} if name == "classic" else {}  # as for the pins, only the DOFs of the test
    decoder, setup, conditions = on_the_day(cohort, subject, name, **cycle)
    setup = replace(setup, practice_s=PRACTICE_S)
    sitting = {"diagonal": sit(Scenario("reach", InPostures), decoder, setup, conditions)}
    if name == "nms-2018":
        single = Scenario("reach-single", lambda stage: Reach(stage, axis_targets(stage)[::2], one_at_a_time=True))
        sitting["single"] = sit(single, decoder, setup, conditions)
    return sitting


def _time(name: str, people_s: float, median: Values) -> Row:
    return fit(name, people_s, median, WITHIN * people_s, "s")


def _times(sittings: list[Sitting], test: str, posture: str | None = None) -> list[list[float]]:
    def chosen(trial: Trial) -> bool:
        return posture is None or trial["posture"] == posture

    return [[trial["time_s"] for trial in sitting[test] if chosen(trial)] for sitting in sittings]
