"""How the second decoder differs from the first, and how many more subjects would settle it."""

from collections.abc import Sequence
from math import ceil, expm1, log1p, sqrt
from statistics import NormalDist, fmean
from typing import NamedTuple

from myotwin.output.metrics import describe
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Estimate, estimate
from myotwin.sweep.units import LOGARITHMIC, by_run, less, units, unscaled

PRIMARY = ("time_s", "blocks", "typical_time_s", "success_rate")
"""A task's primary measure is the first of these that it has."""
NEGLIGIBLE = 0.1  # as a share of the first decoder's figure
POWER = 0.8


class Difference(NamedTuple):
    """One measure of both decoders.

    Attributes:
        measure: A metric's name.
        a: The first decoder's mean.
        b: The second's.
        change: From the first to the second: in per cent for a typical time, and else in the metric's own unit.
        margin: The size of a change that hardly matters, in the same unit.
        needed: How many units in all would show that change, or that it is negligible; None if that is not known.
    """

    measure: str
    a: float
    b: float
    change: Estimate
    margin: float
    needed: int | None

    @property
    def relative(self) -> bool:
        """Whether `change` is in per cent."""
        return self.measure in LOGARITHMIC

    @property
    def winner(self) -> int | None:
        """0 or 1 if that decoder is clearly better."""
        return {-1: 0, 1: 1}.get(describe(self.measure).better * self.change.side())

    @property
    def at_most(self) -> float | None:
        """The greatest size of change that the interval allows."""
        _, low, high, _ = self.change
        return None if low is None or high is None else max(-low, high)


def primary_measure(rows: Sequence[Row]) -> str:
    """It depends on which metrics the task has, and not on their values."""
    names = _judged(rows)
    return next((name for name in (*PRIMARY, *names) if name in names), "success_rate")


def differences(plan: Plan, rows: Sequence[Row], primary: str, among: int = 1) -> list[Difference]:
    """The primary measure's, and then the others' with intervals that allow for their number. Empty without it.

    With `among`, the task is itself one of so many.
    """
    first = _difference(plan, rows, primary, among)
    if first is None:
        return []
    others = [name for name in _judged(rows) if name != primary]
    found = (_difference(plan, rows, name, among * len(others)) for name in others)
    return [first, *filter(None, found)]


def _judged(rows: Sequence[Row]) -> list[str]:
    """The metrics for which it is known whether more is better."""
    names = dict.fromkeys(name for row in rows for name in row.metrics)
    return [name for name in names if describe(name).better]


def _difference(plan: Plan, rows: Sequence[Row], measure: str, among: int) -> Difference | None:
    a, b = (by_run([row for row in rows if row.decoder == name], measure) for name in plan.decoders)
    changes = less(b, a)
    values = units(changes, len(plan.subjects))
    change = estimate(values, among)
    if change is None:
        return None
    mean_a = fmean(units({run: a[run] for run in changes}, len(plan.subjects)))
    means = unscaled(measure, mean_a), unscaled(measure, mean_a + change.mean)
    if measure in LOGARITHMIC:
        in_per_cent = change.mapped(lambda ratio: 100 * expm1(ratio))
        return Difference(measure, *means, in_per_cent, 100 * NEGLIGIBLE, _needed(change, log1p(NEGLIGIBLE)))
    margin = NEGLIGIBLE * (1.0 if describe(measure).percent else abs(mean_a))
    return Difference(measure, *means, change, margin, _needed(change, margin))


def _needed(change: Estimate, margin: float) -> int | None:
    """If the change is as it seems, the interval must shrink until it leaves out either zero or the margin."""
    room = max(abs(change.mean), margin - abs(change.mean))
    if change.high is None or not room:
        return None
    from scipy.special import stdtrit

    count = change.subjects
    sd = (change.high - change.mean) * sqrt(count) / stdtrit(count - 1, 0.975)
    z = NormalDist().inv_cdf
    return max(ceil(((z(0.975) + z(POWER)) * sd / room) ** 2) + 2, count + 1)  # Student's t takes about two more
