"""AcqKnowledge's text export with its header: the interval, then two lines for each channel, its name and its unit."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import sensors
from hal.files.text.grid import Body, Grid, to_number
from hal.files.tracks.clock import round_rate
from hal.files.tracks.source import Source, Track

_INTERVAL = re.compile(r"\s*([0-9][0-9.,]*) msec/sample")
_INPUT = re.compile(r"CH ?[0-9]+", re.IGNORECASE)
_CHANNELS = re.compile(r"\s*([1-9][0-9]{0,3}) channels?")


def is_biopac(grid: Grid) -> bool:
    """Whether the file states its interval and its number of channels as AcqKnowledge does."""
    return _preamble(grid) is not None


def read(grid: Grid) -> Source:
    """The channels, at the stated rate. The column of times is too coarse to use."""
    line, interval_ms, count = _preamble(grid) or (0, 0.0, 0)
    described = [text.strip(" \t,;") for text in grid.text.head[line : line + 2 * count]]
    rows = list(islice(grid.filled(line + 2 * count), 8))
    named = [place for place, row in enumerate(rows) if _INPUT.fullmatch(grid.row(row)[-1])]
    if named:
        rows = rows[named[-1] + 2 :]  # under a row of names such as CH1 is one of sample counts
    width = len(grid.row(rows[0])) if rows else 0
    if width not in (count, count + 1) or not 1e-6 < interval_ms < 1e6:
        raise InputError(f"{grid.name} has an AcqKnowledge header of {count} channels, but no rows to match it.")

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        return grid.numbers([width - count + number for number in wanted], Body(width, rows[0]))

    columns = sensors.analog_columns(described[::2], described[1::2])
    track = Track(columns, blocks, round_rate(interval_ms / 1000, doubt=1e-5), guessed=True)
    return Source(grid.name, "AcqKnowledge text", [track], grid.notes)


def _preamble(grid: Grid) -> tuple[int, float, int] | None:
    """The line of the first channel's name, the interval in ms, and the number of channels."""
    head = grid.text.head[:10]
    for line in range(len(head) - 1):
        if (interval := _INTERVAL.match(head[line])) and (channels := _CHANNELS.match(head[line + 1])):
            return line + 2, to_number(interval[1].rstrip(",")), int(channels[1])
    return None
