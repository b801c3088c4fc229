"""Telling EMG from the other sensors in a file that holds many."""

import re
from collections import Counter
from collections.abc import Sequence

from hal.files import labels
from hal.files.labels import Column

_OTHER_SENSOR = re.compile(
    r"(?<![a-z])(?:(?:acc|accel\w*|gyro?\w*|mag|imu)[xyz]?|[fm][xyz]|force|moment|torque|cop|e[ceko]g|resp\w*|temp|fsr"
    r"|trig|trigger|sync\w*|status|gonio\w*|angle|position|load ?cell|foot ?switch)(?![a-z])",
    re.IGNORECASE,
)


def is_other_sensor(name: str) -> bool:
    return _OTHER_SENSOR.search(name) is not None


def analog_columns(names: Sequence[str], units: Sequence[str], devices: Sequence[str] = ()) -> list[Column]:
    """EMG is what is in volts and not named after another sensor. If devices are called EMG, only theirs is."""
    devices = devices or [""] * len(names)
    some_say_emg = any("emg" in device.lower() for device in devices)
    columns = []
    for number, (name, unit, device) in enumerate(zip(names, units, devices, strict=True)):
        name, unit = labels.tidy(name) or f"channel{number + 1}", labels.tidy(unit)
        kind, key = labels.kind_of(name), labels.unit_key(unit)
        if kind in labels.TARGETS and labels.is_target(name):
            columns.append(Column(labels.name_key(name), unit, kind))
            continue
        called_emg = "emg" in f"{name} {device}".lower()
        plausible = not is_other_sensor(name) and (called_emg or not some_say_emg)
        emg = plausible and (key in labels.VOLTS or key in labels.UNSCALED)
        columns.append(Column(name, unit, "emg" if emg else "other"))
    return distinct(columns)


def marker_columns(name: str, unit: str) -> list[Column]:
    """A marker's three coordinates, without the `Subject:` before its name."""
    return [Column(f"{labels.tidy(name).rpartition(':')[2]}.{axis}", unit, "marker") for axis in "xyz"]


def distinct(columns: Sequence[Column]) -> list[Column]:
    """The same columns, with those that share a name numbered from 1."""
    totals, seen = Counter(column.name for column in columns), Counter[str]()
    renamed = []
    for column in columns:
        seen[column.name] += 1
        renamed.append(
            column._replace(name=f"{column.name} {seen[column.name]}") if totals[column.name] > 1 else column
        )
    return renamed
