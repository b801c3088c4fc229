"""Text as rows of cells: finds the separator and the decimal mark, and streams the numbers."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import nan

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import limits
from hal.files.text import Text

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "#div/0!", "#num!", "#value!"}
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.,'\u2019\s][0-9]{3})+(?:[.,][0-9]+)?")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.replace("\u2212", "-")) is not None


def looks_numeric(cell: str) -> bool:
    """Also with thousands separators, which get an error of their own."""
    return is_number(cell) or _GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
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


class Grid:
    """A text file's cells. `rows` are those of its first lines, for finding the header."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.name = str(text.path)
        self.notes = text.notes
        filled = [line for line in text.head if line.strip(" \t,;")]
        self._sample = filled[:: max(1, len(filled) // 12)][::-1][:12]
        self.separator = max(_SEPARATORS, key=self._fitness)
        self._rows: dict[int, list[str]] = {}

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
        numbers = [cell for line in self._sample for cell in split(line, self.separator) if is_number(cell)]
        commas = [cell for cell in numbers if "," in cell]
        points = [cell for cell in numbers if "." in cell]
        if commas and not points and all(_GROUPED.fullmatch(cell) for cell in commas):
            raise InputError(
                f"{self.name}: in {commas[0]!r} the comma may mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separators."
            )
        return any(not _GROUPED.fullmatch(cell) for cell in commas) and len(commas) > len(points)

    def numbers(
        self, wanted: Sequence[int], width: int, start: int, stop: int | None = None, ragged: bool = False
    ) -> Iterator[Array]:
        """Columns `wanted` of lines `start` to `stop` of a table `width` cells wide. Empty cells are NaN.

        In a `ragged` table short lines are normal; in another, a short last line was cut off and is left out.
        """
        previous: list[str] = []
        for first, lines, ended in self.text.blocks():
            if stop is not None and first >= stop:
                return
            lines = lines[max(0, start - first) : None if stop is None else stop - first]
            first = max(first, start)
            if not lines or (not ended and self._cut_off(first, lines[0], previous, width, ragged)):
                continue
            block = self._quickly(lines, wanted, width, ragged)
            yield self._carefully(first, lines, wanted, width, ragged) if block is None else block
            previous = lines[-100:]

    def _fitness(self, separator: str) -> float:
        rows = [[cell for cell in split(line, separator)[:200] if not is_missing(cell)] for line in self._sample]
        shares = [sum(map(looks_numeric, row)) / len(row) * (1 if len(row) > 1 else 0.3) for row in rows if row]
        better_half = sorted(shares)[len(shares) // 2 :]  # the rest may be titles and names
        return round(sum(better_half) / max(1, len(better_half)), 1)

    def _cut_off(self, number: int, line: str, previous: list[str], width: int, ragged: bool) -> bool:
        """Whether a last line without a line end is incomplete."""
        cells = split(line, self.separator)
        before = [row for row in (split(other, self.separator) for other in previous) if row]
        if not cells or not before:
            return False
        short = len(cells) < min(width, len(before[-1])) and not (ragged and line.count(self.separator) >= width - 1)
        if short or (is_number(before[-1][-1]) and not is_number(cells[-1]) and cells[-1].lower() != "nan"):
            self.notes.append(f"line {number + 1}, the last, is cut off and was left out")
            return True
        if len(cells[-1].lstrip("-")) < min(len(row[-1].lstrip("-")) for row in before):
            self.notes.append(f"line {number + 1}, the last, has no line end, and its last number may be cut short")
        return False

    def _quickly(self, lines: list[str], wanted: Sequence[int], width: int, ragged: bool) -> Array | None:
        """The whole block by NumPy's parser, if every line is regular."""
        separator, whole = self.separator, "\n".join(lines)
        if not whole.strip(" \t\n" + separator):
            return np.empty((0, len(wanted)))
        if ragged and separator != SPACES and whole.count(separator) > len(lines) * width:
            return None
        if not ragged and separator != SPACES:
            trailing = (whole + "\n").count(separator + "\n") if lines[0].endswith(separator) else 0
            if whole.count(separator) not in (len(lines) * (width - 1), len(lines) * (width - 1) + trailing):
                return None
        if self.decimal_comma:
            if separator == "," or "." in whole:
                return None
            lines = whole.replace(",", ".").split("\n")
        try:
            if separator == SPACES:
                block = np.loadtxt(lines, comments=None, ndmin=2)
                return block[:, list(wanted)] if block.shape[1] == width else None
            return np.loadtxt(lines, delimiter=separator, comments=None, usecols=wanted, ndmin=2, quotechar='"')
        except ValueError:
            return None

    def _carefully(self, first: int, lines: list[str], wanted: Sequence[int], width: int, ragged: bool) -> Array:
        """Line by line: skips empty lines and comments, and names the line of anything wrong."""
        rows = []
        for number, line in enumerate(lines, first + 1):
            cells = split(line, self.separator)
            if not cells or (cells[0].startswith("#") and not is_missing(cells[0])):
                continue
            if len(cells) > width:
                raise InputError(
                    f"{self.name}, line {number}: {len(cells)} cells under {width} column names. Name every column; "
                    "if the numbers have decimal commas, separate the cells with semicolons."
                )
            if len(cells) < width and self.separator == SPACES and not ragged:
                raise InputError(
                    f"{self.name}, line {number}: {len(cells)} cells under {width} column names, and spaces do not "
                    "show which is missing. Write NaN for a missing value, and no spaces inside a name."
                )
            cells += [""] * (width - len(cells))
            rows.append([self._number(cells[column], number, column) for column in wanted])
        return np.array(rows, dtype=float).reshape(len(rows), len(wanted))

    def _number(self, cell: str, line: int, column: int) -> float:
        if is_missing(cell):
            return nan
        if is_number(cell) and ("." if self.decimal_comma else ",") not in cell:
            return to_number(cell)
        mixed = looks_numeric(cell)
        cure = (
            "Use one decimal mark throughout, and no thousands separators." if mixed else "Correct or empty the cell."
        )
        raise InputError(f"{self.name}, line {line}, column {column + 1}: {cell[:40]!r} is not a number. {cure}")
