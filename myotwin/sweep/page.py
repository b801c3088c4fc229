"""The report of a sweep, finished or not."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from myotwin.pages.rendering import render
from myotwin.sweep.figures import curves_figure
from myotwin.sweep.plan import Plan
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Cell, Estimate, Population
from myotwin.sweep.summary import breaking_text, interval_text, notes, provenance
from myotwin.sweep.thresholds import HOLDING, breaking_points, judge

MAX_CONDITIONS = 100
MAX_METRICS = 16
MAX_ERRORS = 50


class Entry(NamedTuple):
    """A cell of a table. `standing` is that of `Population.standing`."""

    mean: Estimate | None
    difference: Estimate | None
    standing: int
    failed: int


def sweep_page(plan: Plan, rows: Sequence[Row]) -> str:
    population = Population(plan, rows)
    points = {(point.scenario, point.condition, point.decoder): point for point in breaking_points(population)}
    errors = Counter((row.scenario, row.decoder, row.error) for row in rows if row.status != "ok")
    return render(
        "sweep.html",
        plan=plan,
        provenance=provenance(plan),
        remarks=notes(plan, rows),
        ended=len(rows),
        planned=sum(1 for _ in plan.runs()),
        failed=errors.total(),
        errors=errors.most_common(MAX_ERRORS),
        verdicts=[judge(population, requirement) for requirement in plan.require],
        holds=plan.holds or HOLDING,
        points=points,
        lines=dict.fromkeys(names[:2] for names in points),
        parts=[_part(population, scenario) for scenario in plan.scenarios],
        interval_text=interval_text,
        breaking_text=breaking_text,
    )


def _part(population: Population, scenario: str) -> dict[str, Any]:
    plan = population.plan
    conditions = plan.conditions(scenario)
    headlines = population.headlines(scenario)
    metrics = list(dict.fromkeys([*headlines, *population.metrics(scenario)]))[:MAX_METRICS]
    return {
        "scenario": scenario,
        "conditions_cut": len(conditions) > MAX_CONDITIONS and MAX_CONDITIONS,
        "metrics": [
            {
                "name": metric,
                "figure": curves_figure(population, scenario, metric) if metric in headlines else None,
                "table": {
                    plan.label(scenario, each): [
                        _entry(population, Cell(scenario, d, each), metric) for d in plan.decoders
                    ]
                    for each in conditions[:MAX_CONDITIONS]
                },
            }
            for metric in metrics
        ],
    }


def _entry(population: Population, cell: Cell, metric: str) -> Entry:
    reference = population.plan.decoders[0]
    difference = None if cell.decoder == reference else population.difference(cell, reference, metric)
    return Entry(
        population.estimate(cell, metric), difference, population.standing(cell, metric), population.failed(cell)
    )
