"""Marker trajectories, from .trc, C3D, Vicon CSV, or a table with columns such as `STR.x (mm)`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels, limits
from hal.files.joining import Joined
from hal.files.opening import damage_reported
from hal.files.options import ReadOptions
from hal.files.reading import AS_STATED, open_sources
from hal.files.selection import Choice, offered


@dataclass(frozen=True, eq=False)
class Markers:
    """Positions in metres, of shape (n, 3) by marker, at `time` seconds. They are NaN where a marker was not seen."""

    name: str
    rate_hz: float
    time: Array
    positions: Mapping[str, Array]


def read_markers(path: Path | str, options: ReadOptions = AS_STATED) -> Markers:
    found: dict[str, dict[str, Choice]] = {}
    for choice in offered(open_sources(path, options)):
        match = re.fullmatch(r"(.+)[._ ]([xyzXYZ])", choice.column.name)
        if match and (choice.column.kind == "marker" or labels.unit_key(choice.column.unit) in labels.METRES):
            marker = choice._replace(column=choice.column._replace(kind="marker"))
            found.setdefault(match[1], {}).setdefault(match[2].lower(), marker)
    names = [name for name, axes in found.items() if len(axes) == 3]
    if not names:
        raise InputError(f"{path} holds no markers. Give a .trc file, a C3D file, or a Vicon CSV with trajectories.")
    blocks = []
    with damage_reported(path):
        joined = Joined([found[name][axis] for name in names for axis in "xyz"], options)
        for block in joined:
            blocks.append(block)
            limits.check_memory(path, len(blocks) * blocks[0].values.nbytes)
    places = np.concatenate([block.values for block in blocks]).reshape(-1, len(names), 3)
    places[(places == 0).all(axis=2)] = np.nan  # how many exporters write an unseen marker
    time = np.concatenate([block.time for block in blocks])
    return Markers(str(path), joined.rate_hz, time, {name: places[:, number] for number, name in enumerate(names)})
