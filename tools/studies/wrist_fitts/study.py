"""Each person's own twin does the study's cursor task, with each of its three decoders."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy.stats import spearmanr

import scenarios
from hal import Goal, InputError
from hal.files import read
from scenarios import Setup
from scenarios.scenario import Trial
from scenarios.tasks.cursor import CentreOut
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, bounded, level, no_effect, pooled
from tools.studies.sitting import completion, mean_time, path_efficiency, sit
from tools.studies.wrist_fitts.files import read_results, read_settings
from tools.studies.wrist_fitts.regressors import MOTIONS, REGRESSIONS, Examples, Stepping
from twin.recorded import build

FITTED_PEOPLE = ("s3", "s5", "s7", "s9", "s11")
TARGETS = {"layout": "square", "directions": 8, "distances": (0.3, 0.6), "radius": 0.075, "repeats": 2}
TRAVEL_PER_STEP = 0.16
DWELL_STEPS, LIMIT_STEPS = 10, 150
COUNTED_STEP_S = 0.1  # the study's results count every step as this, however long it took
PRACTICE_TARGETS = 10  # assumed
WITHIN_S, WITHIN_POINTS, WITHIN_EFFICIENCY = 1.0, 10, 0.1
BIAS_S = 0.5
LEAST_CORRELATION = 0.5

Runs = dict[str, list[list[Trial]]]
"""By decoder, the trials of each of one person's runs."""


class Practised(CentreOut):
    """A few targets that do not count come first."""

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        for goal in self.round():
            if len(self.trials) == PRACTICE_TARGETS:
                break
            yield goal
        self.trials.clear()
        yield from super().play()


def rows(cohort: Cohort) -> list[Row]:
    """Every run's time, success and path; and, if the people's own results are there, how well they were predicted."""
    people = _people(cohort)
    assert cohort.data
    results = read_results(cohort.data / "results.csv")
    runs = dict(zip(people, cohort.each(runs_of, people), strict=True))
    found = []
    times_s: dict[str, list[tuple[float, float]]] = {}  # by person: the twin's, and their own
    for person, by_decoder in runs.items():
        role = "fit" if person in FITTED_PEOPLE else "predict"
        for decoder, sittings in by_decoder.items():
            name = f"{person}/{decoder}"
            own = results.get(name.lower(), {})
            times = [mean_time(trials) for trials in sittings]
            successes = [completion(trials) for trials in sittings]
            paths = [path_efficiency(trials) for trials in sittings]
            found.append(level(f"{name}/time", role, own.get("time"), times, WITHIN_S, "s"))
            found.append(level(f"{name}/success", role, own.get("success"), successes, WITHIN_POINTS, "%"))
            found.append(level(f"{name}/path-efficiency", role, own.get("path"), paths, WITHIN_EFFICIENCY))
            if own:
                times_s.setdefault(person, []).append((fmean(times), own["time"]))
    return found + _agreement(times_s)


def runs_of(cohort: Cohort, person: str) -> Runs:
    """One person's runs, with their times as the study counts them."""
    assert cohort.data
    folder = cohort.data / person
    maxima, steps_s = read_settings(folder / "study.json")
    training = [(path.name.split("-")[1], read(path)) for path in sorted(folder.glob("train-*"))]
    if missing := {*MOTIONS, "rest"} - {motion for motion, _ in training}:
        raise InputError(f"{folder} has no file train-{min(missing)}-*.")
    played = [read(path) for path in sorted(folder.glob("test-*"))]
    subject = build(played, [recording for _, recording in training], person)
    examples = Examples.of(training)
    scenario = replace(scenarios.find("cursor"), task=Practised)

    runs: Runs = {}
    for name, fit in REGRESSIONS.items():
        if not cohort.wants(f"{person}/{name}") and not cohort.wants("all/"):
            continue
        step_s = steps_s[name]
        decoder = Stepping(fit(examples, maxima), step_s)
        timing = {"gain": TRAVEL_PER_STEP / step_s, "dwell_s": DWELL_STEPS * step_s, "limit_s": LIMIT_STEPS * step_s}
        runs[name] = []
        for repeat in range(cohort.repeats):
            setup = Setup(subject=subject, seed=cohort.seed * cohort.repeats + repeat)  # type: ignore[arg-type]
            trials = sit(scenario, decoder, setup, TARGETS | timing)
            runs[name].append([trial | {"time_s": trial["time_s"] * COUNTED_STEP_S / step_s} for trial in trials])
    return runs


def _agreement(times_s: dict[str, list[tuple[float, float]]]) -> list[Row]:
    if len(times_s) < 2:
        return []
    role = "fit" if times_s.keys() & set(FITTED_PEOPLE) else "predict"
    pairs = list(times_s.values())
    errors = [np.subtract(*np.transpose(runs)) for runs in pairs]
    sizes = [float(np.abs(each).mean()) for each in errors]
    biases = [float(each.mean()) for each in errors]
    correlation = pooled(pairs, lambda runs: spearmanr(*runs.T).statistic)
    return [
        bounded("all/time/mean-error", role, "below", WITHIN_S, sizes, "s"),
        no_effect("all/time/bias", biases, BIAS_S, "s")._replace(role=role, people=None),
        bounded("all/time/rank-correlation", role, "above", LEAST_CORRELATION, correlation),
    ]


def _people(cohort: Cohort) -> list[str]:
    if cohort.data is None:
        raise InputError("wrist-fitts needs its recordings. Give --data DIR, a folder with one folder for each person.")
    names = [path.parent.name for path in cohort.data.glob("*/study.json")]
    if not names:
        raise InputError(f"{cohort.data} has no person of wrist-fitts: a folder with study.json, train-* and test-*.")
    wanted = [name for name in names if cohort.wants(f"{name}/") or cohort.wants("all/")]
    return sorted(wanted, key=lambda name: (len(name), name))
