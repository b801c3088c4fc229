"""Every test's measure with its interval, against the test's limit."""

from collections.abc import Sequence

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from myotwin.assessment.findings import Outcome
from myotwin.assessment.judging import CRITERIA
from myotwin.pages import palette
from myotwin.pages.drawing import svg

COLOURS = {"holds": palette.GOOD, "breaks": palette.BAD, "unclear": palette.MUTED}
ROW_INCHES = 0.29
TICKS_S = (2, 3, 5, 10, 20, 30, 50, 90)


def rival_colour(number: int) -> str:
    """Not those that could be taken for a verdict's."""
    unlike = (0, 4, 3, 5, 8, 6)
    return palette.series(unlike[number % len(unlike)])


def chart(decoder: str, outcomes: Sequence[Outcome]) -> Markup:
    """A panel for the tests of movement, and one for those of rest. Better is to the right in both."""
    moving = [outcome for outcome in outcomes if outcome.scenario != "rest"]
    resting = [outcome for outcome in outcomes if outcome.scenario == "rest"]
    panels = [panel for panel in (moving, resting) if panel]
    figure = Figure(figsize=(10.5, ROW_INCHES * len(outcomes) + 0.6 * len(panels)))
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=list(map(len, panels)))
    for axes, panel in zip(grid.flat, panels, strict=True):
        if panel is moving:
            axes.set_xscale("log")
            axes.set_xticks(TICKS_S, [f"{tick} s" for tick in TICKS_S])
            axes.minorticks_off()
            with_objects = any(outcome.scenario == "clothespin" for outcome in panel)
            axes.set_xlim(100 if with_objects else 22, 1.9)
            axes.set_title("The typical time of a trial")
        else:
            axes.set_xlim(-0.02, 1.02)
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.set_title("Trials of rest in which the prosthesis stays still")
        _draw_rows(axes, decoder, panel)
    return svg(figure)


def _draw_rows(axes: Axes, decoder: str, outcomes: Sequence[Outcome]) -> None:
    for row, outcome in enumerate(outcomes):
        axes.vlines(CRITERIA[outcome.scenario].limit, row - 0.5, row + 0.5, color=palette.INK, linewidth=1)
        rivals = [score for name, score in outcome.scores.items() if name != decoder]
        for number, rival in enumerate(rivals):
            if rival.measure:
                axes.plot(rival.measure.mean, row + 0.27, "^", color=rival_colour(number), markersize=4, alpha=0.8)

        score = outcome.scores[decoder]
        colour = COLOURS[score.status]
        if score.measure:
            mean, low, high, _ = score.measure
            axes.hlines(row - 0.08, low or 0, high or 0, color=colour, linewidth=2.5)
            axes.plot(mean, row - 0.08, "o", color=colour, markersize=6)
        beside = axes.get_yaxis_transform()
        axes.text(1.015, row, score.status, color=colour, weight="bold", va="center", transform=beside)
        axes.text(1.12, row, f"{score.trials} trials", color=palette.MUTED, va="center", transform=beside)

    labels = [outcome.label[0].upper() + outcome.label[1:] for outcome in outcomes]
    axes.set_yticks(range(len(outcomes)), labels, color=palette.INK)
    axes.set_ylim(len(outcomes) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
