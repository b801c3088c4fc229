"""Vicon Nexus CSV: sections such as Devices and Trajectories, each with a rate, sources, labels and units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import Body, Grid, is_number, split, to_number
from hal.files.tracks.source import Source, Track
from hal.files.untrusted import limits

_TITLES = ("devices", "trajectories", "model outputs", "joints", "segments", "events")
_UNNAMED = re.compile(r"(sensor|voltage|electric potential|emg|channel|)[ #0-9]*", re.IGNORECASE)


@dataclass
class _Section:
    title: str
    stop: int | None = None
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def is_vicon(grid: Grid) -> bool:
    """Whether the first lines hold a section's title and its header."""
    head = grid.text.head[:200]
    rows = [grid.row(line) for line, text in enumerate(head) if line < 8 or text[:1] > "9"]
    return any(map(_is_title, rows)) and any(map(_frame_places, rows))


def read(grid: Grid) -> Source:
    """A track for each section that has samples."""
    tracks = [track for section in _sections(grid) if (track := _track(grid, section))]
    return Source(grid.name, "Vicon CSV", tracks, grid.notes)


def _is_title(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].lower() in _TITLES


def _frame_places(cells: list[str]) -> tuple[int, int] | None:
    """The columns of Frame and Sub Frame, if this is a section's header."""
    keys = [labels.name_key(cell).replace("_", "") for cell in cells]
    return (keys.index("frame"), keys.index("subframe")) if {"frame", "subframe"} <= {*keys} else None


def _sections(grid: Grid) -> list[_Section]:
    """Each section's extent and first rows."""
    sections: list[_Section] = []
    for first, lines, _ in grid.text.blocks():
        for number, line in enumerate(lines, first):
            collecting = sections and len(sections[-1].rows) < 300
            if not collecting and line[:1].isdigit():
                continue
            cells = split(line, grid.separator)
            if _is_title(cells):
                if len(sections) == 2 * len(_TITLES):
                    raise InputError(f"{grid.name}, line {number + 1}: too many sections. Keep one trial in each file.")
                if sections:
                    sections[-1].stop = number
                sections.append(_Section(cells[0].lower()))
            elif collecting and cells:
                limits.check_columns(grid.name, len(cells))
                in_header = len(sections[-1].rows) < 16  # further down, only the frame numbers matter
                sections[-1].rows.append((number, cells if in_header else cells[:2]))
    return sections


def _track(grid: Grid, section: _Section) -> Track | None:
    rows = [cells for _, cells in section.rows]
    header = next((number for number, cells in enumerate(rows[:14]) if _frame_places(cells)), None)
    if header is None:
        return None
    if _frame_places(rows[header]) != (0, 1) or len(rows[header - 1]) > len(rows[header]):
        raise InputError(
            f"{grid.name}: columns were moved or removed, so it is unclear which device or marker each belongs to. "
            "Use the file as Nexus exported it, and choose or reorder channels with --channels."
        )
    data = [(line, cells) for line, cells in section.rows[header + 1 :] if is_number(cells[0])]
    if not data:
        return None
    columns = _columns(section.title, rows[header - 1], rows[header], rows[header + 1])
    rate_hz = to_number(rows[0][0])
    sub_frames = [to_number(cells[1]) for _, cells in data if len(cells) > 1]
    per_frame = 1 + np.nanmax([0, *sub_frames])
    body = Body(len(columns) + 2, data[0][0], section.stop, ragged=section.title != "devices")

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        """The time takes the place of the sub-frame, from which and the frame it is computed."""
        for block in grid.numbers([0, *(number + 1 for number in wanted)], body):
            with np.errstate(all="ignore"):
                block[:, 1] = ((block[:, 0] - 1) * per_frame + block[:, 1]) / rate_hz
            yield block[:, 1:]

    return Track([Column("time", "s", "time"), *columns], blocks, rate_hz, guessed=section.title == "devices")


def _columns(title: str, above: list[str], header: list[str], below: list[str]) -> list[Column]:
    """A device or marker is named above its first column, and the units stand below the header."""
    names = header[2:]
    blanks = [""] * len(names)
    units = blanks if is_number(below[0]) else (below[2:] + blanks)[: len(names)]
    owners = (above[2:] + blanks)[: len(names)]
    for number in range(1, len(owners)):
        owners[number] = owners[number] or owners[number - 1]
    if title == "devices":
        return sensors.analog_columns(list(map(_device_name, owners, names)), units, owners)
    kind: labels.Kind = "marker" if title == "trajectories" else "other"
    return [
        Column(labels.tidy(f"{owner.rpartition(':')[2]}.{name.lower()}"), unit, kind)
        for owner, name, unit in zip(owners, names, units, strict=True)
    ]


def _device_name(device: str, label: str) -> str:
    """`Delsys - Biceps` over `EMG4` is `Biceps.EMG4`, as in Nexus's C3D files; a default name adds nothing."""
    given = device.rpartition(" - ")[2].strip()
    return label if " - " not in device or _UNNAMED.fullmatch(given) else f"{given}.{label}"
