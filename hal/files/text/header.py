"""Finding a table among the titles, notes and units that people put above it."""

import re
from itertools import islice
from typing import NamedTuple

from hal.errors import InputError
from hal.files.naming import labels
from hal.files.text.grid import SPACES, Grid, is_missing, is_number, looks_numeric, to_number
from hal.files.text.preamble import is_setting

_SAMPLED_ROWS = 60


class Header(NamedTuple):
    """What stands above a table's numbers.

    Attributes:
        start: The line where the numbers start.
        numeric: For each column, whether it holds numbers.
        names: The columns' labels, if there are any.
        units: The cells of a row of units, if there is one.
        first: The line of the names, or else `start`. The lines before it are the preamble.
        filled: The columns that hold anything in the first rows.
    """

    start: int
    numeric: list[bool]
    names: list[str]
    units: list[str]
    first: int
    filled: set[int]

    def unit(self, column: int) -> str:
        return self.units[column] if column < len(self.units) else ""

    def holds_text(self, column: int) -> bool:
        return column < len(self.numeric) and not self.numeric[column]

    def is_empty(self, column: int) -> bool:
        return column not in self.filled


def find_header(grid: Grid, first: int = 0) -> Header:
    """The table that begins on or after line `first`."""
    sample = _sample_rows(grid, first)
    numeric = _numeric_columns(sample)
    filled = {column for row in sample for column, cell in enumerate(row) if cell}
    always_filled = [all(column < len(row) and row[column] for row in sample) for column in range(len(numeric))]
    # A column that is mostly empty may hold a word now and then.
    telling = [is_numeric and column in filled for column, is_numeric in enumerate(numeric)]
    start = next((line for line in grid.filled(first) if _is_data(grid.row(line), telling, sum(always_filled))), None)
    if start is None:
        raise InputError(f"{grid.name} holds no rows of numbers. Expected a table of samples, one column a channel.")

    if _numbers_the_columns(grid.row(start)):
        grid.notes.append(f"line {start + 1} numbers the columns, and was left out")
        return Header(start + 1, numeric, [], [], start, filled)

    above = list(islice((line for line in range(start - 1, first - 1, -1) if grid.row(line)), 8))
    rows = {line: [grid.row(line)[0].lstrip("#% "), *grid.row(line)[1:]] for line in above}
    units_line = next((line for line in above[:2] if _are_units(rows[line]) and line != above[-1]), None)
    wide = [line for line in above if line != units_line and 2 * len(rows[line]) > len(numeric)]
    wide = [line for line in wide if not is_setting(grid, line)]
    if not wide:
        return Header(start, numeric, [], [], start, filled)
    names_line = next((line for line in wide if _names_time(rows[line])), wide[0])
    if names_line == above[0] and _is_damaged_sample(rows[names_line]):
        return Header(names_line, numeric, [], [], names_line, filled)  # it gets its error when it is read

    between = [line for line in above if line > names_line and line != units_line]
    # A damaged first sample is still data, and gets its error when it is read.
    start = min([start, *(line for line in between if _share_of_numbers(rows[line]) >= 0.5)])
    for line in between:
        if line < start:
            grid.notes.append(f"line {line + 1}, under the header, is not data and was left out")
    names = rows[names_line]
    if grid.separator == SPACES:
        names = re.findall(r"\S+(?: [(\[]\S*)?", " ".join(names))  # `FCR (uV)` is one label
    elif grid.row(names_line)[0] in ("#", "%") and len(names) > len(numeric):
        names = names[1:]
    units = rows[units_line] if units_line is not None and units_line > names_line else []
    return Header(start, numeric, [labels.unescape(name) for name in names], units, names_line, filled)


def _sample_rows(grid: Grid, first: int) -> list[list[str]]:
    """Some rows of data, from past any titles that hold numbers."""
    for least_share in (0.5, 0.2):
        rows = (grid.row(line) for line in grid.filled(first))
        sample = list(islice((row for row in rows if _share_of_numbers(row) >= least_share), _SAMPLED_ROWS))
        if len(sample) > 0.1 * min(_SAMPLED_ROWS, len(grid) - first):
            break
    return sample[len(sample) // 2 :]


def _numeric_columns(sample: list[list[str]]) -> list[bool]:
    width = sorted(map(len, sample))[len(sample) // 2] if sample else 0
    words = [sum(_is_word(row[column]) for row in sample if column < len(row)) for column in range(width)]
    return [count <= len(sample) / 2 for count in words]


def _is_data(row: list[str], numeric: list[bool], usual_count: int) -> bool:
    cells = [cell for cell, expected in zip(row, numeric, strict=False) if expected]
    words = list(filter(_is_word, cells))
    if not any(map(is_number, cells)) or _names_time(words):
        return False
    if not words and 2 * len(cells) > min(sum(numeric), usual_count):
        return True
    decimals = sum(is_number(cell) and not cell.isdigit() for cell in cells)
    return is_number(cells[0]) and decimals > 1


def _numbers_the_columns(row: list[str]) -> bool:
    """Whether this is the header `0,1,2,3` that pandas gives a table without names."""
    cells = row if row[0] else row[1:]
    return len(cells) >= 4 and cells == [str(number) for number in range(len(cells))]


def _is_damaged_sample(row: list[str]) -> bool:
    """Whether a row is numbers but for one cell, and they do not count up as the names of channels would."""
    numbers = [to_number(cell) for cell in row if is_number(cell)]
    return len(numbers) >= max(3, len(row) - 1) and numbers != sorted(set(numbers)) and not _names_time(row)


def _names_time(cells: list[str]) -> bool:
    return any(len(cell) < 40 and labels.parse(cell).kind == "time" for cell in cells)


def _is_word(cell: str) -> bool:
    return not (looks_numeric(cell) or is_missing(cell))


def _share_of_numbers(cells: list[str]) -> float:
    """The share of the filled cells that begin like a number, or stand for a missing one."""
    filled = [cell for cell in cells if cell]
    digits = sum(cell.lstrip("+-\u2212.,")[:1].isdigit() for cell in filled)
    return (digits + sum(map(is_missing, filled))) / len(filled) if digits else 0.0


def _are_units(cells: list[str]) -> bool:
    keys = [key for key in map(labels.unit_key, cells) if key]
    return 2 * sum(key in labels.UNITS for key in keys) > len(keys)
