"""The report of an offline score."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from hal import DOFS
from hal.emg import Array
from myotwin.pages import palette
from myotwin.pages.drawing import house_style, short, svg
from myotwin.pages.rendering import render
from myotwin.report.traces import extremes

ROW_S = 70
MAX_ROWS = 8
MAX_FILE_NAMES = 6
UNITS = {"cue": "", "angle": " (°)", "moment": " (Nm)"}
CUE_COLOUR = "#d5dbe3"


class Decoded(Protocol):
    """One recording's targets and outputs, of which the `held_out` samples are shown."""

    @property
    def number(self) -> int: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def truth(self) -> Array: ...
    @property
    def output(self) -> Array: ...
    @property
    def held_out(self) -> Any: ...


class _Timeline(NamedTuple):
    """The recordings end to end. `starts` has each one's first row and name."""

    rate_hz: float
    truth: Array
    output: Array
    starts: list[tuple[int, str]]


def score_page(score: Mapping[str, Any], metrics: Mapping[str, Any], decodings: Sequence[Decoded]) -> str:
    """The page of a score, which is given as `myotwin score --json` prints it."""
    if not decodings:
        return render("score.html", score=score, metrics=metrics, figures=[])
    timeline = _end_to_end(decodings, score["files"])
    duration_s = len(timeline.truth) / timeline.rate_hz
    count = int(np.ceil(duration_s / ROW_S))
    edges = np.linspace(0, len(timeline.truth), count + 1).astype(int)
    shown = np.unique(np.linspace(0, count - 1, min(count, MAX_ROWS)).round().astype(int))
    with house_style():
        figures = [_figure(timeline, edges[row], edges[row + 1], list(score["r2"]), score["target"]) for row in shown]
    return render("score.html", score=score, metrics=metrics, figures=figures, rows=count, duration_s=duration_s)


def _end_to_end(decodings: Sequence[Decoded], names: Sequence[str]) -> _Timeline:
    """After cross-validation, each sample has the output of the decoder that was not fitted to it."""
    truths = {each.number: each.truth for each in sorted(decodings, key=lambda each: each.number)}
    outputs = {number: np.full(truth.shape, np.nan) for number, truth in truths.items()}
    for each in decodings:
        outputs[each.number][each.held_out] = each.output[each.held_out]
    firsts = np.cumsum([0, *map(len, truths.values())])[:-1].tolist()
    starts = [(first, Path(names[number]).name) for first, number in zip(firsts, truths, strict=True)]
    return _Timeline(decodings[0].rate_hz, np.vstack(list(truths.values())), np.vstack(list(outputs.values())), starts)


def _figure(timeline: _Timeline, start: int, stop: int, dofs: Sequence[str], target: str) -> Markup:
    figure = Figure(figsize=(10.5, 0.85 * len(dofs) + 0.7))
    rows = figure.subplots(len(dofs), sharex=True, squeeze=False)[:, 0]
    truth = np.mean(extremes(timeline.truth.__getitem__, start, stop, len(DOFS)), axis=0)
    low, high = extremes(timeline.output.__getitem__, start, stop, len(DOFS))
    time = np.linspace(start, stop, len(low)) / timeline.rate_hz
    starts = [(first / timeline.rate_hz, name) for first, name in timeline.starts if start <= first < stop]
    for axes, dof in zip(rows, dofs, strict=True):
        column = DOFS.index(dof)
        axes.fill_between(time, truth[:, column], color=CUE_COLOUR, linewidth=0)
        axes.fill_between(time, low[:, column], high[:, column], color=palette.of_dof(dof), linewidth=0.8)
        for time_s, _ in starts:
            axes.axvline(time_s, color=palette.MUTED, linewidth=0.6, linestyle=":")
        axes.set_ylabel(dof + UNITS[target])
        if target == "cue":
            axes.set(ylim=(-1.08, 1.08), yticks=(-1, 0, 1))
    for time_s, name in starts if len(starts) <= MAX_FILE_NAMES else ():
        rows[0].text(time_s, 1.05, short(name), transform=rows[0].get_xaxis_transform(), color=palette.MUTED, size=8)
    rows[-1].set(xlabel="time (s)", xlim=(start / timeline.rate_hz, stop / timeline.rate_hz))
    figure.align_ylabels()
    return svg(figure)
