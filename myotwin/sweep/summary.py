"""A sweep's findings, as JSON and as tables in the terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from myotwin.metrics import written
from myotwin.printing import print_table
from myotwin.sweep.plan import level_text
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Estimate, Population
from myotwin.sweep.thresholds import BreakingPoint, Verdict, breaking_points

SIMULATED = "Simulated: every run is of the twin."
MAX_ERRORS = 10


def findings(population: Population, rows: Sequence[Row], verdicts: Sequence[Verdict]) -> dict[str, Any]:
    plan = population.plan
    means, differences = [], []
    for scenario in plan.scenarios:
        for cell in population.cells(scenario):
            for metric in population.metrics(scenario):
                about = cell._asdict() | {"conditions": dict(cell.conditions), "metric": metric}
                if found := population.estimate(cell, metric):
                    means.append(about | found._asdict())
                if cell.decoder != plan.decoders[0] and (
                    found := population.difference(cell, plan.decoders[0], metric)
                ):
                    differences.append(about | {"minus": plan.decoders[0]} | found._asdict())
    return {
        "runs": [row.model_dump() for row in rows],
        "failed": sum(row.status != "ok" for row in rows),
        "means": means,
        "differences": differences,
        "breaking_points": [point._asdict() for point in breaking_points(population)],
        "requirements": [{**verdict._asdict(), "met": not verdict.breaches} for verdict in verdicts],
    }


def print_findings(population: Population, rows: Sequence[Row]) -> None:
    plan = population.plan
    for scenario in plan.scenarios:
        if metrics := population.headlines(scenario):
            lines = [
                [
                    plan.label(scenario, cell.conditions),
                    cell.decoder,
                    *(with_interval(population.estimate(cell, m)) for m in metrics),
                ]
                for cell in population.cells(scenario)
            ]
            print_table(f"{scenario}: means over subjects [95 % interval]", ["condition", "decoder", *metrics], lines)
    if points := list(breaking_points(population)):
        lines = [[p.scenario, p.condition, p.decoder, breaking_text(p), p.reason or ""] for p in points]
        print_table("Breaking points", ["scenario", "condition", "decoder", "breaks at", "because"], lines)
    if errors := Counter((row.scenario, row.decoder, row.error) for row in rows if row.status != "ok"):
        failures = [(count, *what) for what, count in errors.most_common(MAX_ERRORS)]
        print_table("Failed runs", ["runs", "scenario", "decoder", "error"], failures)
    print(f"\n{SIMULATED}")


def interval_text(found: Estimate) -> str:
    return "" if found.low is None else f"[{written(found.low)}, {written(found.high)}]"


def with_interval(found: Estimate | None) -> str:
    return f"{written(found.mean)} {interval_text(found)}".strip() if found else written(None)


def breaking_text(point: BreakingPoint) -> str:
    return "the baseline" if point.at_baseline else ", ".join(map(level_text, point.breaks_at)) or "holds"
