"""LabChart's text export: blocks of rows, each under lines such as `Interval=`, with comments after the numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import isfinite

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.text.grid import Body, Grid, split, to_number
from hal.files.tracks.clock import round_rate
from hal.files.tracks.source import Annotation, Source, Track
from hal.files.untrusted import limits

_SETTING = re.compile(r'\s*"?([A-Za-z]{4,20})=')
_COMMENT = re.compile(r"#(?:\*|[0-9]+) ")
_MOST_BLOCKS = 1000


@dataclass
class _Block:
    """One stretch of sampling. `comments` are by row."""

    settings: dict[str, list[str]] = field(default_factory=dict)
    start: int = 0
    stop: int | None = None
    rows: int = 0
    comments: list[tuple[int, str]] = field(default_factory=list)

    @property
    def units(self) -> list[str]:
        """A channel's unit follows its range, unless it was converted to another."""
        count = len(self.settings["channeltitle"])
        ranges = (self.settings.get("range", []) + [""] * count)[:count]
        converted = (self.settings.get("unitname", []) + [""] * count)[:count]
        return [unit.strip("*") or span.partition(" ")[2] for span, unit in zip(ranges, converted, strict=True)]


def is_labchart(grid: Grid) -> bool:
    """Whether the file begins with LabChart's settings."""
    matches = (_SETTING.match(grid.text.head[line]) for line in islice(grid.filled(), 16))
    return {"interval", "channeltitle"} <= {match[1].lower() for match in matches if match}


def read(grid: Grid) -> Source:
    """The blocks end to end, with the comments as markers."""
    stretches = [block for block in _scan(grid) if block.rows]
    if not stretches or not {"interval", "channeltitle"} <= stretches[0].settings.keys():
        raise InputError(f"{grid.name} has a LabChart header, but no samples.")
    first = stretches[0]
    for block in stretches[1:]:
        if any(block.settings.get(key) != first.settings[key] for key in ("interval", "channeltitle")):
            raise InputError(
                f"{grid.name}, line {block.start + 1}: this block has another rate or other channels than the first. "
                "Export each in a file of its own."
            )
    if len(stretches) > 1:
        grid.notes.append(f"its {len(stretches)} blocks were put end to end")

    titles = first.settings["channeltitle"]
    cells = [cell for cell in grid.row(first.start) if not _COMMENT.match(cell)]
    clocks = len(cells) - len(titles)  # the time and the date, where they were exported
    if not titles or not 0 <= clocks <= 2:
        raise InputError(f"{grid.name}, line {first.start + 1}: {len(cells)} cells under {len(titles)} channel titles.")
    rate_hz = _rate(grid, first.settings["interval"])
    start_s = to_number(cells[0]) if clocks == 1 else 0.0
    start_s = start_s if isfinite(start_s) else 0.0

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        places = [clocks + number for number in wanted]
        for block in stretches:
            factors = np.array([_factor(block.units[number], first.units[number]) for number in wanted])
            for values in grid.numbers(places, Body(len(cells) + 1, block.start, block.stop, ragged=True)):
                yield values * factors

    markers, earlier_rows = [], 0
    for block in stretches:
        markers += [Annotation(start_s + (earlier_rows + row) / rate_hz, 0.0, text) for row, text in block.comments]
        earlier_rows += block.rows
    track = Track(sensors.analog_columns(titles, first.units), blocks, rate_hz, start_s, guessed=True)
    return Source(grid.name, "LabChart text", [track], grid.notes, annotations=markers.copy)


def _scan(grid: Grid) -> list[_Block]:
    """One pass over the lines, for each block's settings, extent and comments."""
    blocks = [_Block()]
    comments = 0
    for first, lines, _ in grid.text.blocks():
        for number, line in enumerate(lines, first):
            block = blocks[-1]
            if "=" in line and (setting := _SETTING.match(line)):
                if block.rows:
                    block.stop = number
                    blocks.append(_Block())
                values = split(line[setting.end() :].lstrip('"').removeprefix(grid.separator), grid.separator)
                blocks[-1].settings[setting[1].lower()] = values
                blocks[-1].start = number + 1
            elif "channeltitle" in block.settings and line.strip(" \t,;"):
                if not block.rows:
                    block.start = number
                if "#" in line:
                    texts = [text.strip(' \t",;') for text in _COMMENT.split(line)[1:]]
                    block.comments += [(block.rows, text) for text in texts]
                    comments += len(texts)
                block.rows += 1
        if len(blocks) > _MOST_BLOCKS or comments > limits.MAX_CLASS_CHANGES:
            raise InputError(
                f"{grid.name} is past the limits of {_MOST_BLOCKS} blocks and {limits.MAX_CLASS_CHANGES} comments."
            )
    return blocks


def _rate(grid: Grid, interval: Sequence[str]) -> float:
    amount, _, unit = " ".join(interval).partition(" ")
    interval_s = to_number(amount) * labels.SECONDS.get(labels.unit_key(unit) or "s", 0.0)
    if not 1e-9 < interval_s < 1e6:
        raise InputError(f"{grid.name} gives its interval as {' '.join(interval)[:40]!r}. Export it again.")
    return round_rate(interval_s, doubt=1e-5)


def _factor(unit: str, wanted: str) -> float:
    """A channel's range, and with it the unit, may change from block to block."""
    millivolts = [labels.VOLTS.get(labels.unit_key(name)) for name in (unit, wanted)]
    return millivolts[0] / millivolts[1] if millivolts[0] and millivolts[1] else 1.0
