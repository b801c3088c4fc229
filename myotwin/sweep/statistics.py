"""Estimates over a population. The subject is the unit: a subject's seeds are averaged first."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import sqrt
from statistics import fmean, stdev
from typing import NamedTuple

from myotwin.output.metrics import describe
from myotwin.sweep.plan import Conditions, Plan
from myotwin.sweep.row import Row
from myotwin.sweep.units import less, measured, subject_means

CONFIDENCE = 0.95
HEADLINES = (
    "success_rate",
    "median_time_s",
    "pins_per_minute",
    "time_s",
    "blocks",
    "dropped",
    "broken",
    "unintended_deg_per_min",
)


class Estimate(NamedTuple):
    """A mean over `subjects`, with its confidence interval. One subject gives no interval."""

    mean: float
    low: float | None
    high: float | None
    subjects: int

    def within(self, lowest: float, highest: float) -> "Estimate":
        """With the interval cut to the values that are possible."""
        if self.low is None or self.high is None:
            return self
        return self._replace(low=max(self.low, lowest), high=min(self.high, highest))

    def mapped(self, rising: Callable[[float], float]) -> "Estimate":
        """On another scale."""
        mean, low, high = (None if value is None else rising(value) for value in self[:3])
        return self._replace(mean=mean, low=low, high=high)  # type: ignore[arg-type]

    def side(self, of: float = 0.0) -> int:
        """1 if the whole interval lies above a value, -1 if it lies below, and else 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > of) - (self.high < of)


def estimate(values: Sequence[float], among: int = 1) -> Estimate | None:
    """Student's interval: mean +- t(0.975, n - 1) sd / sqrt(n).

    As one `among` several, it is widened by Bonferroni's rule, so that all of them hold together.
    """
    from scipy.special import stdtrit

    n = len(values)
    if n < 2:
        return Estimate(values[0], None, None, 1) if values else None
    mean = fmean(values)
    half = float(stdtrit(n - 1, 1 - (1 - CONFIDENCE) / among / 2)) * stdev(values) / sqrt(n)
    return Estimate(mean, mean - half, mean + half, n)


class Cell(NamedTuple):
    """The runs that differ only in subject and seed."""

    scenario: str
    decoder: str
    conditions: Conditions


class Population:
    """A sweep's rows, grouped into cells. Failed runs are counted, and left out of every mean.

    Args:
        plan: The sweep's.
        rows: What `carry_out` gave.
    """

    def __init__(self, plan: Plan, rows: Iterable[Row]) -> None:
        self.plan = plan
        self._rows: dict[Cell, list[Row]] = defaultdict(list)
        self._metrics: dict[str, dict[str, None]] = defaultdict(dict)
        self._known: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            self._rows[Cell(row.scenario, row.decoder, tuple(row.conditions.items()))].append(row)
            if row.status == "ok":
                given = [name for name, value in row.metrics.items() if value is not None]
                self._metrics[row.scenario].update(dict.fromkeys(given))
                self._known[row.scenario].update(row.metrics, ["step_ms"])

    def cells(self, scenario: str) -> list[Cell]:
        return [Cell(scenario, d, c) for c in self.plan.conditions(scenario) for d in self.plan.decoders]

    def metrics(self, scenario: str) -> list[str]:
        """Those that some run of the scenario gave."""
        return list(self._metrics[scenario])

    def headlines(self, scenario: str) -> list[str]:
        """The metrics that are worth a figure: the usual ones, or else the scenario's first few."""
        metrics = self.metrics(scenario)
        own = [name for name in metrics if not name.startswith(("response_", "steps_", "trials"))][:4]
        return [name for name in metrics if name in HEADLINES] or own

    def has(self, scenario: str, metric: str) -> bool:
        """Whether the scenario has this metric, even if no run gave it a value."""
        return metric in self._known[scenario]

    def unscored(self, cell: Cell, metric: str) -> int:
        """How many runs lack the metric because they ended without a trial."""
        rows = [row for row in self._rows[cell] if row.status == "ok"]
        return sum(row.metrics.get("trials") == 0 and row.metrics.get(metric, 0) is None for row in rows)

    def failed(self, cell: Cell) -> int:
        return sum(row.status != "ok" for row in self._rows[cell])

    def by_subject(self, cell: Cell, metric: str) -> dict[str, float]:
        return subject_means(measured(self._rows[cell], metric))

    def estimate(self, cell: Cell, metric: str) -> Estimate | None:
        """The interval is cut to the values that the metric can take."""
        found = estimate(list(self.by_subject(cell, metric).values()))
        return found and found.within(*describe(metric).bounds)

    def difference(self, cell: Cell, reference: str, metric: str, among: int = 1) -> Estimate | None:
        """This cell's decoder minus `reference`, paired: over the subjects and seeds that both completed."""
        ours = measured(self._rows[cell], metric)
        theirs = measured(self._rows[cell._replace(decoder=reference)], metric)
        found = estimate(list(subject_means(less(ours, theirs)).values()), among)
        lowest, highest = describe(metric).bounds
        return found and found.within(lowest - highest, highest - lowest)

    def standing(self, cell: Cell, metric: str) -> int:
        """1 if the cell's decoder is clearly better than the first, -1 if it is clearly worse, and else 0.

        That allows for every difference in the sweep, of which one in twenty would otherwise seem clear by chance.
        """
        found = self.difference(cell, self.plan.decoders[0], metric, max(self._comparisons, 1))
        return describe(metric).better * found.side() if found else 0

    @cached_property
    def _comparisons(self) -> int:
        plan = self.plan
        count = 0
        for scenario in plan.scenarios:
            judged = sum(describe(metric).better != 0 for metric in self.metrics(scenario))
            count += judged * len(plan.conditions(scenario)) * (len(plan.decoders) - 1)
        return count
