"""Curves of performance against severity."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from myotwin.output.metrics import describe
from myotwin.pages import palette
from myotwin.pages.drawing import short, svg
from myotwin.sweep.plan import level_text
from myotwin.sweep.statistics import Cell, Estimate, Population

ACROSS = 4
MAX_TICKS = 8


def curves_figure(population: Population, scenario: str, metric: str) -> Markup:
    """A panel for each condition that varies, on one scale; with none, the decoders side by side."""
    keys: Sequence[str | None] = population.plan.varied(scenario) or [None]
    across = min(len(keys), ACROSS)
    down = -(-len(keys) // across)
    figure = Figure(figsize=(min(10.5, 5.2 * across), 2.3 * down + 0.2))
    panels = figure.subplots(down, across, sharey=True, squeeze=False)
    for axes, key in zip(panels.flat, keys, strict=False):
        _draw_line(axes, population, scenario, metric, key)
    for axes in panels.flat[len(keys) :]:
        axes.set_visible(False)
    about = describe(metric)
    if about.percent:
        panels[0, 0].set_ylim(-0.04, 1.04)
        panels[0, 0].yaxis.set_major_formatter(PercentFormatter(1))
    for axes in panels[:, 0]:
        axes.set_ylabel(short(about.unit or about.label))
    return svg(figure)


def _draw_line(axes: Axes, population: Population, scenario: str, metric: str, key: str | None) -> None:
    plan = population.plan
    line = plan.line(scenario, key) if key else [("", plan.baseline(scenario))]
    numeric = all(isinstance(level, int | float) for level, _ in line)
    if numeric:
        line.sort()
    places = np.array([level for level, _ in line] if numeric else range(len(line)), float)
    for number, decoder in enumerate(plan.decoders):
        found = [population.estimate(Cell(scenario, decoder, conditions), metric) for _, conditions in line]
        mean, low, high = np.array([(each or Estimate(np.nan, None, None, 0))[:3] for each in found], float).T
        colour, layer = palette.series(number), 3 - number / len(plan.decoders)
        # Set a little apart, so that equal results do not hide each other.
        beside = places + (0.04 * np.ptp(places) if numeric else 0.6) * ((number + 0.5) / len(plan.decoders) - 0.5)
        if numeric:
            axes.fill_between(beside, low, high, color=colour, alpha=0.13, linewidth=0)
            axes.plot(beside, mean, color=colour, marker="o", markersize=3.5, linewidth=1.5, zorder=layer)
        else:
            axes.vlines(beside, low, high, color=colour, alpha=0.55, linewidth=1.2)
            axes.plot(beside, mean, "o", color=colour, markersize=3.5, zorder=layer)
    if not numeric:
        axes.set_xlim(-0.5, len(line) - 0.5)
    if not numeric or len(line) <= MAX_TICKS:
        upright = not numeric and len(line) > 4
        axes.set_xticks(places, [short(level_text(level)) for level, _ in line], rotation=90 * upright)
    axes.set_title(key or "")
    axes.grid(axis="y")
