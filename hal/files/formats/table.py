"""The plain table: a header of labels over rows of numbers."""

import gzip
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from math import isnan
from pathlib import Path
from typing import IO, cast

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.output import replacing
from hal.files.text.grid import Body, Grid, clock_seconds
from hal.files.text.header import Header, find_header
from hal.files.text.preamble import read_preamble
from hal.files.tracks.source import Codebook, Source, Track, given_columns


def read(grid: Grid, options: ReadOptions) -> Source:
    """A table with names above its columns or in the options, and whatever its title lines say."""
    header = find_header(grid)
    preamble = read_preamble(grid, header.first)
    width = len(header.numeric)
    if header.names:
        if options.columns:
            grid.notes.append("it has a header, so --columns does not apply; --channels NEW=OLD renames")
        columns = [_column(header, number) for number in range(len(header.names))]
    elif options.columns:
        columns = given_columns(grid.name, width, options)
    elif len(preamble.names) in (width, width - 1):
        columns = [labels.parse(name) for name in ["time", *preamble.names][-width:]]
    elif options.rate_hz or options.channels or options.time_column is not None or preamble.rate_hz:
        columns = _unnamed_columns(header)
    else:
        raise InputError(
            f"{grid.name} has no header, so its {width} columns could be anything. Add a row of names, or name "
            "them as in --columns time,FCR,ECR,cue_flexion. If they are EMG and classes, --rate is enough."
        )
    clocks = _clocks_of_day(grid, header, columns, bool(options.rate_hz or preamble.rate_hz))
    if preamble.unit and not options.unit:
        columns = [_with_unit(column, preamble.unit) for column in columns]
    body = Body(len(columns), header.start, readers=dict.fromkeys(clocks, clock_seconds))
    track = text_track(grid, _distinct(grid, columns), body)
    return Source(grid.name, "plain table", [replace(track, nominal_hz=preamble.rate_hz)], grid.notes)


def text_track(grid: Grid, columns: Sequence[Column], body: Body) -> Track:
    """A track whose columns are those of a table, one for one. Any of them may be read as words."""

    def coded(wanted: Sequence[int], codebook: Codebook) -> Iterator[Array]:
        return grid.numbers(wanted, body._replace(readers={**body.readers, wanted[-1]: codebook}))

    return Track(columns, partial(grid.numbers, body=body), coded=coded, guessed=True)


def _column(header: Header, number: int) -> Column:
    column = labels.parse(header.names[number], header.unit(number))
    if not column.name:
        return Column(f"column{number + 1}", labels.TEXT * header.holds_text(number), reason="no name")
    if header.holds_text(number) and column.kind not in labels.TARGETS:
        return Column(column.name, labels.TEXT, reason="text")
    if column.reason == labels.DECLARED:
        return column
    if column.kind == "emg" and header.is_empty(number) and sensors.may_be_other(column.name):
        return Column(column.name, labels.TEXT, reason="text")  # markers and comments are rare
    if column.kind == "other" and not column.unit and not column.name.lower().startswith("command"):
        return column.left_out("a counter")
    return column


def _unnamed_columns(header: Header) -> list[Column]:
    return [
        Column(f"column{number + 1}", labels.TEXT, reason=labels.LIKE_CLASSES)
        if header.holds_text(number)
        else Column(f"emg{number + 1}", "", "emg", reason=labels.UNNAMED)
        for number in range(len(header.numeric))
    ]


def _clocks_of_day(grid: Grid, header: Header, columns: list[Column], has_rate: bool) -> list[int]:
    """Find the columns of times such as 12:00:01.250, and make one the clock if the table needs one."""
    clocks = []
    for number, cell in enumerate(grid.row(header.start)[: len(columns)]):
        name = columns[number].name
        needed = not has_rate and not any(column.kind == "time" for column in columns)
        if header.holds_text(number) and not isnan(clock_seconds(cell)):
            clocks.append(number)
            is_clock = columns[number].kind == "time" or (needed and labels.kind_of(name) == "time")
            columns[number] = Column(name, "s", "time") if is_clock else Column(name, "s", reason="a clock")
        elif needed and labels.kind_of(name) == "time":
            raise InputError(
                f"{grid.name}, line {header.start + 1}: the time {cell[:40]!r} is not a number. "
                "Save times in seconds, or give the sample rate with --rate."
            )
    return clocks


def _with_unit(column: Column, unit: str) -> Column:
    return column._replace(unit=unit) if column.kind == "emg" and not column.unit else column


def _distinct(grid: Grid, columns: list[Column]) -> list[Column]:
    """EMG and unused columns that share a name are numbered. Two targets of one name are for the user to settle."""
    places = [place for place, column in enumerate(columns) if column.kind in ("emg", "other")]
    renamed = list(columns)
    for place, column in zip(places, sensors.distinct([columns[place] for place in places]), strict=True):
        if column.kind == "emg" and column.name != columns[place].name:
            grid.notes.append(f"several columns are named {columns[place].name!r}, so they were numbered")
        renamed[place] = column
    return renamed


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
    """A row of names that spreadsheets show as text."""
    cells = []
    for cell in map(labels.escape, names):
        needs_quotes = not set(cell).isdisjoint('",;|\t\r\n')
        cells.append('"' + cell.replace('"', '""') + '"' if needs_quotes else cell)
    return (separator.join(cells) + "\n").encode("utf-8")


@contextmanager
def table_writer(path: Path | str, names: Sequence[str], overwrite: bool = False) -> Iterator[TableWriter]:
    """Stream a table of numbers to a file, which appears under its name only once it is complete.

    Args:
        path: The file. It has tabs if its name ends in .tsv, or else commas, and is gzipped if that ends in .gz.
        names: The header.
        overwrite: Whether to replace a file that is there.

    Yields:
        An object whose `write` appends an array of rows.

    Raises:
        InputError: The path is taken, or cannot be written.
    """
    suffixes = [suffix.lower() for suffix in Path(path).suffixes[-2:]]
    separator = "\t" if ".tsv" in suffixes else ","
    with replacing(path, overwrite) as unfinished, unfinished.open("wb") as raw:
        file: IO[bytes] = raw
        if suffixes[-1:] == [".gz"]:
            file = cast(IO[bytes], gzip.GzipFile("", "wb", compresslevel=1, fileobj=raw, mtime=0))
        with file:
            file.write(header_line(names, separator))
            yield TableWriter(file, separator)
