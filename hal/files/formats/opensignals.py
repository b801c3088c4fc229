"""OpenSignals text files, from BITalino and biosignalsplux: a line of JSON describes each device's columns."""

import json
from dataclasses import replace
from itertools import islice
from typing import Any

from hal.errors import InputError
from hal.files.formats.table import text_track
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.text.grid import Body, Grid, is_number
from hal.files.tracks.source import Source

_UNSPECIFIED = ("RAW", "")


def is_opensignals(grid: Grid) -> bool:
    """Whether the file begins with OpenSignals' title."""
    return any("opensignals text file" in grid.text.head[line].lower() for line in islice(grid.filled(), 4))


def read(grid: Grid) -> Source:
    """The EMG is that of the EMG sensors, or else of the inputs whose sensor is not given; in counts."""
    rows = (line for line in grid.filled() if "#" not in grid.row(line)[0][:2])
    start = next((line for line in rows if len(grid.row(line)) > 1 and is_number(grid.row(line)[-1])), None)
    if start is None:
        raise InputError(f"{grid.name} has an OpenSignals header, but no samples.")
    try:
        described = next(line for line in grid.text.head[:start] if "{" in line)
        devices = json.loads(described[described.index("{") : described.rindex("}") + 1]).values()
        devices = sorted(devices, key=lambda device: device.get("position", 0))
        (rate_hz,) = {float(device["sampling rate"]) for device in devices}
        inputs = [pair for device in devices for pair in _inputs(device)]
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{grid.name} begins like an OpenSignals file, but its line of JSON does not give the columns and one "
            "sampling rate. Use the file as OpenSignals wrote it."
        ) from None

    has_emg_sensor = any("EMG" in sensor for _, sensor in inputs if sensor)
    columns = []
    for column, sensor in inputs:
        if sensor is None:
            columns.append(column)
        elif "EMG" in sensor or (sensor in _UNSPECIFIED and not has_emg_sensor):
            columns.append(column._replace(kind="emg"))
        else:
            columns.append(Column(column.name, reason=f"its sensor is {sensor[:20] or 'not given'}"))
    track = text_track(grid, sensors.distinct(columns), Body(len(columns), start))
    return Source(grid.name, "OpenSignals text", [replace(track, rate_hz=rate_hz, guessed=False)], grid.notes)


def _inputs(device: dict[str, Any]) -> list[tuple[Column, str | None]]:
    """A device's columns, each with its sensor. The counter and the digital lines come first, and have none."""
    names = [labels.tidy(name) for name in device["column"]]
    kinds = [labels.tidy(sensor).upper() for sensor in device.get("sensor") or [""] * len(device["label"])]
    digital = len(names) - len(kinds)
    if digital < 0:
        raise ValueError("more sensors than columns")
    given = [labels.tidy(label) for label in device.get("label", ())]
    analog = given if len(given) == len(kinds) and all(given) else names[digital:]
    unit = "mV" if device.get("convertedValues") else "counts"
    others: list[tuple[Column, str | None]] = [(Column(name), None) for name in names[:digital]]
    return others + [(Column(name, unit), kind) for name, kind in zip(analog, kinds, strict=True)]
