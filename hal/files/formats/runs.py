"""A run file as a recording: each frame's numbers are held over its samples."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.files.naming.labels import Column
from hal.files.run import layout
from hal.files.run.reader import Run
from hal.files.tracks.source import Source, Track
from hal.grasps import GRASPS, in_order
from hal.motion import DOFS, NEUTRAL

_SCAN_FRAMES = 2**13


def read(path: Path) -> Source:
    """The EMG, with the cues and angles of a calibration; a run's other columns are there to be chosen."""
    with Run(path) as run:
        held = _held_columns(run)
        info = run.info
        notes = [] if run.finished else [f"the recording broke off after {run.duration_s:.2f} s, before its run ended"]
    emg = [Column(name, unit, "emg") for name, unit in zip(info.names, info.units, strict=True)]
    listed = list(held.items())

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        with Run(path) as run:
            count = lost = 0
            for rows, counts, samples in run.pieces():
                lost_by = lost + np.cumsum(run.column("lost", rows))
                time = (np.arange(count, count + len(samples)) + np.repeat(lost_by, counts)) / info.rate_hz
                series = dict(enumerate([time, *samples.T]))
                for number in set(wanted) - series.keys():
                    stored, column = listed[number - 1 - len(emg)]
                    series[number] = np.repeat(_frames(run, rows, stored, column), counts)
                yield np.column_stack([series[number] for number in wanted])
                count += len(samples)
                lost = lost_by[-1]

    track = Track([Column("time", "s", "time"), *emg, *held.values()], blocks, info.rate_hz)
    return Source(str(path), "myotwin run", [track], notes, envelopes=info.envelopes)


def _frames(run: Run, rows: slice, stored: str, column: Column) -> Array:
    """Where a calibration asks for no effort, it asks for rest. A mirrored or discarded step has no cue."""
    if stored in GRASPS:
        values = run.column("effort_grip", rows) * (run.grasps("asked grasp")[rows] == stored)
    else:
        values = run.column(stored, rows)
    if column.kind != "cue":
        return values
    mirrored = np.isfinite([run.column(f"mirror_{dof}", rows) for dof in DOFS]).any(axis=0)
    discarded_trials = [number for number, trial in enumerate(run.trials) if trial.get("discarded")]
    discarded = np.isin(run.column("trial", rows), discarded_trials)
    return np.where(mirrored | discarded, np.nan, np.nan_to_num(values))


def _held_columns(run: Run) -> dict[str, Column]:
    """The columns of the recording, by their names in the run file."""
    used = {f"{prefix}_{dof}" for dof in run.dofs for prefix in ("angle", "sent", "decoded")}
    for first in range(0, run.frames, _SCAN_FRAMES):
        rows = slice(first, first + _SCAN_FRAMES)
        goals = np.isfinite(run.table("goals", rows)).sum(axis=0)
        moved = (run.table("states", rows)[:, : len(DOFS)] != list(NEUTRAL.values())).any(axis=0)
        used.update(name for name, given in zip(layout.TABLES["goals"], goals, strict=True) if given)
        used.update(f"angle_{dof}" for dof, given in zip(DOFS, moved, strict=True) if given)
    # A mirrored calibration is about the limb's angles; in any other run the decoder was given the prosthesis's.
    mirrored = run.calibration and any(name.startswith("limb_angle_") for name in used)
    limb, unused = ("limb_angle", "angle") if mirrored else ("angle", "limb_angle")
    kinds = {
        "effort": Column("cue", "", "cue"),
        limb: Column("angle", "rad", "angle"),
        unused: Column("prosthesis" if mirrored else "limb_angle", "rad"),
        "limb_moment": Column("moment", "Nm", "moment") if mirrored else Column("limb_moment", "Nm"),
        "mirror": Column("mirror", "rad"),
        "sent": Column("command"),
        "decoded": Column("decoded"),
        "target": Column("target"),
    }
    held = {
        f"{prefix}_{dof}": column._replace(name=f"{column.name}_{dof}")
        for prefix, column in kinds.items()
        for dof in DOFS
        if f"{prefix}_{dof}" in used
    }
    if "effort_grip" in used:
        held |= {grasp: Column(f"cue_{grasp}", "", "cue") for grasp in in_order(set(run.grasps("asked grasp")))}
    held |= {"grip_force_n": Column("grip_force", "N"), "trial": Column("trial")}
    return held | {name: Column(name) for name in run.columns if name.startswith("signal_")}
