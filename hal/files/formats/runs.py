"""A run file as a recording: each frame's cues and angles are held over its samples."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.files.labels import Column
from hal.files.run import layout
from hal.files.run.reader import Run
from hal.files.source import Source, Track
from hal.motion import DOFS, NEUTRAL

_SCAN_FRAMES = 2**13


def read(path: Path) -> Source:
    with Run(path) as run:
        held = _held_columns(run)
        emg = [Column(name, unit, "emg") for name, unit in zip(run.info.names, run.info.units, strict=True)]
        notes = [] if run.finished else [f"the recording broke off after {run.duration_s:.2f} s, before its run ended"]
        rate_hz = run.info.rate_hz

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        with Run(path) as run:
            count = lost = 0
            for rows, counts, samples in run.pieces():
                lost_by = lost + np.cumsum(run.column("lost", rows))
                time = (np.arange(count, count + len(samples)) + np.repeat(lost_by, counts)) / rate_hz
                frames = [run.column(stored, rows) for stored in held]
                # Where a calibration asks for no effort or pose, it asks for rest.
                frames = [np.nan_to_num(f, nan=_rest(c)) for f, c in zip(frames, held.values(), strict=True)]
                yield np.column_stack([time, samples, *(np.repeat(f, counts) for f in frames)])[:, list(wanted)]
                count, lost = count + len(samples), lost_by[-1]

    track = Track([Column("time", "s", "time"), *emg, *held.values()], blocks, rate_hz)
    return Source(str(path), "myotwin run", [track], notes)


def _held_columns(run: Run) -> dict[str, Column]:
    """The columns of the recording, by their names in the run file."""
    used = {f"angle_{dof}" for dof in run.dofs}
    for first in range(0, run.frames, _SCAN_FRAMES):
        rows = slice(first, first + _SCAN_FRAMES)
        goals = ~np.isnan(run.table("goals", rows)).all(axis=0)
        moved = (run.table("states", rows)[:, : len(DOFS)] != list(NEUTRAL.values())).any(axis=0)
        used.update(name for name, given in zip(layout.TABLES["goals"], goals, strict=True) if given)
        used.update(f"angle_{dof}" for dof, given in zip(DOFS, moved, strict=True) if given)
    # A mirrored calibration is about the limb's angles; in any other run the decoder was given the prosthesis's.
    mirrored = run.decoder is None and any(name.startswith("mirror_") for name in used)
    pose = "mirror" if mirrored else "angle"
    held = {f"effort_{dof}": Column(f"cue_{dof}", "", "cue") for dof in DOFS if f"effort_{dof}" in used}
    held |= {f"{pose}_{dof}": Column(f"angle_{dof}", "rad", "angle") for dof in DOFS if f"{pose}_{dof}" in used}
    return held | {f"sent_{dof}": Column(f"command_{dof}") for dof in DOFS if dof in run.dofs}


def _rest(column: Column) -> float:
    return NEUTRAL[column.name.removeprefix("angle_")] if column.kind == "angle" else 0.0
