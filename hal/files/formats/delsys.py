"""Delsys CSV, from Trigno Discover and EMGworks.

A row is not an instant: row k holds sample k of every channel, each at its own rate, so slower ones end early.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import Body, Grid, is_number, to_number
from hal.files.tracks.clock import find_pace
from hal.files.tracks.source import Source, Track

_FRAME_S = 0.0135  # every Trigno rate is a whole number of samples in this time
_RATE = re.compile(r"([0-9][0-9.,]*) ?Hz", re.IGNORECASE)
_HEART = re.compile("E[KC]G", re.IGNORECASE)
_PREAMBLE = re.compile(r"Label: (.{1,300}?) Sampling frequency: (\S+) .{0,200}? Unit: (\S*) ?Domain", re.IGNORECASE)


class _Channel(NamedTuple):
    """A column, its place in the rows, and that of its times if it has any."""

    column: Column
    place: int
    time_place: int | None
    rate_hz: float | None


def is_discover(grid: Grid) -> bool:
    """Whether the file names Trigno Discover, and has its row of sensor modes."""
    return any("trigno discover" in line.lower() for line in grid.text.head[:8]) and _mode_row(grid) is not None


def is_emgworks(grid: Grid) -> bool:
    """Whether the file has EMGworks' header, with X[s] before each channel."""
    return _pairs_row(grid) is not None


def read_discover(grid: Grid) -> Source:
    """The rows above the samples give sensors, modes, channels and, from version 1.5, rates."""
    modes = _mode_row(grid) or 0
    start = _first_numbers(grid, modes + 1)
    sensor_line = max((line for line in range(modes) if grid.row(line)), default=-1)
    names_line = max(range(modes + 1, start), key=lambda line: _bracketed_cells(grid.row(line)), default=start)
    below_names = map(grid.row, range(names_line + 1, start))
    rates = next((cells for cells in below_names if any(map(_RATE.fullmatch, cells))), [])
    sensor_row, header = grid.row(sensor_line), grid.row(names_line)
    if clue := _disorder(sensor_row, header):
        raise InputError(
            f"{grid.name}: columns were moved or removed, so it is unclear which sensor each belongs to: {clue}. "
            "Use the file as Trigno Discover exported it, and choose or reorder channels with --channels."
        )

    channels, owners = [], []
    sensor, time_place = "", None
    for place, (label, named_sensor, rate) in enumerate(zip_longest(header, sensor_row, rates, fillvalue="")):
        if place == len(header):
            break
        if named_sensor:
            sensor = labels.tidy(named_sensor)
        if "time series" in label.lower():
            time_place = place
            continue
        column, rate_hz = _discover_column(label, sensor, rate)
        channels.append(_Channel(column, place, time_place, rate_hz))
        owners.append(sensor)
        time_place = None
    return _source(grid, "Delsys Trigno Discover", _named_after_sensors(channels, owners), len(header), start)


def _bracketed_cells(cells: Sequence[str]) -> int:
    return sum("(" in cell for cell in cells)


def _discover_column(label: str, sensor: str, rate_cell: str) -> tuple[Column, float | None]:
    name, _, bracketed = (part.strip() for part in labels.tidy(label).removesuffix(")").partition("("))
    is_emg = name.upper().startswith("EMG") and not _HEART.search(sensor)
    unit = bracketed
    if _RATE.fullmatch(bracketed):  # version 1.4 has the rate in place of the unit
        rate_cell = bracketed
        unit = "mV" if is_emg else ""
    rate = _RATE.fullmatch(rate_cell)
    return Column(name, unit, "emg" if is_emg else "other"), to_number(rate[1]) if rate else None


def _named_after_sensors(channels: Sequence[_Channel], owners: Sequence[str]) -> list[_Channel]:
    """A sensor's only EMG channel takes the sensor's name; any other gets it in front."""
    pairs = list(zip(owners, channels, strict=True))
    emg_counts = Counter(owner for owner, channel in pairs if channel.column.kind == "emg")
    named = []
    for owner, channel in pairs:
        short = re.sub(r" ?\([0-9]+\)$", "", owner)  # without the serial number
        alone = short and channel.column.kind == "emg" and emg_counts[owner] == 1
        name = short if alone else f"{short}: {channel.column.name}"
        named.append(channel._replace(column=channel.column._replace(name=name)))
    return named


def read_emgworks(grid: Grid) -> Source:
    """The channels, with the rates and units of the preamble if there is one."""
    header = _pairs_row(grid) or 0
    stated = {}
    for line in grid.text.head[:header]:
        if match := _PREAMBLE.search(line):
            stated[labels.name_key(match[1])] = to_number(match[2]), match[3]
    if _is_time(grid.row(header)[-1]) or not _is_time(grid.row(header)[0]):
        raise InputError(
            f"{grid.name}: columns were moved or removed, so that a channel no longer follows its X[s]. "
            "Use the file as EMGworks exported it, and choose or reorder channels with --channels."
        )
    channels, time_place = [], 0
    for place, label in enumerate(grid.row(header)):
        if _is_time(label):
            time_place = place
            continue
        name, own_unit = labels.split_unit(label)
        sensor, _, signal = name.rpartition(":")
        emg = "emg" in signal.lower() and not _HEART.search(sensor)
        if emg and time_place != place - 1:
            grid.notes.append(f"{name} has no X[s] of its own, and was given the times of column {time_place + 1}")
        usual_unit = "V" if emg else ""
        rate_hz, unit = stated.get(labels.name_key(name), (None, own_unit or usual_unit))
        channels.append(_Channel(Column(name, unit, "emg" if emg else "other"), place, time_place, rate_hz))
    return _source(grid, "Delsys EMGworks", channels, len(grid.row(header)), _first_numbers(grid, header + 1))


def _disorder(sensor_row: Sequence[str], header: Sequence[str]) -> str | None:
    """A sensor is named only over its first column, so nothing but the order ties a channel to it."""
    if len(sensor_row) > len(header):
        return f"there is no channel under {sensor_row[-1][:40]!r}"
    if sensor_row and not sensor_row[0]:
        return "no sensor is named over column 1"
    earlier: set[str] = set()
    for place, label in enumerate(cell.lower() for cell in header):
        if place < len(sensor_row) and sensor_row[place]:
            earlier = set()
        channel, is_time, _ = label.partition("time series")
        following = "".join(header[place + 1 : place + 2]).lower()
        if is_time and (not following.startswith(channel.strip()) or is_time in following):
            return f"the times in column {place + 1} do not come just before their channel"
        if label.startswith("emg") and any(other == label or other.startswith(("acc", "gyro")) for other in earlier):
            return f"the EMG in column {place + 1} is not among the first of a sensor"
        earlier.add(label)
    return None


def _mode_row(grid: Grid) -> int | None:
    for line in islice(grid.filled(), 12):
        if any(cell.lower().startswith("sensor mode") for cell in grid.row(line)):
            return line
    return None


def _pairs_row(grid: Grid) -> int | None:
    for line, text in enumerate(grid.text.head):
        cells = grid.row(line) if "[s]" in text.lower() else []
        if cells and (_is_time(cells[0]) or sum(map(_is_time, cells)) > 1):
            return line
    return None


def _is_time(label: str) -> bool:
    return label.replace(" ", "").lower() == "x[s]"


def _first_numbers(grid: Grid, start: int) -> int:
    for number in grid.filled(start):
        if 2 * sum(map(is_number, grid.row(number))) > sum(map(bool, grid.row(number))):
            return number
    raise InputError(f"{grid.name} has a Delsys header, but no samples.")


def _source(grid: Grid, kind: str, channels: list[_Channel], width: int, start: int) -> Source:
    """One track for each clock, so that the file is read once for each, not once for each channel."""
    first_rows = [grid.row(number) for number in islice(grid.filled(start), 3)]
    groups: dict[object, list[_Channel]] = {}
    for channel, column in zip(channels, sensors.distinct([channel.column for channel in channels]), strict=True):
        place = channel.time_place
        times = None if place is None else tuple(row[place] for row in first_rows if place < len(row))
        groups.setdefault((channel.rate_hz, times, column.kind), []).append(channel._replace(column=column))
    tracks = [_track(grid, group, width, start) for group in groups.values()]
    order = {channel.column.name: channel.place for group in groups.values() for channel in group}
    return Source(grid.name, kind, tracks, grid.notes, order)


def _track(grid: Grid, channels: list[_Channel], width: int, start: int) -> Track:
    _, _, time_place, rate_hz = channels[0]
    places = [channel.place for channel in channels]
    columns = [channel.column for channel in channels]
    if time_place is not None:
        places.insert(0, time_place)
        columns.insert(0, Column("time", "s", "time"))
        if rate_hz is None:
            rows = map(grid.row, islice(grid.filled(start), 200))
            times = np.array([to_number(row[time_place]) for row in rows if time_place < len(row)])
            pace = find_pace(times[np.isfinite(times)])
            rate_hz = pace.rate_hz if pace else None
    if rate_hz and 1 < rate_hz < 1e6:
        exact_hz = round(rate_hz * _FRAME_S) / _FRAME_S
        rate_hz = exact_hz if abs(exact_hz - rate_hz) < 0.5 else rate_hz  # headers round it

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        rows = _without_end(grid.numbers([places[number] for number in wanted], Body(width, start, ragged=True)))
        return _sharpened(rows, rate_hz) if time_place is not None and rate_hz else rows

    return Track(columns, blocks, rate_hz)


def _without_end(blocks: Iterator[Array]) -> Iterator[Array]:
    """Leave out the empty rows after a channel's last sample; those before it stay, as missing values."""
    empty = 0
    for block in blocks:
        filled = np.flatnonzero(~np.isnan(block).all(axis=1))
        if len(filled):
            yield np.full((empty, block.shape[1]), np.nan)
            yield block[: filled[-1] + 1]
            empty = -int(filled[-1]) - 1
        empty += len(block)


def _sharpened(blocks: Iterator[Array], rate_hz: float) -> Iterator[Array]:
    """Times have seven digits, too few to tell samples apart after some minutes: restore those on the beat."""
    count, start_s = 0, None
    for block in blocks:
        if len(block):
            start_s = block[0, 0] if start_s is None else start_s
            beat = start_s + np.arange(count, count + len(block)) / rate_hz
            with np.errstate(invalid="ignore"):
                on_beat = np.abs(block[:, 0] - beat) <= 1e-6 * (1 + np.abs(beat))
            block[on_beat, 0] = beat[on_beat]
            count += len(block)
            yield block
