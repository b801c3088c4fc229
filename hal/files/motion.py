"""Motion without EMG: marker trajectories, and joint angles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.columns.joining import Joined
from hal.files.columns.selection import Choice, offered, select
from hal.files.contents import open_sources
from hal.files.naming import labels
from hal.files.opening import damage_reported
from hal.files.options import AS_STATED, ReadOptions
from hal.files.untrusted import limits


@dataclass(frozen=True, eq=False)
class Motion:
    """Series at `time` seconds; NaN where nothing was measured.

    Attributes:
        name: Where it came from, for messages.
        rate_hz: The sample rate.
        time: Seconds, shape (n,).
        markers: By name, metres of shape (n, 3).
        angles: By DOF, radians.
    """

    name: str
    rate_hz: float
    time: Array
    markers: Mapping[str, Array]
    angles: Mapping[str, Array]


def read_motion(path: Path | str, options: ReadOptions = AS_STATED) -> Motion:
    """Read marker trajectories and joint angles.

    Args:
        path: A .trc, C3D or Vicon file, or a table with columns such as `STR.x (mm)` or `angle_flexion`.
        options: What the file does not say.

    Returns:
        The markers and angles, on the times of the fastest.

    Raises:
        InputError: The file cannot be read, or holds neither.
    """
    sources = open_sources(path, options)
    markers = _markers(offered(sources))
    angles = [choice for choice in select(sources, options.channels) if choice.column.kind == "angle"]
    if not markers and not angles:
        raise InputError(
            f"{path} holds no markers and no angles. Give a .trc, C3D or Vicon file with trajectories, "
            "or name an angle as in --channels angle_flexion=COLUMN."
        )
    blocks = []
    with damage_reported(path):
        joined = Joined([*(axis for axes in markers.values() for axis in axes), *angles], options)
        for block in joined:
            blocks.append(block)
            limits.check_memory(path, len(blocks) * blocks[0].values.nbytes)
    time = np.concatenate([block.time for block in blocks])
    values = np.concatenate([block.values for block in blocks])
    places = {name: values[:, 3 * number : 3 * number + 3] for number, name in enumerate(markers)}
    for place in places.values():
        place[(place == 0).all(axis=1)] = np.nan  # how many exporters write an unseen marker
    dofs = [choice.column.name.removeprefix("angle_") for choice in angles]
    by_dof = dict(zip(dofs, values.T[3 * len(markers) :], strict=True))
    return Motion(str(path), joined.rate_hz, time, places, by_dof)


def _markers(columns: Sequence[Choice]) -> dict[str, list[Choice]]:
    found: dict[str, dict[str, Choice]] = {}
    for choice in columns:
        match = re.fullmatch(r"(.+)[._ ]([xyzXYZ])", choice.column.name)
        if match and (choice.column.kind == "marker" or labels.unit_key(choice.column.unit) in labels.METRES):
            marker = choice._replace(column=choice.column._replace(kind="marker"))
            found.setdefault(match[1], {}).setdefault(match[2].lower(), marker)
    return {name: [axes[axis] for axis in "xyz"] for name, axes in found.items() if len(axes) == 3}
