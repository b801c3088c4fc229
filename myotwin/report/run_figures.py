"""The figures of a run's report."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from math import ceil
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle

from hal import ProsthesisInfo
from myotwin.pages import palette
from myotwin.pages.drawing import short, svg
from myotwin.report.traces import Band, CursorPath, Traces
from scenarios.tasks.cursor import PREFERRED

PLANES = (("pronation", "flexion"), ("deviation", "elbow"))
"""Across, and up."""
AXIS_LABELS = {
    "pronation": "pronation  ←   →  supination",
    "flexion": "flexion  ←   →  extension",
    "deviation": "ulnar  ←   →  radial",
    "elbow": "elbow flexion  ←   →  extension",
    "grip": "closing  ←   →  opening",
}
COMMANDS = "command sent"
SHADE = "#eceff3"
MAX_MAPS = 24
MAX_GRIDS = 6
MAX_SIDE = 32

_GRID_PLACE = re.compile(r"G(\d{1,2})r([1-9]\d?)c([1-9]\d?)")


def paths_figures(paths: Sequence[CursorPath], missed: Collection[int]) -> list[Markup]:
    """The screen of Sartori 2018, on which flexion is down and pronation is to the left."""
    figures = []
    for across, up in _planes({dof for path in paths for dof in path.target}):
        drawn = [path for path in paths if across in path.target and up in path.target]
        if not any(path.target[across] or path.target[up] for path in drawn):
            continue
        figure = Figure(figsize=(4.8, 4.6))
        axes = figure.subplots()
        for path in drawn:
            _draw_path(axes, path, across, up, path.trial in missed)
        farthest = np.abs(np.nan_to_num(axes.dataLim.get_points())).max()
        extent = max(0.75, farthest + 0.05)
        axes.set(xlim=(extent, -extent), ylim=(extent, -extent), aspect="equal")
        axes.set(xlabel=AXIS_LABELS[across], ylabel=AXIS_LABELS[up])
        axes.locator_params(nbins=5, steps=[1, 2.5, 5])
        axes.axhline(0, color=palette.RULE, linewidth=0.8, zorder=0)
        axes.axvline(0, color=palette.RULE, linewidth=0.8, zorder=0)
        figures.append(svg(figure))
    return figures


def _planes(dofs: Collection[str]) -> list[tuple[str, str]]:
    """The usual planes that these DOFs fill. A DOF that is left over is drawn against the first of the others."""
    planes = [plane for plane in PLANES if set(plane) <= set(dofs)]
    drawn = {dof for plane in planes for dof in plane}
    ordered = [dof for dof in PREFERRED if dof in dofs]
    for up, across in combinations(ordered, 2):
        if not {up, across} <= drawn:
            planes.append((across, up))
            drawn |= {up, across}
    return planes


def _draw_path(axes: Axes, path: CursorPath, across: str, up: str, missed: bool) -> None:
    colour = palette.BAD if missed else palette.GOOD
    middle_x, middle_y, half = path.target[across], path.target[up], path.tolerance
    outline: Patch
    if path.shape == "round":
        outline = Circle((middle_x, middle_y), half)
    else:
        outline = Rectangle((middle_x - half, middle_y - half), 2 * half, 2 * half)
    outline.set(facecolor=(colour, 0.1), edgecolor=colour, linewidth=0.8)
    axes.add_patch(outline)
    line = palette.BAD if missed else palette.TRACE
    x, y = path.cursor[across], path.cursor[up]
    axes.plot(x, y, color=line, linewidth=1, alpha=0.85, marker="o", markersize=3.5, markevery=[-1])


class _Panel(NamedTuple):
    """`wanted` is drawn dashed behind `bands`. Both are by DOF."""

    label: str
    bands: Mapping[str, Band]
    wanted: Mapping[str, Band]


def signals_figure(traces: Traces, prosthesis: ProsthesisInfo, unit: str, halts: Sequence[float]) -> Markup:
    """From EMG to motion, down the page, on one time axis."""
    panels = [panel for panel in _panels(traces.columns, prosthesis) if panel.bands]
    heights = [0.3 * max(len(traces.emg), 4), *[1.1] * len(panels)]
    figure = Figure(figsize=(10.5, sum(heights) + 0.7))
    rows = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    _draw_emg(rows[0], traces.emg, unit)
    for axes, panel in zip(rows[1:], panels, strict=True):
        for dof, band in panel.wanted.items():
            axes.plot(band.time, band.high, color=palette.of_dof(dof), linewidth=0.9, linestyle=(0, (3, 2)))
        for dof, band in panel.bands.items():
            _draw_band(axes, band, palette.of_dof(dof), 1.0)
        if panel.label == COMMANDS and (drive := traces.columns.get("drive_flexion")):
            span = axes.get_xaxis_transform()
            axes.fill_between(drive.time, 0, 1, np.isfinite(drive.low), transform=span, color=SHADE, lw=0, zorder=0)
        axes.set_ylabel(panel.label)
        axes.locator_params("y", nbins=4)
        axes.grid(axis="y")
    start, stop = traces.columns["sent_flexion"].time[[0, -1]]
    for axes in rows:
        for time_s in halts:
            axes.axvline(time_s, color=palette.BAD, linewidth=1.2, clip_on=not start <= time_s <= stop + 1)
    rows[-1].set(xlabel="time (s)", xlim=(start, max(stop, start + 0.01)))
    figure.align_ylabels()
    return svg(figure)


def _panels(columns: Mapping[str, Band], prosthesis: ProsthesisInfo) -> list[_Panel]:
    def named(prefix: str) -> dict[str, Band]:
        return {name.removeprefix(prefix): band for name, band in columns.items() if name.startswith(prefix)}

    def degrees(bands: Mapping[str, Band]) -> dict[str, Band]:
        return {dof: Band(band.time, np.degrees(band.low), np.degrees(band.high)) for dof, band in bands.items()}

    def driven(prefix: str) -> dict[str, Band]:
        return {dof: band for dof, band in named(prefix).items() if dof in prosthesis.dofs}

    to_angle = np.vectorize(prosthesis.from_workspace, excluded={0})
    with np.errstate(invalid="ignore"):
        targets = {
            dof: Band(b.time, to_angle(dof, b.low), to_angle(dof, b.high)) for dof, b in driven("target_").items()
        }
    force = columns.get("grip_force_n")
    return [
        _Panel("moment (Nm)", named("signal_moment_"), named("limb_moment_")),
        _Panel("decoded angle (°)", degrees(named("signal_angle_")), degrees(named("limb_angle_"))),
        _Panel(COMMANDS, driven("sent_"), {}),
        _Panel("prosthesis (°)", degrees(driven("angle_")), degrees(targets)),
        _Panel("grip force (N)", {"grip": force} if force and np.nanmax(force.high) > 1 else {}, {}),
    ]


def _draw_band(axes: Axes, band: Band, colour: str, linewidth: float) -> None:
    axes.fill_between(band.time, band.low, band.high, color=colour, linewidth=linewidth, joinstyle="round")


def _draw_emg(axes: Axes, emg: Mapping[str, Band], unit: str) -> None:
    """Each channel about its own median. All share one scale, which one wild channel cannot set."""
    centred = {}
    for name, band in emg.items():
        middle = np.nanmedian(band.low + band.high) / 2 if np.isfinite(band.low).any() else 0.0
        centred[name] = Band(band.time, band.low - middle, band.high - middle)
    spacing = _row_spacing([np.nan_to_num(np.abs([band.low, band.high])).max() for band in centred.values()])
    for row, band in enumerate(centred.values()):
        low, high = np.clip(np.array([band.low, band.high]) / spacing, -0.7, 0.7) - row
        _draw_band(axes, Band(band.time, low, high), palette.TRACE, 0.35)
    axes.set_yticks(-np.arange(len(emg)), [short(name) for name in emg])
    axes.set(ylim=(0.3 - max(len(emg), 1), 0.7), ylabel=f"EMG ({spacing:g} {short(unit) or 'units'} a row)")


def _row_spacing(peaks: Sequence[float]) -> float:
    """A round number that leaves room for the largest peak, unless that is over twice the typical one."""
    largest = max(peaks, default=0.0)
    if not largest:
        return 1.0
    typical = float(np.median(peaks))
    room = min(largest, 2 * typical) if typical else largest
    return float(f"{2 * room:.1g}")


def cluster_figure(maps: object) -> Markup | None:
    """Draw {cluster: {channel: weight}} on the electrode grids, side by side. None if `maps` is nothing of the kind."""
    if not isinstance(maps, Mapping):
        return None
    placed = {name: _on_grids(weights) for name, weights in list(maps.items())[:MAX_MAPS]}
    places = [place for weights in placed.values() for place in weights]
    if not places:
        return None
    grids = sorted({grid for grid, _, _ in places})[:MAX_GRIDS]
    height, width = np.clip(np.max(places, axis=0)[1:], 8, MAX_SIDE)
    across = min(len(placed), 2 if len(grids) > 3 else 4)
    down = ceil(len(placed) / across)
    aspect = height / ((width + 1) * len(grids))
    map_height = min(10 / across * aspect, 2.2)
    figure = Figure(figsize=(10.5, down * (map_height + 0.55)))
    figure.set_layout_engine("constrained", wspace=0.12, hspace=0.1)
    for number, (name, weights) in enumerate(placed.items(), 1):
        axes = figure.add_subplot(down, across, number)
        axes.set_title(short(name), fontsize=9)
        _draw_map(axes, weights, grids, height, width)
    return svg(figure)


def _on_grids(weights: object) -> dict[tuple[int, ...], float]:
    """The weights of the channels that are named by their place, keyed by grid, row and column."""
    if not isinstance(weights, Mapping):
        return {}
    placed = {}
    for channel, weight in weights.items():
        match = _GRID_PLACE.fullmatch(channel)
        if match and isinstance(weight, int | float):
            placed[tuple(map(int, match.groups()))] = weight
    return placed


def _draw_map(axes: Axes, weights: Mapping[tuple[int, ...], float], grids: list[int], height: int, width: int) -> None:
    image = np.zeros((height, len(grids), width + 1))
    image[:, :, -1] = np.nan  # the gap between two grids
    for (grid, row, column), weight in weights.items():
        if grid in grids and row <= height and column <= width:
            image[row - 1, grids.index(grid), column - 1] = weight
    highest = np.nanmax(image) or 1.0
    side_by_side = image.reshape(height, -1)[:, :-1]
    axes.imshow(side_by_side, cmap="Blues", vmin=-0.08 * highest, vmax=highest, interpolation="none")
    centres = np.arange(len(grids)) * (width + 1) + (width - 1) / 2
    axes.set_xticks(centres, [f"grid {grid}" for grid in grids])
    axes.set_yticks([])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
