"""The rate, unit and channel names that the lines above a table may state."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hal.files.naming import labels
from hal.files.text.grid import Grid, is_number, to_number
from hal.files.tracks.clock import round_rate

_MOST_LINES = 200
_MOST_CHARS = 500
_RATE_KEY = re.compile(r"(emg)?((sampl(e|ing)|data|acquisition|scan)?(rate|freq|frequency)|fs|sr|srate|sfreq)(hz)?")
_INTERVAL_KEY = re.compile(r"(sampl(e|ing))?(interval|period)|dt|deltax")
_UNIT_KEY = re.compile(r"(emg|data|signal|y)?units?(label|name)?")
_NAMES_KEY = re.compile(r"channels|(channel|column|signal)(names?|titles?|labels?)|columns|labels|muscles")
_PAIR = re.compile(r"([^\W\d][^=:,;\t|]{0,40})[=:]+\s*([^=:;\t|]*?)(?=\s*(?:$|[;\t|]|,?\s*[^\W\d][\w ]{0,40}[=:]))")
_AMOUNT = re.compile(r"([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)\s*([^\W\d]*)", re.IGNORECASE)
_HERTZ = {"": 1.0, "hz": 1.0, "sps": 1.0, "samples": 1.0, "khz": 1e3}


class Preamble(NamedTuple):
    """What was stated. The unit is one of voltage."""

    rate_hz: float | None
    unit: str
    names: list[str]


def read_preamble(grid: Grid, stop: int) -> Preamble:
    """Read the lines before line `stop`. A rate or unit that is stated in two different ways is not used."""
    stop = min(stop, _MOST_LINES)
    found = [_interpreted(*setting) for line in range(stop) for setting in _settings(grid, line, stop)]
    rates_hz = {stated.rate_hz for stated in found if stated.rate_hz}
    units = {stated.unit for stated in found if stated.unit}
    names = next((stated.names for stated in found if stated.names), [])
    return Preamble(rates_hz.pop() if len(rates_hz) == 1 else None, units.pop() if len(units) == 1 else "", names)


def is_setting(grid: Grid, line: int) -> bool:
    """Whether a line states a rate, a unit or a list of names, and so is not itself a row of names."""
    found = [_interpreted(*setting) for setting in _settings(grid, line, line)]
    has_colon = _PAIR.search(grid.text.head[line][:_MOST_CHARS]) is not None
    return any(stated.rate_hz or stated.unit or (stated.names and has_colon) for stated in found)


def _settings(grid: Grid, line: int, stop: int) -> Iterator[tuple[str, list[str]]]:
    """Each key and its values: as `key = value`, in the cells of a row, or as a row of keys over a row of values."""
    text = grid.text.head[line][:_MOST_CHARS].replace('"', "")
    for key, value in _PAIR.findall(text):
        if values := [part.strip() for part in re.split(r",(?![0-9])", value) if part.strip()]:
            yield key, values
    cells = grid.row(line)
    if len(cells) > 1:
        yield cells[0].strip("#%=: "), cells[1:]
    below = grid.row(line + 1) if line + 1 < stop else []
    if len(cells) == len(below) > 2:
        yield from ((key, [value]) for key, value in zip(cells, below, strict=True))


def _interpreted(label: str, values: list[str]) -> Preamble:
    name, own_unit = labels.split_unit(label[:80])
    key = "".join(labels.words_of(name))
    rate_hz, unit, names = None, "", []
    if _RATE_KEY.fullmatch(key):
        rate_hz = _amount(values[0], own_unit, _HERTZ)
    elif _INTERVAL_KEY.fullmatch(key):
        interval_s = _amount(values[0], own_unit, {"": 1.0, **labels.SECONDS})
        rate_hz = round_rate(interval_s, doubt=1e-5) if interval_s and 1e-9 < interval_s < 1 else None
    elif _UNIT_KEY.fullmatch(key):
        voltages = {value for value in values if labels.unit_key(value) in labels.VOLTS}
        unit = voltages.pop() if len(voltages) == 1 else ""
    elif _NAMES_KEY.fullmatch(key) and not any(map(is_number, values)):
        names = values
    return Preamble(rate_hz if rate_hz and 1 <= rate_hz <= 1e6 else None, unit, names)


def _amount(text: str, key_unit: str, factors: dict[str, float]) -> float | None:
    match = _AMOUNT.match(text)
    if match is None:
        return None
    factor = factors.get(labels.unit_key(match[2] or key_unit))
    return factor and to_number(match[1]) * factor
