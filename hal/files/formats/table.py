"""The plain table: a header of labels over rows of numbers."""

import gzip
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels
from hal.files.grid import Grid
from hal.files.header import Header, find_header
from hal.files.labels import Column
from hal.files.options import ReadOptions
from hal.files.output import replacing
from hal.files.source import Source, Track, given_columns


def read(grid: Grid, options: ReadOptions) -> Source:
    header = find_header(grid)
    width = len(header.numeric)
    if header.names:
        if options.columns:
            grid.notes.append("it has a header, so --columns does not apply; --channels NEW=OLD renames")
        columns = [_column(grid, header, number) for number in range(len(header.names))]
        _check_time(grid, columns, header.start, options)
    elif options.columns:
        columns = given_columns(grid.name, width, options)
    elif options.rate_hz or options.channels:
        columns = _unnamed_columns(grid, header.start, width)
    else:
        raise InputError(
            f"{grid.name} has no header, so its {width} columns could be anything. Add a row of names, or name "
            "them as in --columns time,FCR,ECR,cue_flexion. If they are all EMG, --rate is enough."
        )
    track = Track(columns, lambda wanted: grid.numbers(wanted, len(columns), header.start))
    return Source(grid.name, "plain table", [track], grid.notes)


def _column(grid: Grid, header: Header, number: int) -> Column:
    column = labels.parse(header.names[number], header.unit(number))
    if not column.name:
        grid.notes.append(f"column {number + 1} has no name and was left out")
        return Column(f"column{number + 1}", labels.TEXT * header.holds_text(number))
    if header.holds_text(number) and column.kind not in labels.TARGETS:
        grid.notes.append(f"column {column.name!r} holds text, not numbers, and was left out")
        return Column(column.name, labels.TEXT)
    if column.kind == "other" and not column.unit and not column.name.lower().startswith("command"):
        grid.notes.append(f"column {column.name!r} was taken for a counter, not for EMG; see --channels")
    return column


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
