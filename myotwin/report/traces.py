"""A run's signals, thinned to what a page can show, in memory that does not grow with the run."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hal import DOFS
from hal.emg import Array
from hal.files import Run
from hal.goal import Shape

BINS = 700
MAX_CHANNELS = 16
MAX_PATHS = 64
PATH_POINTS = 400
CHUNK_VALUES = 2**18
SERIES = ("signal_moment_", "signal_angle_", "sent_", "angle_", "target_", "limb_", "drive_flexion", "grip_force_n")


class Band(NamedTuple):
    """The least and the greatest value in each bin, so that no spike is thinned away. NaN where there is none."""

    time: Array
    low: Array
    high: Array


class Traces(NamedTuple):
    """`emg` by channel; `columns` by the names of the run file, without those that are never set."""

    emg: Mapping[str, Band]
    columns: Mapping[str, Band]


def extremes(read: Callable[[slice], Array], start: int, stop: int, width: int) -> tuple[Array, Array]:
    """Minima and maxima, each of shape (bins, k), of rows `start` to `stop` of a table that is `width` wide on disk."""
    bins, step = min(BINS, stop - start), max(CHUNK_VALUES // width, 1)
    low = high = np.empty(0)
    for first in range(start, stop, step):
        block = read(slice(first, min(first + step, stop)))
        block = np.where(np.isfinite(block), block, np.nan)
        if first == start:
            low, high = np.full((2, bins, block.shape[1]), np.nan)
        bin_of = np.arange(first - start, first - start + len(block)) * bins // (stop - start)
        touched, edges = np.unique(bin_of, return_index=True)
        low[touched] = np.fmin(low[touched], np.fmin.reduceat(block, edges))
        high[touched] = np.fmax(high[touched], np.fmax.reduceat(block, edges))
    return low, high


def traces(run: Run, start: int, stop: int) -> Traces:
    """Frames `start` to `stop`, of which there is at least one. Of many channels, some are taken, evenly spread."""
    names = [name for name in run.columns if name.startswith(SERIES)]
    low, high = extremes(
        lambda rows: np.column_stack([run.column(name, rows) for name in ("time", "emg_end", *names)]),
        start,
        stop,
        len(names),
    )
    middle = (low + high) / 2
    time, sample = middle[:, 0], middle[:, 1]
    columns = {name: Band(time, low[:, n], high[:, n]) for n, name in enumerate(names, 2)}
    columns = {name: band for name, band in columns.items() if not np.isnan(band.low).all()}

    first, last = _samples_before(run, start), _samples_before(run, stop)
    if last <= first:
        return Traces({}, columns)
    width = len(run.info.names)
    shown = np.linspace(0, width - 1, min(width, MAX_CHANNELS)).round().astype(int)
    low, high = extremes(lambda rows: run.emg[rows][:, shown], first, last, width)
    centres = first + (np.arange(len(low)) + 0.5) * (last - first) / len(low)
    time = np.interp(centres, sample, time)
    emg = {run.info.names[channel]: Band(time, low[:, n], high[:, n]) for n, channel in enumerate(shown)}
    return Traces(emg, columns)


def _samples_before(run: Run, frame: int) -> int:
    return int(run.column("emg_end", slice(frame - 1, frame))[0]) if frame else 0


class CursorPath(NamedTuple):
    """One attempt at a fixed target, in workspace units by DOF."""

    trial: int
    target: Mapping[str, float]
    tolerance: float
    cursor: Mapping[str, Array]
    shape: Shape = "square"


def cursor_paths(run: Run) -> Iterator[CursorPath]:
    """The paths of the first trials, where the target stood still."""
    to_workspace = np.vectorize(run.prosthesis.to_workspace, otypes=[float], excluded={0})
    starts = [event.frame for event in run.events if event.kind == "trial" and event.frame < run.frames]
    for start, stop in pairwise([*starts, run.frames][: MAX_PATHS + 1]):
        rows = slice(start, stop, max((stop - start) // PATH_POINTS, 1))
        trial = run.column("trial", rows)
        during = trial == trial[:1]
        targets = {dof: run.column(f"target_{dof}", rows)[during] for dof in DOFS}
        targets = {dof: values for dof, values in targets.items() if not np.isnan(values).all()}
        if targets and all((values == values[0]).all() for values in targets.values()):
            angles = {dof: run.column(f"angle_{dof}", rows)[during] for dof in targets}
            yield CursorPath(
                int(trial[0]),
                {dof: float(values[0]) for dof, values in targets.items()},
                float(run.column("tolerance", slice(start, start + 1))[0]),
                {dof: to_workspace(dof, angles[dof]) for dof in targets},
                run.shape_at(start),
            )
