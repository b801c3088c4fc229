"""OpenSim's text files: .sto and .mot tables, and .trc markers."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from hal.emg import Array
from hal.errors import InputError
from hal.files.formats.table import TableWriter
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import Body, Grid, is_number, to_number
from hal.files.text.header import Header, find_header
from hal.files.tracks.source import EXPORT_VERSION, Export, Source, Track, check_version

COORDINATES = {
    **dict.fromkeys(("flexion", "wrist_flex", "wrist_flex_r", "wrist_flexion", "flexion_r"), "flexion"),
    **dict.fromkeys(("pronation", "pro_sup", "pro_sup_r"), "pronation"),
    **dict.fromkeys(("deviation", "wrist_dev", "wrist_dev_r"), "deviation"),
    **dict.fromkeys(
        ("elbow", "elbow_flexion", "elbow_flexion_r", "elbow_flex", "elbow_flex_r", "r_elbow_flex"), "elbow"
    ),
}
"""The usual names of coordinates in OpenSim's arm models. MyoArm's `deviation_r` is left out: it is positive radial."""


def is_storage(grid: Grid) -> bool:
    """Whether the file has the line `endheader`."""
    return _end_of_header(grid) is not None


def is_trc(grid: Grid) -> bool:
    """Whether the file begins with `PathFileType`."""
    return any(grid.row(number)[0].lower().startswith("pathfiletype") for number in islice(grid.filled(), 4))


def read_storage(grid: Grid) -> Source:
    """A .sto or .mot table. Its angles are in radians unless the header says degrees."""
    end = _end_of_header(grid) or 0
    lines = [line.strip(' \t,;"').partition("=") for line in grid.text.head[:end]]
    stated = {key.strip().lower(): value.strip() for key, _, value in lines}
    header = find_header(grid, end + 1)
    names = header.names
    if not names:
        raise InputError(f"{grid.name} has no column names after 'endheader'. Add them, starting with time.")
    if "myotwin" in stated:
        check_version(grid.name, to_number(stated["myotwin"]))
        units = (re.findall(r'"([^"]*)"', stated.get("units", "") + '"') + [""] * len(names))[: len(names)]
        pairs = zip(map(labels.tidy, names), units, strict=True)
        columns = [Column(name, unit, labels.kind_of(name, unit)) for name, unit in pairs]
    else:
        degrees = stated.get("indegrees", "yes" if "angles are in degrees." in stated else "").lower()
        titled_as_motion = any(re.search("coordinates|forces", key) for key in stated)
        columns = _storage_columns(header, degrees, titled_as_motion)

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        count = 0
        for block in grid.numbers(wanted, Body(len(names), header.start)):
            count += len(block)
            yield block
        if count < (announced := to_number(stated.get("nrows", ""))):
            grid.notes.append(f"the header announces {announced:.0f} rows, but there are {count}")

    return Source(grid.name, "OpenSim table", [Track(columns, blocks, guessed="myotwin" not in stated)], grid.notes)


def read_trc(grid: Grid) -> Source:
    """Markers. Under the row of keys, which begins with DataRate, come their values, the markers, and their axes."""
    rows = list(islice(grid.filled(), 12))
    keys = next((place for place, line in enumerate(rows[:-3]) if grid.row(line)[0].lower() == "datarate"), None)
    below = [] if keys is None else rows[keys + 3 :]
    start = next((line for line in below if is_number(grid.row(line)[0])), None)
    if keys is None or start is None:
        raise InputError(f"{grid.name} begins like a .trc file, but lacks its DataRate row or its samples.")
    stated = dict(zip(map(str.lower, grid.row(rows[keys])), grid.row(rows[keys + 1]), strict=False))
    names = [name for name in grid.row(rows[keys + 2])[2:] if name]
    markers = [column for name in names for column in sensors.marker_columns(name, stated.get("units", ""))]
    columns = [Column("frame"), Column("time", "s", "time"), *markers]

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        return grid.numbers([number + 1 for number in wanted], Body(len(columns), start, ragged=True))

    return Source(grid.name, "OpenSim markers", [Track(columns[1:], blocks, to_number(stated["datarate"]))], grid.notes)


def write_storage(export: Export, path: Path) -> None:
    """Labels are bare, as OpenSim and CEINMS want them; the units stand in the header."""
    names = ["time", *(labels.escape(column.name) for column in export.columns)]
    units = ["s", *(labels.marked_unit(column).replace('"', "") for column in export.columns)]
    with path.open("wb") as file:
        file.write(b"recording\nversion=1\nnRows=")
        count_at, count = file.tell(), 0
        header = f"{'':12}\nnColumns={len(names)}\ninDegrees=yes\nmyotwin={EXPORT_VERSION}\n"
        header += f"units={json.dumps(units, ensure_ascii=False)}\nendheader\n"
        quoted = ('"' + name.replace('"', '""') + '"' if name.startswith('"') else name for name in names)
        file.write((header + "\t".join(quoted) + "\n").encode("utf-8"))
        for rows in export.rows():
            TableWriter(file, "\t").write(rows)
            count += len(rows)
        file.seek(count_at)
        file.write(b"%d" % count)


def _end_of_header(grid: Grid) -> int | None:
    for line, text in enumerate(grid.text.head):
        if text.strip(' \t,;"').lower() == "endheader":
            return line
    return None


def _storage_columns(header: Header, in_degrees: str, titled_as_motion: bool) -> list[Column]:
    """A table that has any coordinate or joint moment is about motion; any other follows the plain table's rules."""
    angle_unit = "deg" if in_degrees == "yes" else "rad"
    names = [re.sub(r"^/.*/([^/]+)/value$", r"\1", labels.tidy(name)) for name in header.names]
    keys = [labels.name_key(name) for name in names]
    motion = titled_as_motion or any(key in COORDINATES or key.endswith(("_moment", "_force")) for key in keys)
    columns = []
    for number, (name, key) in enumerate(zip(names, keys, strict=True)):
        said_radians = in_degrees == "no" and key.startswith("angle_")
        column = labels.parse(name, header.unit(number) or ("rad" if said_radians else ""))
        if dof := COORDINATES.get(key):
            column = Column(f"angle_{dof}", column.unit or angle_unit, "angle")
        elif dof := COORDINATES.get(key.removesuffix("_moment")):
            column = Column(f"moment_{dof}", "Nm", "moment")
        elif not name or header.holds_text(number):
            column = Column(name, labels.TEXT, reason="text" if name else "no name")
        elif column.kind == "time":
            column = column._replace(unit=column.unit or "s")
        elif column.kind == "emg" and "emg" not in key and (motion or sensors.is_other_sensor(name)):
            column = Column(name, _unit_by_name(key, angle_unit if motion else ""))
        columns.append(column)
    return columns


def _unit_by_name(key: str, otherwise: str) -> str:
    if re.search(r"_t(rans)?[xyz]$", key):
        return "m"
    if key.endswith("_moment"):
        return "Nm"
    return "N" if "_force" in key else otherwise
