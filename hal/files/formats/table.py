"""The plain table: a header of labels over rows of numbers."""

import gzip
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels
from hal.files.grid import SPACES, Grid, is_missing, is_number
from hal.files.labels import Column
from hal.files.options import ReadOptions
from hal.files.output import replacing
from hal.files.source import Source, Track, given_columns


def read(grid: Grid, options: ReadOptions) -> Source:
    start, numeric = _find_numbers(grid)
    header, units = _find_header(grid, start, len(numeric))
    if options.columns:
        columns = given_columns(grid.name, max(len(numeric), len(header)), options)
    elif header:
        columns = _named_columns(grid, header, units, numeric)
        _check_time(grid, columns, start, options)
    elif options.rate_hz or options.channels:
        columns = _unnamed_columns(grid, start, len(numeric))
    else:
        raise InputError(
            f"{grid.name} has no header, so its {len(numeric)} columns could be anything. Add a row of names, or name "
            "them as in --columns time,FCR,ECR,cue_flexion. If they are all EMG, --rate is enough."
        )
    track = Track(columns, lambda wanted: grid.numbers(wanted, len(columns), start))
    return Source(grid.name, "plain table", [track], grid.notes)


def _find_numbers(grid: Grid) -> tuple[int, list[bool]]:
    """The first line of data, and which columns hold numbers."""
    mostly_numbers = (number for number in grid.filled() if _share(grid.row(number)) >= 0.5)
    sample = [grid.row(number) for number in islice(mostly_numbers, 60)]
    sample = sample[len(sample) // 2 :]  # past any titles that hold numbers
    if not sample:
        raise InputError(f"{grid.name} holds no rows of numbers. Expected a table of samples, one column a channel.")
    width = sorted(map(len, sample))[len(sample) // 2]
    words = [sum(_is_word(row[column]) for row in sample if column < len(row)) for column in range(width)]
    numeric = [count <= len(sample) / 2 for count in words]
    for number in grid.filled():
        cells = [cell for cell, expected in zip(grid.row(number), numeric, strict=False) if expected]
        timed = any(labels.parse(cell).kind == "time" for cell in cells if _is_word(cell))
        decimals = sum(is_number(cell) and not cell.isdigit() for cell in cells)
        if timed or not any(map(is_number, cells)):
            continue
        if (not any(map(_is_word, cells)) and 2 * len(cells) > sum(numeric)) or (is_number(cells[0]) and decimals > 1):
            return number, numeric
    raise InputError(f"{grid.name} holds no rows of numbers. Expected a table of samples, one column a channel.")


def _find_header(grid: Grid, start: int, width: int) -> tuple[list[str], list[str]]:
    """The names and the units above line `start`; either may be empty."""
    above = [number for number in range(start - 1, -1, -1) if grid.row(number)][:8]
    rows = {number: [grid.row(number)[0].lstrip("#% "), *grid.row(number)[1:]] for number in above}
    units = next((number for number in above[:2] if _are_units(rows[number]) and number != above[-1]), None)
    wide = [number for number in above if number != units and 2 * len(rows[number]) > width]
    timed = [number for number in wide if any(labels.parse(cell).kind == "time" for cell in rows[number])]
    if not wide:
        return [], []
    header = (timed or wide)[0]
    for number in above:
        if number > header and number != units:
            grid.notes.append(f"line {number + 1}, under the header, is not data and was left out")
    names = rows[header][1:] if grid.row(header)[0] in ("#", "%") and len(rows[header]) > width else rows[header]
    if grid.separator == SPACES and len(names) > width:  # `FCR (uV)` is one label
        names = re.findall(r"\S+(?: [(\[]\S*)?", " ".join(names))
    return names, rows[units] if units is not None and units > header else []


def _named_columns(grid: Grid, header: list[str], units: list[str], numeric: list[bool]) -> list[Column]:
    columns = []
    for number, label in enumerate(header):
        column = labels.parse(labels.unescape(label), units[number] if number < len(units) else "")
        if not column.name:
            grid.notes.append(f"column {number + 1} has no name and was left out")
            column = Column(f"column{number + 1}")
        elif number < len(numeric) and not numeric[number]:
            grid.notes.append(f"column {column.name!r} holds text, not numbers, and was left out")
            column = Column(column.name, labels.TEXT)
        elif column.kind == "other" and not column.unit and not column.name.lower().startswith("command"):
            grid.notes.append(f"column {column.name!r} was taken for a counter, not for EMG; see --channels")
        columns.append(column)
    return columns


def _check_time(grid: Grid, columns: list[Column], start: int, options: ReadOptions) -> None:
    if options.rate_hz or any(column.kind == "time" for column in columns):
        return
    for column, cell in zip(columns, grid.row(start), strict=False):
        if labels.kind_of(column.name) == "time":
            raise InputError(
                f"{grid.name}, line {start + 1}: the time {cell[:40]!r} is not a number. "
                "Save times in seconds, or give the sample rate with --rate."
            )


def _unnamed_columns(grid: Grid, start: int, width: int) -> list[Column]:
    first = next(grid.numbers([0], width, start))[:, 0]
    if width > 1 and len(first) > 8 and (first[1:] > first[:-1]).all():
        raise InputError(
            f"{grid.name} has no header, and its first column keeps rising, like time. "
            "Name the columns, as in --columns time,FCR,ECR."
        )
    return [Column(f"emg{number + 1}", "", "emg") for number in range(width)]


def _is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell))


def _share(cells: list[str]) -> float:
    """The share of the filled cells that begin like a number."""
    filled = [cell for cell in cells if cell]
    return sum(cell.lstrip("+-\u2212.,")[:1].isdigit() or cell.lower() == "nan" for cell in filled) / len(filled)


def _are_units(cells: list[str]) -> bool:
    keys = [key for key in map(labels.unit_key, cells) if key]
    return 2 * sum(key in labels.UNITS for key in keys) > len(keys)


class TableWriter:
    """Appends rows of numbers, each with the fewest digits that read back exactly."""

    def __init__(self, file: IO[bytes], separator: str = ",") -> None:
        self._file = file
        self._separator = separator

    def write(self, rows: Array) -> None:
        """Append an array of rows by columns."""
        line = self._separator.join(["%r"] * rows.shape[1]) + "\n"
        self._file.write((line * len(rows) % tuple(rows.ravel().tolist())).encode("ascii"))


def header_line(names: Sequence[str], separator: str = ",") -> bytes:
    cells = [labels.escape(name) for name in names]
    quoted = ['"' + cell.replace('"', '""') + '"' if set(cell) & set('",;|\t\r\n') else cell for cell in cells]
    return (separator.join(quoted) + "\n").encode("utf-8")


@contextmanager
def table_writer(path: Path | str, names: Sequence[str], overwrite: bool = False) -> Iterator[TableWriter]:
    """Stream a numeric CSV, gzipped if its name ends in .gz. It appears under its name only once complete."""
    suffixes = [suffix.lower() for suffix in Path(path).suffixes[-2:]]
    separator = "\t" if ".tsv" in suffixes else ","
    with replacing(path, overwrite) as partial, partial.open("wb") as raw:
        file: IO[bytes] = gzip.GzipFile("", "wb", 1, raw, 0) if suffixes[-1:] == [".gz"] else raw  # type: ignore[assignment]
        with file:
            file.write(header_line(names, separator))
            yield TableWriter(file, separator)
