"""A sweep's findings, as JSON and as tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any

from myotwin.output.metrics import describe, figure, shown, written
from myotwin.sweep.plan import Plan, level_text
from myotwin.sweep.row import Row
from myotwin.sweep.statistics import Cell, Estimate, Population
from myotwin.sweep.thresholds import BreakingPoint, Verdict, breaking_points
from scenarios.measures.timing import FRAME_MS
from twin.recorded import is_recorded

MAX_NOTES = 20
MAX_ERRORS = 10
STANDINGS = {1: "better", 0: "unclear", -1: "worse"}

Table = tuple[str, list[str], list[list[str]]]
"""A heading, a header and rows."""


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
                    standing = STANDINGS[population.standing(cell, metric)]
                    differences.append(about | {"minus": plan.decoders[0], **found._asdict(), "standing": standing})
    return {
        "runs": [row.model_dump() for row in rows],
        "failed": sum(row.status != "ok" for row in rows),
        "means": means,
        "differences": differences,
        "breaking_points": [point._asdict() for point in breaking_points(population)],
        "requirements": [{**verdict._asdict(), "met": not verdict.breaches} for verdict in verdicts],
        "notes": notes(plan, rows),
    }


def provenance(plan: Plan) -> str:
    """Which of a sweep's figures are simulated, to stand beside them."""
    recorded = sum(map(is_recorded, plan.subjects))
    if not recorded:
        return "Simulated: every run is of the twin."
    if recorded == len(plan.subjects):
        return (
            "Real EMG, simulated user: each subject's EMG was recorded from a person, and the virtual user steers it."
        )
    return (
        f"Mixed: {recorded} of the {len(plan.subjects)} subjects play real EMG, and the others' is simulated. "
        "The user and the prosthesis are simulated for all."
    )


def step_ms(rows: Sequence[Row], decoder: str) -> float | None:
    """The median over a decoder's runs."""
    times = [row.step_ms for row in rows if row.decoder == decoder and row.step_ms is not None]
    return median(times) if times else None


def notes(plan: Plan, rows: Sequence[Row]) -> list[str]:
    """Which decoders are too slow for a rig, and what the runs had to say."""
    lines = []
    for decoder in plan.decoders:
        if (slowest_ms := step_ms(rows, decoder) or 0) > FRAME_MS:
            lines.append(
                f"{decoder} cannot keep up: its step_ms is {slowest_ms:.3g}, and EMG comes every {FRAME_MS:g} ms. "
                "The twin waits for it, but a rig does not."
            )
    if any(row.metrics.get("steps_tried", 0) is None for row in rows):
        lines.append(
            "Responses are timed undisturbed, so runs under a disturbance have no response_ms. "
            "--response-each-run times them after every run."
        )
    said = Counter((row.decoder, note) for row in rows for note in row.notes)
    for (decoder, note), runs in said.most_common(MAX_NOTES):
        lines.append(f"{note} ({runs} run{'s' * (runs > 1)} of {decoder})")
    return lines


def figure_tables(population: Population) -> Iterator[Table]:
    """For each scenario: the means of its main metrics, and each decoder's differences from the first."""
    plan = population.plan
    for scenario in plan.scenarios:
        metrics = population.headlines(scenario)
        if "trials" in population.metrics(scenario):
            metrics = [*metrics, "trials"]
        if not metrics:
            continue
        lines = []
        for cell in population.cells(scenario):
            means = [with_interval(population.estimate(cell, metric), metric) for metric in metrics]
            lines.append([plan.label(scenario, cell.conditions), cell.decoder, *means])
        header = ["condition", "decoder", *(f"{describe(metric).label}\n{metric}" for metric in metrics)]
        yield f"{scenario}: means over subjects [95 % interval]", header, lines

        first = plan.decoders[0]
        lines = []
        for cell in population.cells(scenario):
            if cell.decoder != first:
                differences = [_difference_text(population, cell, metric) for metric in metrics]
                lines.append([plan.label(scenario, cell.conditions), cell.decoder, *differences])
        if lines:
            yield f"{scenario}: less {first}, paired by subject [95 % interval]", header, lines


def _difference_text(population: Population, cell: Cell, metric: str) -> str:
    text = with_interval(population.difference(cell, population.plan.decoders[0], metric), metric)
    standing = population.standing(cell, metric)
    return f"{text} {STANDINGS[standing]}" if standing else text


def tables(population: Population, rows: Sequence[Row]) -> Iterator[Table]:
    """The means and differences, the breaking points, and the failures."""
    yield from figure_tables(population)
    if points := list(breaking_points(population)):
        lines = [[p.scenario, p.condition, p.decoder, breaking_text(p), p.reason or ""] for p in points]
        yield "Breaking points", ["scenario", "condition", "decoder", "breaks at", "because"], lines
    if errors := Counter((row.scenario, row.decoder, row.error or "") for row in rows if row.status != "ok"):
        lines = [[str(count), *what] for what, count in errors.most_common(MAX_ERRORS)]
        yield "Failed runs", ["runs", "scenario", "decoder", "error"], lines


def interval_text(found: Estimate, metric: str = "") -> str:
    if found.low is None:
        return ""
    low, high = (figure(metric, end)[0] for end in (found.low, found.high))
    return f"[{low}, {high}]"


def with_interval(found: Estimate | None, metric: str = "") -> str:
    if found is None:
        return written(None)
    return f"{shown(metric, found.mean)} {interval_text(found, metric)}".strip()


def breaking_text(point: BreakingPoint) -> str:
    return "the baseline" if point.at_baseline else ", ".join(map(level_text, point.breaks_at)) or "holds"
