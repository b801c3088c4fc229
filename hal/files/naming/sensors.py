"""Telling EMG from the other sensors in a file that holds many."""

import re
from collections import Counter
from collections.abc import Sequence

from hal.files.naming import labels
from hal.files.naming.labels import Column

_OTHER_SENSOR = re.compile(
    r"(?<![a-z])(?:(?:acc|accel\w*|gyro?\w*|mag|imu)[xyz]?|[fm][xyz]|force|moment|torque|cop|e[ceko]g|resp\w*|temp|fsr"
    r"|trig|trigger|sync\w*|status|gonio\w*|angle|position|load ?cell|foot ?switch)(?![a-z])",
    re.IGNORECASE,
)
_SURELY_OTHER = re.compile(
    r"(acc|accel|accelerometer|acceleration|gyr|gyro|gyroscope|magnetometer|imu)[xyz]?|(mag|[agfm])[xyz]|q[wxyz]"
    r"|force|torque|e[ceko]g|fsr|gonio|goniometer|loadcell|quat|quaternion|orientation|battery|temperature"
)
_MAYBE_OTHER = {
    *("time", "timestamp", "stamp", "date", "datetime", "clock", "year", "month", "day", "hour", "minute", "second"),
    *("index", "idx", "id", "sample", "frame", "count", "counter", "packet", "seq", "sequence", "nseq", "row", "no"),
    *("class", "classes", "label", "labels", "gesture", "gestures", "stimulus", "restimulus", "movement", "motion"),
    *("marker", "markers", "annotation", "event", "comment", "activity", "task", "target", "state", "phase", "cue"),
    *("subject", "participant", "session", "trial", "block", "run", "rep", "repetition", "rerepetition", "exercise"),
    *("roll", "pitch", "yaw", "pos", "posture", "pose", "velocity", "speed", "pressure", "glove", "encoder", "pot"),
    *("button", "switch", "digital", "ttl", "rssi", "unused", "other", "reserved", "unnamed", "effort", "mvc"),
}
_SPARE_INPUT = re.compile(
    r"((voltage|electric potential|pin|aux|auxiliary|analog|analogue|ai|ain|adc|input|spare|unused|not used)[\W\d_]*)+",
    re.IGNORECASE,
)
_MUSCLE = re.compile(
    r"[fe]c[ru][lb]?|fd[spi]|edc?|pl|pt|pq|sup|brd|bra|bic|tri|a[pd][blm]|[fe]p[bl]|biceps?|triceps?|flexors?"
    r"|extensors?|carpi?|digitorum|pollicis|pronator|supinator|brachi\w+|palmaris|delt\w*|pect\w*|trap\w*"
)


def is_other_sensor(name: str) -> bool:
    """Whether a name suggests a force plate, an accelerometer, a trigger or the like."""
    return _OTHER_SENSOR.search(name) is not None


def is_surely_other(name: str) -> bool:
    """Whether a name leaves no doubt that this is another sensor. `Temp` may be the temporalis, so it does not."""
    words = labels.words_of(name)
    return not _says_emg(words) and any(map(_SURELY_OTHER.fullmatch, words))


def may_be_other(name: str) -> bool:
    """Whether a name suggests another sensor, a clock, a counter or a label."""
    return is_other_sensor(name) or not _MAYBE_OTHER.isdisjoint(labels.words_of(name))


def is_spare_input(name: str) -> bool:
    """Whether this is the name that an analogue input has until somebody gives it another."""
    return _SPARE_INPUT.fullmatch(name) is not None


def is_emg_name(column: Column) -> bool:
    """Whether the file itself calls a column EMG, or names it after a muscle, and after nothing else."""
    words = labels.words_of(column.name)
    named = _says_emg(words) or any(map(_MUSCLE.fullmatch, words))
    if column.reason == labels.DECLARED:
        return True
    return named and column.reason != labels.UNNAMED and not may_be_other(column.name)


def _says_emg(words: Sequence[str]) -> bool:
    return any("emg" in word for word in words)


def analog_columns(names: Sequence[str], units: Sequence[str], devices: Sequence[str] = ()) -> list[Column]:
    """EMG is what is in volts and not named after another sensor. If devices are called EMG, only theirs is."""
    devices = devices or [""] * len(names)
    some_say_emg = any("emg" in device.lower() for device in devices)
    columns = []
    for number, (name, unit, device) in enumerate(zip(names, units, devices, strict=True)):
        name = labels.tidy(name) or f"channel{number + 1}"
        unit = labels.tidy(unit)
        kind = labels.kind_of(name)
        if kind in labels.TARGETS and labels.is_target(name):
            columns.append(Column(labels.name_key(name), unit, kind))
            continue
        called_emg = "emg" in f"{name} {device}".lower()
        plausible = not is_other_sensor(name) and (called_emg or not some_say_emg)
        emg = plausible and labels.unit_key(unit) in labels.VOLTS.keys() | labels.UNSCALED
        columns.append(Column(name, unit, "emg" if emg else "other"))
    return distinct(columns)


def marker_columns(name: str, unit: str) -> list[Column]:
    """A marker's three coordinates, without the `Subject:` before its name."""
    return [Column(f"{labels.tidy(name).rpartition(':')[2]}.{axis}", unit, "marker") for axis in "xyz"]


def distinct(columns: Sequence[Column]) -> list[Column]:
    """The same columns, with those that share a name numbered from 1."""
    totals = Counter(column.name for column in columns)
    seen = Counter[str]()
    renamed = []
    for column in columns:
        seen[column.name] += 1
        name = f"{column.name} {seen[column.name]}" if totals[column.name] > 1 else column.name
        renamed.append(column._replace(name=name))
    return renamed
