"""Teh and Hargrove 2020: target achievement by arm position and load. doi:10.1109/TNSRE.2020.2991643"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

import decoders
import scenarios
from decoders import Decoder
from hal import Goal
from scenarios import Setup, Stage
from scenarios.scenario import Trial
from scenarios.tasks.dynamic import Holds
from scenarios.tasks.reach import mean_of
from scenarios.tasks.tac import Tac
from tools.studies.cohort import Cohort, experienced
from tools.studies.rows import Row, bounded, fit, pooled
from tools.studies.sitting import completion, sit, successful_times
from twin.body.arm import POSTURE_CHANGE_S

COMPLETION = {"e90s0": 77, "e90f90": 37, "e0s0": 50, "e0f90": 39}
OTHER_GROUPS = {
    "intact/dynamic": {"e90s0": 94.4, "e90f90": 86.9, "e0s0": 93.3, "e0f90": 89.3},
    "amputee/static": {"e90s0": 79.6, "e90f90": 76.9, "e0s0": 65.3, "e0f90": 58.3},
}
STOPPING = {"e90s0": 36, "e90f90": 11, "e0s0": 25, "e0f90": 11}
BY_LOAD = {0.0: 58, 0.4: 54, 0.6: 41}
WORST_AND_BEST = (19, 83)
TIME_QUARTILES_S = {25: 4.9, 50: 6.6, 75: 10.2}
POINTS, TIME_SHARE = 10, 0.25  # how near a fit must come

POSTURES = tuple(COMPLETION)
LOADS_KG = tuple(BY_LOAD)
BRACED = {"brace": True}
LDA: dict[str, object] = {
    "band_hz": (70, 300),
    "ar_order": 6,
    "window_s": 0.2,
    "shrinkage": 0.001,
    "confidence": 0,
    "speed": "proportional",
    "ramp_s": 0.5,
}
THREE_DOFS = ("flexion", "pronation", "grip")
TWO_DOFS = ("pronation", "grip")
TESTS = 2  # the study had three, one for each load
PRACTICE_S = 300.0  # the study had at least two practice tests, which take longer still
AMPUTEES_EXPERIENCE_H = 0.64  # fitted


class Positions(Tac):
    """Tests that each have every direction once in every posture. The load changes from trial to trial."""

    def __init__(self, stage: Stage, postures: Sequence[str], loads_kg: Sequence[float], turn: int) -> None:
        super().__init__(stage)
        self._postures = postures
        self._loads_kg = loads_kg
        self._turn = turn

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame. `turn` rotates the postures and the loads, so that they balance over subjects."""
        for test in range(self.settings.repeats):
            for posture in np.roll(self._postures, self._turn + 2 * test).tolist():
                yield from self._in_posture(posture, self._turn + test + self._postures.index(posture))

    def _in_posture(self, posture: str, turn: int) -> Iterator[Goal]:
        twin = self.stage.twin
        assert twin
        twin.set(posture=posture)
        yield from self.home(POSTURE_CHANGE_S - 1)
        for index in self.stage.rng.permutation(len(self._targets)):
            load_kg = self._loads_kg[(index + turn) % len(self._loads_kg)]
            twin.set(load_kg=load_kg)
            yield from self.home()
            yield from self.trial(self._targets[index], self.settings.distance_deg, self.settings.width_deg)
            self.trials[-1] |= {"posture": posture, "load_kg": load_kg}


def setup_of(cohort: Cohort, subject: str, protocol: str = "static") -> Setup:
    """Six pairs round the forearm, at 1 kHz."""
    return Setup(subject=subject, seed=cohort.seed, electrodes="ring-6", rate_hz=1000, protocol=protocol)


def classifier(cohort: Cohort, setup: Setup, **changes: object) -> Decoder:
    """The study's LDA, calibrated on five holds of each class, with any options changed."""
    return decoders.calibrate("lda", [cohort.recording(setup, Holds, BRACED)], LDA | changes)


def trials_of(
    cohort: Cohort,
    subject: str,
    protocol: str = "static",
    postures: Sequence[str] = POSTURES,
    loads_kg: Sequence[float] = LOADS_KG,
    tests: int = TESTS,
) -> list[Trial]:
    """One subject's trials, each with its `posture` and `load_kg`."""
    turn = int(subject.removeprefix("random-")) // 2
    # Four of the six amputees had no wrist flexion.
    dofs = TWO_DOFS if subject in cohort.amputees and turn % 3 else THREE_DOFS
    setup = setup_of(cohort, subject, protocol)
    if subject in cohort.amputees:
        setup = replace(setup, subject=experienced(subject, AMPUTEES_EXPERIENCE_H))
    decoder = classifier(cohort, setup, dofs=dofs)
    scenario = replace(scenarios.find("tac"), task=partial(Positions, postures=postures, loads_kg=loads_kg, turn=turn))
    return sit(scenario, decoder, replace(setup, practice_s=PRACTICE_S), BRACED | {"repeats": tests})


def rows(cohort: Cohort) -> list[Row]:
    """Intact people after static and dynamic calibration, and amputees after static calibration."""
    found = []
    if cohort.wants("intact/static"):
        found += fitted_rows(cohort.each(trials_of, cohort.intact))
    if cohort.wants("intact/dynamic"):
        found += _by_posture("intact/dynamic", cohort.each(partial(trials_of, protocol="dynamic"), cohort.intact))
    if cohort.wants("amputee/static"):
        found += _by_posture("amputee/static", cohort.each(trials_of, cohort.amputees))
    return found


def fitted_rows(subjects: list[list[Trial]]) -> list[Row]:
    """Every figure that is known of intact people after static calibration, from each subject's trials."""
    found = _by_posture("intact/static", subjects)
    usual, *others = POSTURES
    lightest, _, heaviest = LOADS_KG
    by_posture = COMPLETION[usual] - fmean(COMPLETION[posture] for posture in others)
    by_load = BY_LOAD[lightest] - BY_LOAD[heaviest]
    found.append(_cost("other-positions", by_posture, subjects, "posture", usual, others))
    found.append(_cost("600g", by_load, subjects, "load_kg", lightest, [heaviest]))

    by_person = [[completion(trials)] for trials in subjects]
    worst, best = WORST_AND_BEST
    found.append(fit("intact/static/spread/worst", worst, pooled(by_person, np.min), POINTS, "%"))
    found.append(fit("intact/static/spread/best", best, pooled(by_person, np.max), POINTS, "%"))

    times_s = [successful_times(trials) for trials in subjects]
    for centile, people_s in TIME_QUARTILES_S.items():
        figure = pooled(times_s, partial(np.percentile, q=centile))
        found.append(fit(f"intact/static/time/centile-{centile}", people_s, figure, TIME_SHARE * people_s, "s"))

    for posture, people in STOPPING.items():
        shares = [mean_of(trials, "stopping_efficacy") for trials in _where(subjects, "posture", posture)]
        percents = [100 * share for share in shares if share is not None]
        found.append(fit(f"intact/static/stopping/{posture}", people, percents, POINTS, "%"))
    return found


def _by_posture(group: str, subjects: list[list[Trial]]) -> list[Row]:
    found = []
    for posture, people in OTHER_GROUPS.get(group, COMPLETION).items():
        rates = [completion(trials) for trials in _where(subjects, "posture", posture)]
        found.append(fit(f"{group}/{posture}", people, rates, POINTS, "%"))
    return found


def _cost(name: str, people: float, subjects: list[list[Trial]], key: str, usual: object, others: list) -> Row:
    """Each subject's loss of completion, which must be at least half of people's."""
    losses = []
    for trials in subjects:
        before = completion([trial for trial in trials if trial[key] == usual])
        losses.append(before - completion([trial for trial in trials if trial[key] in others]))
    return bounded(f"intact/static/cost/{name}", "fit", "above", people / 2, losses, "points", people)


def _where(subjects: list[list[Trial]], key: str, value: object) -> list[list[Trial]]:
    """Each subject's trials that have this value. Subjects with none are left out."""
    chosen = [[trial for trial in trials if trial[key] == value] for trials in subjects]
    return [trials for trials in chosen if trials]
