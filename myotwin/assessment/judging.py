"""Whether a decoder holds or breaks in a test, or whether that is still unclear.

Version 2 judges one measure by its interval, again after every few subjects. Each look uses a 99 % interval, which
misleads in a given direction at most 0.5 % of the time. There are at most ten looks, so wherever the looking stops,
the chance of a wrong verdict stays under 5 %. Where a few subjects fail utterly, it can be a little more.
"""

from collections.abc import Sequence
from functools import partial
from math import sqrt
from statistics import fmean
from typing import Literal, NamedTuple

from myotwin.assessment.battery import Test
from myotwin.output.metrics import describe, shown
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Estimate, estimate
from myotwin.sweep.units import FEWEST_SUBJECTS, by_run, scaled, units, unscaled

Status = Literal["holds", "breaks", "unclear"]

TAIL = 0.005
PRIOR_UNITS = 5  # the weight of a criterion's `spread`, beside that of the units that were seen
SECOND_METRIC = {"rest": "unintended_deg_per_min", "clothespin": "pins_per_minute"}

# Version 1 judges plain means by these.
LEAST_SUCCESS = 0.8
LEAST_TAC_SUCCESS = 0.7
MOST_SLOWING = 1.5
MOST_DRIFT_DEG_PER_MIN = 60.0


class Criterion(NamedTuple):
    """What a task is judged by.

    Attributes:
        metric: The measure.
        limit: Its value between holding and breaking.
        spread: A cautious SD between subjects, for a decoder at that limit.
        highest: The greatest value that the task allows.
    """

    metric: str
    limit: float
    spread: float
    highest: float

    def lead(self, value: float) -> float:
        """How many spreads a value lies on the good side of the limit."""
        beyond = scaled(self.metric, value) - scaled(self.metric, self.limit)
        return describe(self.metric).better * beyond / self.spread


# With two-site control, people take 6 to 7 s to reach, and 26 s for a pin after practice (Sartori 2018).
# With a classifier, they take about 8.5 s to hold a target (Teh and Hargrove 2020).
# Under artefacts, they take 2.4 s to complete a motion (BioPatRec's published trials).
CRITERIA = {
    "reach": Criterion("typical_time_s", limit=8.0, spread=0.5, highest=20.0),
    "tac": Criterion("typical_time_s", limit=10.0, spread=0.5, highest=20.0),
    "clothespin": Criterion("typical_time_s", limit=40.0, spread=0.5, highest=90.0),
    "grasps": Criterion("typical_time_s", limit=30.0, spread=0.5, highest=60.0),
    "motion-test": Criterion("typical_time_s", limit=2.4, spread=0.5, highest=10.0),
    "rest": Criterion("success_rate", limit=0.7, spread=sqrt(0.7 * 0.3), highest=1.0),  # no share spreads more
}


class Score(NamedTuple):
    """One decoder in one test.

    Attributes:
        success: The share of its trials that succeeded.
        second: The median time, the pins moved, or the travel at rest.
        fault: Why it breaks, if it does.
        status: The verdict.
        trials: How many that rests on.
        subjects: How many did them.
        measure: That of the test's criterion, with the interval that gave the verdict.
    """

    success: Estimate | None
    second: Estimate | None
    fault: str | None
    status: Status
    trials: int
    subjects: int
    measure: Estimate | None


def second_metric(scenario: str) -> str:
    return SECOND_METRIC.get(scenario, "median_time_s")


def judge(test: Test, rows: Sequence[Row], population: int) -> Score:
    """By version 2, from one decoder's runs. There is a `population` of so many subjects to draw on."""
    criterion = CRITERIA[test.scenario]
    score = _unjudged(test, rows)
    values = units(by_run(rows, criterion.metric), population)
    if score.fault:
        return score
    measure = repeated_interval(values, criterion.spread)
    side = measure.side(scaled(criterion.metric, criterion.limit)) * describe(criterion.metric).better
    measure = measure.mapped(partial(unscaled, criterion.metric)).within(0, criterion.highest)
    if side >= 0:
        return score._replace(status="holds" if side else "unclear", measure=measure)
    figure = shown(criterion.metric, round(measure.mean, 2))
    fault = f"it stays still in {figure} of the trials" if test.scenario == "rest" else f"a trial takes {figure}"
    return score._replace(fault=fault, measure=measure)


def repeated_interval(values: Sequence[float], spread: float) -> Estimate:
    """Student's interval for one look. A few subjects may agree by luck, so their SD is drawn towards `spread`."""
    from scipy.special import stdtrit

    mean = fmean(values)
    freedom = len(values) - 1 + PRIOR_UNITS
    squares = sum((value - mean) ** 2 for value in values) + PRIOR_UNITS * spread**2
    half = float(stdtrit(freedom, 1 - TAIL)) * sqrt(squares / freedom / len(values))
    return Estimate(mean, mean - half, mean + half, len(values))


def judge_by_means(test: Test, rows: Sequence[Row], baseline: Sequence[Row]) -> Score:
    """By version 1, which knows no "unclear". `baseline` has the same decoder's short, undisturbed reaches."""
    score = _unjudged(test, rows)
    if score.fault or not (score.success and score.second):
        return score
    usual = _mean(baseline, "median_time_s")
    least = LEAST_TAC_SUCCESS if test.scenario == "tac" else LEAST_SUCCESS
    if test.scenario == "rest":
        if score.second.mean > MOST_DRIFT_DEG_PER_MIN:
            return score._replace(fault=f"the prosthesis moves {score.second.mean:.0f} degrees a minute")
    elif round(score.success.mean, 9) < least:
        return score._replace(fault=f"{shown('success_rate', score.success.mean)} of a subject's trials succeed")
    elif test.conditions and usual and score.second.mean > MOST_SLOWING * usual.mean:
        return score._replace(fault=f"it takes {score.second.mean / usual.mean:.1f} times as long as undisturbed")
    return score._replace(status="holds")


def _unjudged(test: Test, rows: Sequence[Row]) -> Score:
    """The figures, as of a break. `fault` is set if there is nothing to judge."""
    success = _mean(rows, "success_rate")
    second = _mean(rows, second_metric(test.scenario))
    fault = None
    if failed := sum(row.status != "ok" for row in rows):
        fault = f"{failed} of its runs ended with an error"
    elif success is None or second is None:
        fault = "no trial was scored"
    trials = round(sum(row.metrics.get("trials") or 0 for row in rows))
    return Score(success, second, fault, "breaks", trials, len({row.subject for row in rows}), None)


def _mean(rows: Sequence[Row], metric: str) -> Estimate | None:
    found = estimate(units(by_run(rows, metric), FEWEST_SUBJECTS))
    return found and found.within(*describe(metric).bounds)
