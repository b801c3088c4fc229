"""Text as rows of cells: finds the separator and the decimal mark, and streams the numbers."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from math import nan
from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.text.lines import Text
from hal.files.untrusted import limits

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "#div/0!", "#num!", "#value!"}
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.,'\u2019\s][0-9]{3})+(?:[.,][0-9]+)?")
_CLOCK = re.compile(r"(?<![0-9:])([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:[.,][0-9]+)?)")


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell.replace("\u2212", "-")) is not None


def looks_numeric(cell: str) -> bool:
    """Also with thousands separators, which get an error of their own."""
    return is_number(cell) or _GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a usual word for a missing value."""
    return cell.lower() in _MISSING


def to_number(cell: str) -> float:
    """A header's number, with either decimal mark; NaN if it is none."""
    return float(cell.replace("\u2212", "-").replace(",", ".")) if is_number(cell) else nan


def split(line: str, separator: str) -> list[str]:
    """A line's cells, unquoted and trimmed, without the empty ones at its end."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = re.findall(r"[^ \t]+", line) if separator == SPACES else line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def clock_seconds(cell: str) -> float:
    """The seconds since midnight of a time of day, which may follow a date; NaN if the cell holds none."""
    match = _CLOCK.search(cell[:60])
    if match is None:
        return nan
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


class Body(NamedTuple):
    """Where a table's rows are, and how to read them.

    Attributes:
        width: The number of columns.
        start: The first line.
        stop: The line after the last, if the file goes on.
        ragged: Whether short lines are normal. If not, a short last line was cut off, and is left out.
        readers: By column, how to turn a cell that is no number into one.
    """

    width: int
    start: int
    stop: int | None = None
    ragged: bool = False
    readers: Mapping[int, Callable[[str], float]] = {}


class _Parsed(NamedTuple):
    key: tuple[int, int]
    places: dict[int, int]
    values: Array


class Grid:
    """A text file's cells. `row` gives those of its first lines, for finding the header."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.name = str(text.path)
        self.notes = text.notes
        filled = [line for line in text.head if line.strip(" \t,;")]
        spread = filled[:: max(1, len(filled) // 12)]
        self._sample = spread[::-1][:12]
        self.separator = max(_SEPARATORS, key=self._fitness)
        self._rows: dict[int, list[str]] = {}
        self._first: _Parsed | None = None

    def __len__(self) -> int:
        return len(self.text.head)

    def row(self, number: int) -> list[str]:
        """The cells of one of the first lines, counted from 0; none past them."""
        if number not in self._rows:
            self._rows[number] = split(self.text.head[number], self.separator) if 0 <= number < len(self) else []
            limits.check_columns(self.name, len(self._rows[number]))
        return self._rows[number]

    def filled(self, start: int = 0) -> Iterator[int]:
        """The numbers of the first lines that hold anything."""
        return (number for number in range(start, len(self)) if self.row(number))

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the file's numbers have commas for decimal points."""
        numbers = [cell for line in self._sample for cell in split(line, self.separator) if is_number(cell)]
        commas = [cell for cell in numbers if "," in cell]
        points = [cell for cell in numbers if "." in cell]
        if commas and not points and all(_GROUPED.fullmatch(cell) for cell in commas):
            raise InputError(
                f"{self.name}: in {commas[0]!r} the comma may mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separators."
            )
        return any(not _GROUPED.fullmatch(cell) for cell in commas) and len(commas) > len(points)

    def numbers(self, wanted: Sequence[int], body: Body) -> Iterator[Array]:
        """Blocks of the columns `wanted` of a table. Empty cells are NaN."""
        previous: list[str] = []
        for first, lines, ended in self.text.blocks():
            if body.stop is not None:
                if first >= body.stop:
                    return
                lines = lines[: body.stop - first]
            lines = lines[max(0, body.start - first) :]
            first = max(first, body.start)
            if not lines or (not ended and self._cut_off(first, lines[0], previous, body)):
                continue
            yield self._parse(first, lines, wanted, body)
            previous = lines[-100:]

    def _parse(self, first: int, lines: list[str], wanted: Sequence[int], body: Body) -> Array:
        """The first block is kept, since it is looked at before it is read."""
        key = (first, len(lines))
        plain = body.readers.keys().isdisjoint(wanted)
        if plain and self._first and self._first.key == key and {*wanted} <= self._first.places.keys():
            return self._first.values[:, [self._first.places[column] for column in wanted]]
        block = self._quickly(lines, wanted, body)
        if block is None:
            block = self._carefully(first, lines, wanted, body)
        if plain and first == body.start:
            self._first = _Parsed(key, {column: place for place, column in enumerate(wanted)}, block.copy())
        return block

    def _fitness(self, separator: str) -> float:
        """How well a separator splits the lines into numbers."""
        shares = []
        for line in self._sample:
            cells = [cell for cell in split(line, separator)[:200] if not is_missing(cell)]
            if cells:
                share = sum(map(looks_numeric, cells)) / len(cells)
                shares.append(share if len(cells) > 1 else 0.3 * share)
        better_half = sorted(shares)[len(shares) // 2 :]  # the rest may be titles and names
        return round(sum(better_half) / max(1, len(better_half)), 1)

    def _cut_off(self, number: int, line: str, previous: list[str], body: Body) -> bool:
        """Whether a last line without a line end is incomplete."""
        cells = split(line, self.separator)
        before = [row for row in (split(other, self.separator) for other in previous) if row]
        if not cells or not before:
            return False
        padded = (body.ragged or not is_number(before[-1][-1])) and line.count(self.separator) >= body.width - 1
        short = len(cells) < min(body.width, len(before[-1])) and not padded
        last_place = len(cells) == len(before[-1])
        broken = last_place and is_number(before[-1][-1]) and not is_number(cells[-1]) and cells[-1].lower() != "nan"
        if short or broken:
            self.notes.append(f"line {number + 1}, the last, is cut off and was left out")
            return True
        if len(cells[-1].lstrip("-")) < min(len(row[-1].lstrip("-")) for row in before):
            self.notes.append(f"line {number + 1}, the last, has no line end, and its last number may be cut short")
        return False

    def _quickly(self, lines: list[str], wanted: Sequence[int], body: Body) -> Array | None:
        """The whole block by NumPy's parser, if every line is regular."""
        separator, whole = self.separator, "\n".join(lines)
        if not whole.strip(" \t\n" + separator):
            return np.empty((0, len(wanted)))
        if separator != SPACES and not self._is_regular(lines, whole, body):
            return None
        readers = {column: body.readers[column] for column in wanted if column in body.readers}
        if readers and (separator == SPACES or self.decimal_comma or "#" in whole or len({*wanted}) < len(wanted)):
            return None
        if self.decimal_comma:
            if separator == "," or "." in whole:
                return None
            lines = whole.replace(",", ".").split("\n")
        parse = partial(np.loadtxt, lines, comments=None, ndmin=2, encoding=None)
        try:
            if separator == SPACES:
                block = parse()
                return block[:, list(wanted)] if block.shape[1] == body.width else None
            block = parse(delimiter=separator, usecols=wanted, quotechar='"', converters=readers or None)
        except ValueError:
            return None
        # A line of separators alone is no row, but a reader takes it for one.
        return None if readers and np.isnan(block).all(axis=1).any() else block

    def _is_regular(self, lines: list[str], whole: str, body: Body) -> bool:
        """Whether the lines have as many separators as the table's width calls for."""
        found = whole.count(self.separator)
        if body.ragged:
            return found <= len(lines) * body.width
        expected = len(lines) * (body.width - 1)
        trailing = (whole + "\n").count(self.separator + "\n") if lines[0].endswith(self.separator) else 0
        return found in (expected, expected + trailing)

    def _carefully(self, first: int, lines: list[str], wanted: Sequence[int], body: Body) -> Array:
        """Line by line: skips empty lines and comments, and names the line of anything wrong."""
        rows = []
        for number, line in enumerate(lines, first + 1):
            cells = split(line, self.separator)
            if not cells or (cells[0].startswith("#") and not is_missing(cells[0])):
                continue
            self._check_width(number, len(cells), body)
            cells += [""] * (body.width - len(cells))
            rows.append([self._number(cells[column], number, column, body) for column in wanted])
        return np.array(rows, dtype=float).reshape(len(rows), len(wanted))

    def _check_width(self, line: int, count: int, body: Body) -> None:
        where = f"{self.name}, line {line}: {count} cells under {body.width} column names"
        if count > body.width:
            raise InputError(
                f"{where}. Name every column; if the numbers have decimal commas, separate the cells with semicolons."
            )
        if count < body.width and self.separator == SPACES and not body.ragged:
            raise InputError(
                f"{where}, and spaces do not show which is missing. "
                "Write NaN for a missing value, and no spaces inside a name."
            )

    def _number(self, cell: str, line: int, column: int, body: Body) -> float:
        if column in body.readers:
            return body.readers[column](cell)
        if is_missing(cell):
            return nan
        other_mark = "." if self.decimal_comma else ","
        if is_number(cell) and other_mark not in cell:
            return to_number(cell)
        cure = "Correct or empty the cell."
        if looks_numeric(cell):
            cure = "Use one decimal mark throughout, and no thousands separators."
        raise InputError(f"{self.name}, line {line}, column {column + 1}: {cell[:40]!r} is not a number. {cure}")
