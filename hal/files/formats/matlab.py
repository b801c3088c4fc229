"""MATLAB files."""

import re
from pathlib import Path

import numpy as np

from hal.files import labels
from hal.files.labels import Column
from hal.files.options import ReadOptions
from hal.files.source import Source, Track, array_blocks


def read(path: Path, options: ReadOptions) -> Source:
    from scipy.io import loadmat

    found = loadmat(path, simplify_cells=True)
    columns = []
    for number, text in enumerate(found["Description"]):
        unit = re.search(r"\[([^\[]*)\]$", text)[1]
        emg = labels.unit_key(unit) in ("uv", "mv")
        columns.append(Column(f"emg{number + 1}" if emg else text, unit, "emg" if emg else "other"))
    track = Track(
        columns, array_blocks(found["Data"]), float(found["SamplingFrequency"]), float(np.ravel(found["Time"])[0])
    )
    return Source(str(path), "OT BioLab export", [track])
