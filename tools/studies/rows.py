"""One finding about people, beside the twin's figure."""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from myotwin.sweep.statistics import estimate

RESAMPLES = 2000


class Figure(NamedTuple):
    """A figure of the twin, with its 95 % interval over subjects."""

    value: float
    low: float
    high: float


Role = Literal["fit", "order", "predict"]
Verdict = Literal["met", "missed", "unclear"]
Side = Literal["above", "below"]


class Row(NamedTuple):
    """One line of the validation table.

    Attributes:
        name: What is measured, as a path.
        role: The twin was tuned to a `fit` row, must show an `order` row's direction, and never saw a `predict` row.
        people: Their figure, their range or the direction that they show; None where there is none to compare with.
        twin: The twin's figure; None if no subject gave one.
        interval: Its 95 % interval over subjects.
        unit: Of `people` and `twin`.
        criterion: What we ask of the twin. It is ours, and no finding about people.
        verdict: "unclear" if the figure is too noisy to tell; None where there is no criterion.
    """

    name: str
    role: Role
    people: float | str | None
    twin: float | None
    interval: tuple[float, float] | None
    unit: str
    criterion: str | None = None
    verdict: Verdict | None = None

    @property
    def met(self) -> bool | None:
        """None where there is no verdict, or an unclear one."""
        return {"met": True, "missed": False}.get(self.verdict or "")


Values = Sequence[float | None] | Figure
"""One value for each subject, of which the mean is taken, or a figure from `pooled`."""


def level(name: str, role: Role, people: float | None, values: Values, within: float, unit: str = "") -> Row:
    """A row that is met if the twin is no further than `within` from people."""
    twin, interval = _summary(values)
    if people is None:
        return Row(name, role, None, twin, interval, unit)
    verdict = _in_band(twin, interval, people - within, people + within)
    return Row(name, role, people, twin, interval, unit, f"within {within:.3g}", verdict)


def fit(name: str, people: float, values: Values, within: float, unit: str = "") -> Row:
    """A `level` that the twin was tuned to."""
    return level(name, "fit", people, values, within, unit)


def predict(name: str, values: Values, unit: str = "") -> Row:
    """A row that nothing was tuned to, and that has no figure of people's to be compared with."""
    return Row(name, "predict", None, *_summary(values), unit)


def in_range(name: str, role: Role, low: float, high: float, values: Values, unit: str = "") -> Row:
    """A row that is met if the twin falls within people's range."""
    twin, interval = _summary(values)
    verdict = _in_band(twin, interval, low, high)
    return Row(name, role, f"{low:g} to {high:g}", twin, interval, unit, "in that range", verdict)


def bounded(
    name: str, role: Role, side: Side, bound: float, values: Values, unit: str = "", people: float | None = None
) -> Row:
    """A row that is met if the whole interval lies on one side of a bound, and missed if it lies on the other."""
    twin, interval = _summary(values)
    low, high = (bound, inf) if side == "above" else (-inf, bound)
    return Row(name, role, people, twin, interval, unit, f"{side} {bound:g}", _wholly_in(interval, low, high))


def order(name: str, side: Side, differences: Values, unit: str = "") -> Row:
    """A row for an effect of which only the direction is known."""
    return bounded(name, "order", side, 0, differences, unit)._replace(people=f"{side} 0")


def no_effect(name: str, differences: Values, margin: float, unit: str = "") -> Row:
    """A row for an effect that people did not show. It is met if the whole interval lies within the margin."""
    twin, interval = _summary(differences)
    verdict = _wholly_in(interval, -margin, margin)
    return Row(name, "order", "about 0", twin, interval, unit, f"within {margin:g}, with its interval", verdict)


def _wholly_in(interval: tuple[float, float] | None, low: float, high: float) -> Verdict:
    if interval is None:
        return "unclear"
    if low < interval[0] and interval[1] < high:
        return "met"
    return "missed" if interval[1] <= low or high <= interval[0] else "unclear"


def _in_band(twin: float | None, interval: tuple[float, float] | None, low: float, high: float) -> Verdict:
    """The figure itself decides, if its interval is no wider than the band."""
    if twin is None:
        return "missed"
    if interval is None or interval[1] - interval[0] > high - low:
        return _wholly_in(interval, low, high)
    return "met" if low <= twin <= high else "missed"


def pooled(by_subject: Sequence[Sequence[Any]], statistic: Callable[[np.ndarray], float]) -> Values:
    """A statistic of all subjects' values together, with a bootstrap interval that resamples whole subjects."""
    groups = [np.asarray(values, float) for values in by_subject if len(values)]
    if not groups:
        return []
    draws = np.random.default_rng(0).integers(len(groups), size=(RESAMPLES, len(groups)))
    resampled = [statistic(np.concatenate([groups[index] for index in draw])) for draw in draws]
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    return Figure(float(statistic(np.concatenate(groups))), float(low), float(high))


def interquartile_range(values: np.ndarray) -> float:
    """The third quartile less the first."""
    first, third = np.percentile(values, [25, 75])
    return float(third - first)


def _summary(values: Values) -> tuple[float | None, tuple[float, float] | None]:
    if isinstance(values, Figure):
        return values.value, (values.low, values.high)
    found = estimate([float(value) for value in values if value is not None])
    if found is None:
        return None, None
    if found.low is None or found.high is None:
        return found.mean, None
    return found.mean, (found.low, found.high)
