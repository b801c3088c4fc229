"""From the battery's runs to what they show: each test's outcome, and how the decoders rank."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from myotwin.assessment import battery
from myotwin.assessment.battery import Disturbance, Part
from myotwin.output.metrics import shown
from myotwin.sweep.plan import Plan, level_text
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Cell, Estimate, Population, estimate

SECOND_METRIC = {"rest": "unintended_deg_per_min", "clothespin": "pins_per_minute"}


class Score(NamedTuple):
    """One decoder in one test. `fault` says why it breaks there, if it does."""

    success: Estimate | None
    second: Estimate | None
    fault: str | None


class Outcome(NamedTuple):
    """One test of the battery.

    Attributes:
        label: The test in plain words.
        scenario: Its scenario.
        conditions: Its `--set` values.
        metric: What `Score.second` is.
        scores: By decoder.
        command: Repeats the assessed decoder's worst run.
    """

    label: str
    scenario: str
    conditions: dict[str, object]
    metric: str
    scores: dict[str, Score]
    command: str


class Standing(NamedTuple):
    """A decoder over all tests. The leads are the assessed decoder's over this one, paired by subject."""

    decoder: str
    success: Estimate | None
    time_s: Estimate | None
    breaks: int
    success_lead: Estimate | None
    time_lead_s: Estimate | None


class Group(NamedTuple):
    """The findings on the simulated subjects, or on the recorded ones. `ranking` starts with the best."""

    recorded: bool
    subjects: list[str]
    outcomes: list[Outcome]
    ranking: list[Standing]


Swept = tuple[Part, Plan, Sequence[Row]]
BySubject = dict[str, dict[str, list[float]]]


def summarise(swept: Sequence[Swept], recorded: bool, argument: str) -> Group:
    """The first decoder of the plans is the assessed one, and `argument` is its name on a command line."""
    outcomes = []
    successes: BySubject = defaultdict(lambda: defaultdict(list))
    times: BySubject = defaultdict(lambda: defaultdict(list))
    for part, plan, rows in swept:
        population = Population(plan, rows)
        for label, disturbance in _tests(part):
            changes = {disturbance.key: disturbance.level} if disturbance else {}
            conditions = tuple((dict(plan.baseline(part.scenario)) | changes).items())
            cells = {decoder: Cell(part.scenario, decoder, conditions) for decoder in plan.decoders}
            metric = SECOND_METRIC.get(part.scenario, "median_time_s")
            scores = {decoder: _score(population, cell, metric) for decoder, cell in cells.items()}
            worst = _worst_subject(population, cells[plan.decoders[0]], metric)
            command = _command(plan, part, changes, worst, argument)
            outcomes.append(Outcome(label, part.scenario, dict(changes), metric, scores, command))
            for decoder, cell in cells.items():
                reached = population.by_subject(cell, "success_rate")
                for subject in plan.subjects:  # a run that failed, or scored nothing, succeeded in nothing
                    successes[decoder][subject].append(reached.get(subject, 0.0))
                if part.scenario == "reach":
                    for subject, time_s in population.by_subject(cell, "median_time_s").items():
                        times[decoder][subject].append(time_s)
    decoders = swept[0][1].decoders
    subjects = list(successes[decoders[0]])
    return Group(recorded, subjects, outcomes, _ranking(decoders, outcomes, successes, times))


def _tests(part: Part) -> Iterator[tuple[str, Disturbance | None]]:
    if part.label:
        yield part.label, None
    for disturbance in part.disturbances:
        yield f"{battery.VERBS[part.scenario]} {disturbance.label}", disturbance


def _score(population: Population, cell: Cell, metric: str) -> Score:
    success = population.estimate(cell, "success_rate")
    second = population.estimate(cell, metric)
    return Score(success, second, _fault(population, cell, success, second))


def _fault(population: Population, cell: Cell, success: Estimate | None, second: Estimate | None) -> str | None:
    if failed := population.failed(cell):
        return f"{failed} of its runs ended with an error"
    if success is None or second is None:
        return "no trial was scored"
    if cell.scenario == "rest":
        if second.mean <= battery.MOST_DRIFT_DEG_PER_MIN:
            return None
        return f"the prosthesis moves {second.mean:.0f} degrees a minute"
    least = battery.LEAST_TAC_SUCCESS if cell.scenario == "tac" else battery.LEAST_SUCCESS
    if round(success.mean, 9) < least:
        return f"{shown('success_rate', success.mean)} of the trials succeed"
    undisturbed = cell._replace(conditions=population.plan.baseline(cell.scenario))
    usual = population.estimate(undisturbed, "median_time_s")
    if cell.scenario == "reach" and usual and second.mean > battery.MOST_SLOWING * usual.mean:
        return f"it takes {second.mean / usual.mean:.1f} times as long as undisturbed"
    return None


def _worst_subject(population: Population, cell: Cell, metric: str) -> str:
    successes = population.by_subject(cell, "success_rate")
    seconds = population.by_subject(cell, metric)
    sign = 1 if metric == "pins_per_minute" else -1

    def merit(subject: str) -> tuple[float, float]:
        return successes.get(subject, -1.0), sign * seconds.get(subject, 0.0)

    return min(population.plan.subjects, key=merit)


def _command(plan: Plan, part: Part, changes: Mapping[str, object], subject: str, argument: str) -> str:
    words = ["myotwin", "run", part.scenario, "--decoder", argument, "--subject", subject]
    for key, value in plan.options.get(plan.decoders[0], {}).items():
        words += ["--option", f"{key}={value}"]
    for key, level in changes.items():
        words += ["--set", f"{key}={level_text(level)}"]  # type: ignore[arg-type]
    if part.duration_s:
        words += ["--duration", f"{part.duration_s:g}"]
    if plan.electrodes:
        words += ["--electrodes", plan.electrodes]
    if plan.hand:
        words += ["--hand", plan.hand]
    if plan.rate_hz != Plan.model_fields["rate_hz"].default:
        words += ["--rate", f"{plan.rate_hz:g}"]
    if plan.protocol != "static":
        words += ["--protocol", plan.protocol]
    return shlex.join(words)


def _ranking(
    decoders: Sequence[str], outcomes: Sequence[Outcome], successes: BySubject, times: BySubject
) -> list[Standing]:
    standings = []
    for decoder in decoders:
        breaks = sum(outcome.scores[decoder].fault is not None for outcome in outcomes)
        standings.append(
            Standing(
                decoder,
                _mean(successes[decoder], highest=1.0),
                _mean(times[decoder]),
                breaks,
                _difference(successes[decoders[0]], successes[decoder]),
                _difference(times[decoder], times[decoders[0]]),
            )
        )

    def merit(standing: Standing) -> tuple[float, float]:
        success = round(standing.success.mean, 2) if standing.success else 0.0
        return -success, standing.time_s.mean if standing.time_s else float("inf")

    return sorted(standings, key=merit)


def _mean(values: Mapping[str, Sequence[float]], highest: float = float("inf")) -> Estimate | None:
    found = estimate([fmean(each) for each in values.values()])
    return found and found.within(0.0, highest)


def _difference(ours: Mapping[str, Sequence[float]], theirs: Mapping[str, Sequence[float]]) -> Estimate | None:
    return estimate([fmean(ours[subject]) - fmean(theirs[subject]) for subject in ours if subject in theirs])
