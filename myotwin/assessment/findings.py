"""From the battery's runs to what they show: each test's outcome, and how the decoders rank."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from math import inf
from statistics import fmean
from typing import NamedTuple

from myotwin.assessment.judging import CRITERIA, Score, judge, judge_by_means, second_metric
from myotwin.assessment.rounds import Series
from myotwin.output.metrics import describe
from myotwin.sweep.plan import Plan, level_text
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Estimate, estimate
from myotwin.sweep.units import FEWEST_SUBJECTS, ByRun, by_run, less, units, unscaled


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
    """A decoder over the runs that all the decoders did.

    Attributes:
        decoder: Its name.
        success: The mean over all tests of the share of trials that succeed.
        time_s: For a reach, over the tests of reaching: the typical time, or in version 1 the median.
        breaks: In how many tests.
        success_lead: The assessed decoder's over this one, paired by subject.
        time_lead_s: The same, in time.
        still: The share of its trials of rest in which it stayed still.
    """

    decoder: str
    success: Estimate | None
    time_s: Estimate | None
    breaks: int
    success_lead: Estimate | None
    time_lead_s: Estimate | None
    still: Estimate | None


class Group(NamedTuple):
    """The findings on the simulated subjects, or on the recorded ones. `ranking` starts with the best."""

    recorded: bool
    subjects: list[str]
    outcomes: list[Outcome]
    ranking: list[Standing]


def summarise(everything: Sequence[Series], version: int, argument: str) -> Group:
    """The first decoder of the plans is the assessed one, and `argument` is its name on a command line."""
    decoders = everything[0].plan.decoders
    tests = [series for series in everything if series.test.label]
    baselines = [series for series in everything if not series.test.label]

    def score(series: Series, decoder: str) -> Score:
        if version == 1:
            usual = [row for baseline in baselines for row in baseline.of(decoder)]
            return judge_by_means(series.test, series.of(decoder), usual)
        return judge(series.test, series.of(decoder), len(series.plan.subjects))

    outcomes = []
    for series in tests:
        label, scenario, conditions, *_ = series.test
        scores = {decoder: score(series, decoder) for decoder in decoders}
        command = _command(series.plan, _worst_run(series), argument)
        outcomes.append(Outcome(str(label), scenario, dict(conditions), second_metric(scenario), scores, command))
    subjects = dict.fromkeys(row.subject for series in tests for row in series.rows)
    return Group(everything[0].recorded, list(subjects), outcomes, _ranking(tests, outcomes, version))


def _worst_run(series: Series) -> Row:
    scenario = series.test.scenario
    metrics = (CRITERIA[scenario].metric, second_metric(scenario))

    def merit(row: Row) -> list[float]:
        values = {metric: row.metrics.get(metric) for metric in metrics if row.status == "ok"}
        return [-inf if value is None else describe(metric).better * value for metric, value in values.items()]

    return min(series.of(series.plan.decoders[0]), key=merit)


def _command(plan: Plan, run: Row, argument: str) -> str:
    words = ["myotwin", "run", run.scenario, "--decoder", argument, "--subject", run.subject]
    for key, value in plan.options.get(run.decoder, {}).items():
        words += ["--option", f"{key}={value}"]
    for key, level in run.conditions.items():
        words += ["--set", f"{key}={level_text(level)}"]
    flags = {
        "--seed": run.seed,
        "--calibration-seed": run.seed and "0",
        "--trials": plan.trials,
        "--duration": plan.duration_s,
        "--electrodes": plan.electrodes,
        "--hand": plan.hand,
        "--rate": plan.rate_hz != Plan.model_fields["rate_hz"].default and plan.rate_hz,
        "--protocol": plan.protocol != "static" and plan.protocol,
    }
    for flag, given in flags.items():
        if given:
            words += [flag, level_text(given)]
    return shlex.join(words)


def _ranking(tests: Sequence[Series], outcomes: Sequence[Outcome], version: int) -> list[Standing]:
    """By the time for a reach; in version 1, by success first."""
    decoders = tests[0].plan.decoders
    population = FEWEST_SUBJECTS if version == 1 else len(tests[0].plan.subjects)
    time_metric = "median_time_s" if version == 1 else "typical_time_s"
    reaching = _of("reach", tests) or _of("tac", tests)
    rivals = 1 if version == 1 else max(len(decoders) - 1, 1)  # the best of them is singled out afterwards

    successes = {name: _over(tests, name, "success_rate", failed=0.0) for name in decoders}
    stills = {name: _over(_of("rest", tests), name, "success_rate", failed=0.0) for name in decoders}
    times = {name: _over(reaching, name, time_metric) for name in decoders}
    in_seconds = partial(unscaled, time_metric)
    times_s = {name: {run: in_seconds(time) for run, time in times[name].items()} for name in decoders}

    def mean(values: ByRun, among: int = 1) -> Estimate | None:
        return estimate(units(values, population), among)

    standings = []
    for name in decoders:
        success, time, still = mean(successes[name]), mean(times[name]), mean(stills[name])
        standing = Standing(
            decoder=name,
            success=success and success.within(0, 1),
            time_s=time and time.mapped(in_seconds).within(0, inf),
            breaks=sum(outcome.scores[name].status == "breaks" for outcome in outcomes),
            success_lead=mean(less(successes[decoders[0]], successes[name]), rivals),
            time_lead_s=mean(less(times_s[name], times_s[decoders[0]]), rivals),
            still=still and still.within(0, 1),
        )
        standings.append(standing)

    def merit(standing: Standing) -> tuple[float, float]:
        success = round(standing.success.mean, 2) if standing.success and version == 1 else 0.0
        return -success, standing.time_s.mean if standing.time_s else inf

    return sorted(standings, key=merit)


def _of(scenario: str, tests: Sequence[Series]) -> list[Series]:
    return [series for series in tests if series.test.scenario == scenario]


def _over(tests: Sequence[Series], decoder: str, metric: str, failed: float | None = None) -> ByRun:
    """The mean over the tests, in each run of the first round. One without the metric counts as `failed`."""
    values = defaultdict(list)
    for series in tests:
        rows = [row for row in series.first_round if row.decoder == decoder]
        own = by_run(rows, metric)
        for row in rows:
            run = row.subject, row.seed
            if (value := own.get(run, failed)) is not None:
                values[run].append(value)
    return {run: fmean(each) for run, each in values.items()}
