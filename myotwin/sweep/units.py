"""The independent units behind a claim: the subjects, or the runs of one or two subjects."""

from collections import defaultdict
from collections.abc import Iterable
from math import exp, log
from statistics import fmean

from myotwin.sweep.row import Row

FEWEST_SUBJECTS = 3
"""Fewer tell nothing of other people. Their runs are then the units, and a claim is about those subjects alone."""
LOGARITHMIC = ("typical_time_s",)
"""These change by factors, so they are averaged and compared as logarithms."""

ByRun = dict[tuple[str, int], float]
"""By subject and seed."""


def measured(rows: Iterable[Row], metric: str) -> ByRun:
    """The metric of each run that has one."""
    values = {}
    for row in rows:
        value = row.step_ms if metric == "step_ms" else row.metrics.get(metric)
        if row.status == "ok" and value is not None:
            values[row.subject, row.seed] = value
    return values


def by_run(rows: Iterable[Row], metric: str) -> ByRun:
    """The same, as logarithms if it is among `LOGARITHMIC`."""
    return {run: scaled(metric, value) for run, value in measured(rows, metric).items()}


def scaled(metric: str, value: float) -> float:
    return log(value) if metric in LOGARITHMIC else value


def unscaled(metric: str, value: float) -> float:
    return exp(value) if metric in LOGARITHMIC else value


def less(ours: ByRun, theirs: ByRun) -> ByRun:
    """The differences in the runs that both have."""
    return {run: value - theirs[run] for run, value in ours.items() if run in theirs}


def units(values: ByRun, subjects: int) -> list[float]:
    """One value for each unit of a study that has so many `subjects` to draw on."""
    each = values if subjects < FEWEST_SUBJECTS else subject_means(values)
    return list(each.values())


def subject_means(values: ByRun) -> dict[str, float]:
    by_subject = defaultdict(list)
    for (subject, _), value in values.items():
        by_subject[subject].append(value)
    return {subject: fmean(each) for subject, each in by_subject.items()}
