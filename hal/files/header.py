"""Finding a table among the titles, notes and units that people put above it."""

import re
from itertools import islice
from typing import NamedTuple

from hal.errors import InputError
from hal.files import labels
from hal.files.grid import SPACES, Grid, is_missing, is_number, looks_numeric


class Header(NamedTuple):
    """The line where the numbers `start`, which columns are `numeric`, and their `names` and `units` if it has any."""

    start: int
    numeric: list[bool]
    names: list[str]
    units: list[str]

    def unit(self, column: int) -> str:
        return self.units[column] if column < len(self.units) else ""

    def holds_text(self, column: int) -> bool:
        return column < len(self.numeric) and not self.numeric[column]


def find_header(grid: Grid, first: int = 0) -> Header:
    """The table that begins on or after line `first`."""
    numeric = _numeric_columns(grid, first)
    start = next((number for number in grid.filled(first) if _is_data(grid.row(number), numeric)), None)
    if start is None:
        raise InputError(f"{grid.name} holds no rows of numbers. Expected a table of samples, one column a channel.")
    above = list(islice((number for number in range(start - 1, first - 1, -1) if grid.row(number)), 8))
    rows = {number: [grid.row(number)[0].lstrip("#% "), *grid.row(number)[1:]] for number in above}
    units = next((number for number in above[:2] if _are_units(rows[number]) and number != above[-1]), None)
    wide = [number for number in above if number != units and 2 * len(rows[number]) > len(numeric)]
    if not wide:
        return Header(start, numeric, [], [])
    header = next((number for number in wide if _names_time(rows[number])), wide[0])
    between = [number for number in above if number > header and number != units]
    # A damaged first sample is still data, and gets its error when it is read.
    start = min([start, *(number for number in between if _share_of_numbers(rows[number]) >= 0.5)])
    grid.notes += [f"line {n + 1}, under the header, is not data and was left out" for n in between if n < start]
    names = rows[header]
    if grid.separator == SPACES:
        names = re.findall(r"\S+(?: [(\[]\S*)?", " ".join(names))  # `FCR (uV)` is one label
    elif grid.row(header)[0] in ("#", "%") and len(names) > len(numeric):
        names = names[1:]
    names = [labels.unescape(name) for name in names]
    return Header(start, numeric, names, rows[units] if units is not None and units > header else [])


def _numeric_columns(grid: Grid, first: int) -> list[bool]:
    rows = (grid.row(number) for number in grid.filled(first))
    sample = list(islice((row for row in rows if _share_of_numbers(row) >= 0.5), 60))
    sample = sample[len(sample) // 2 :]  # past any titles that hold numbers
    width = sorted(map(len, sample))[len(sample) // 2] if sample else 0
    words = [sum(_is_word(row[column]) for row in sample if column < len(row)) for column in range(width)]
    return [count <= len(sample) / 2 for count in words]


def _is_data(row: list[str], numeric: list[bool]) -> bool:
    cells = [cell for cell, expected in zip(row, numeric, strict=False) if expected]
    if not any(map(is_number, cells)) or _names_time(list(filter(_is_word, cells))):
        return False
    decimals = sum(is_number(cell) and not cell.isdigit() for cell in cells)
    return (not any(map(_is_word, cells)) and 2 * len(cells) > sum(numeric)) or (is_number(cells[0]) and decimals > 1)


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
