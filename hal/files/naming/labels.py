"""What a column's label says: its name, its unit, and whether it is time, EMG or a target."""

import re
import unicodedata
from collections.abc import Iterable
from math import pi
from typing import Literal, NamedTuple

from hal.grasps import GRASPS
from hal.motion import DOFS

Kind = Literal["time", "emg", "cue", "angle", "moment", "marker", "other"]

VOLTS = {"v": 1e3, "volt": 1e3, "volts": 1e3, "mv": 1.0, "millivolt": 1.0, "millivolts": 1.0}
VOLTS |= {"uv": 1e-3, "microvolt": 1e-3, "microvolts": 1e-3, "nv": 1e-6}
"""In mV."""
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
SECONDS |= {"millis": 1e-3, "millisec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "usec": 1e-6, "micros": 1e-6}
SECONDS |= {"microsec": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9, "min": 60.0}
RADIANS = {"": pi / 180, "deg": pi / 180, "degree": pi / 180, "degrees": pi / 180, "°": pi / 180}
RADIANS |= {"rad": 1.0, "radian": 1.0, "radians": 1.0}
NEWTON_METRES = {"": 1.0, "nm": 1.0, "nmm": 1e-3, "ncm": 1e-2}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
SHARES = {"": 1.0, "1": 1.0, "au": 1.0, "%": 0.01, "%mvc": 0.01}
UNSCALED = {"", "au", "count", "counts", "raw", "adc", "lsb", "bits", "%mvc"}
"""Units that EMG may come in, but that do not give its size."""
_NOT_EMG = {"n", "kg", "g", "%", "deg/s", "°/s", "rad/s", "m/s", "m/s2", "m/s^2", "hz", "bpm", "°c"}
_NOT_EMG |= (SECONDS.keys() | RADIANS.keys() | NEWTON_METRES.keys() | METRES.keys()) - {""}
AUXILIARY = "aux"
DECLARED = "as emg"
"""Stands before the unit of a channel whose name would not pass for EMG, and is then that column's `reason`."""
TEXT = "text"
UNNAMED = "unnamed"
"""The `reason` of an EMG column whose name we made up, so that the name is no evidence."""
LIKE_CLASSES = "holds a few whole numbers, like classes"
UNITS = VOLTS.keys() | UNSCALED | _NOT_EMG

TARGETS: dict[str, dict[str, float]] = {"cue": SHARES, "angle": RADIANS, "moment": NEWTON_METRES}
_TIMES = {"time", "times", "t", "timestamp", "timestamps", "time_stamp", "elapsed_time", "seconds", "zeit", "temps"}
_COUNTERS = {"index", "sample", "samples", "frame", "sub_frame", "counter", "unnamed:_0"}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_ODD_VOLTS = re.compile(r"(?:[^a-z0-9]{1,2}|[kp])V", re.ASCII | re.IGNORECASE)
_BRACKETED = re.compile(r"(.*)(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)
_SUFFIXED = re.compile(r"(.*[^ _/,])[ _/,]+([^ _/,]+)", re.DOTALL)


class Column(NamedTuple):
    """One signal of a file. Stored numbers times `scale` are in `unit`, which is "" where the file gives none.

    `reason` says why a column that might have been EMG is not used.
    """

    name: str
    unit: str = ""
    kind: Kind = "other"
    scale: float = 1.0
    reason: str = ""

    def left_out(self, reason: str) -> "Column":
        """The same column, not to be used."""
        return self._replace(kind="other", reason=reason)


def unit_key(unit: str) -> str:
    """One spelling for each unit: `[µV]`, `UV` and `μV` are all `uv`."""
    folded = unicodedata.normalize("NFKC", unit.replace("Âµ", "u")).casefold().replace("μ", "u")
    return re.sub(r"[\s.*·()\[\]-]", "", folded)


def is_odd_voltage(unit: str) -> bool:
    """Whether this is a voltage whose prefix we cannot read, such as a micro sign in another code page."""
    return unit_key(unit) not in VOLTS and _ODD_VOLTS.fullmatch(unit) is not None


def name_key(name: str) -> str:
    """One spelling for each name, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def words_of(name: str) -> list[str]:
    """A name's words and numbers, in lower case: `gripForce_2` gives grip, force and 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def listing(names: Iterable[str], most: int = 6) -> str:
    """Names for a message: the first few, and how many more there are."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def from_bytes(field: bytes) -> str:
    """A binary file's padded text. Standards ask for ASCII, but units come with a micro sign in either encoding."""
    try:
        return field.decode("utf-8").strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def tidy(text: str) -> str:
    """A name on one line, without control characters or stray spaces."""
    spaced = " ".join(unicodedata.normalize("NFC", text).translate(_WIDE_BRACKETS).split())
    return "".join(letter for letter in spaced if letter.isprintable()).strip()


def split_unit(label: str) -> tuple[str, str]:
    """`FCR (uV)`, `FCR [uV]`, `FCR_uV` and `time/ms` as name and unit. `FCR (left)` is all name."""
    label = tidy(label)
    if (match := _BRACKETED.fullmatch(label)) and match[1].strip():
        name = match[1].strip()
        unit = (match[2] or match[3] or "").strip()
        is_unit = unit_key(unit) in UNITS or is_odd_voltage(unit) or unit.startswith((AUXILIARY, DECLARED))
        if is_unit or kind_of(name) not in ("emg", "other"):
            return name, unit
    if match := _SUFFIXED.fullmatch(label):
        suffixes = {"time": SECONDS, "emg": ("mv", "uv"), **TARGETS}
        if unit_key(match[2]) in suffixes.get(kind_of(match[1]), ()):
            return match[1], match[2]
    return label, ""


def kind_of(name: str, unit: str = "") -> Kind:
    """By the rules of the plain table: whatever is not time, a target, a counter or in another unit is EMG."""
    key = name_key(name)
    first, _, rest = key.partition("_")
    if unit.startswith(AUXILIARY):
        return "other"
    if key in _TIMES:
        return "time"
    if rest and first in TARGETS:
        return first  # type: ignore[return-value]
    if key in _COUNTERS or (rest and first == "command") or unit_key(unit) in _NOT_EMG:
        return "other"
    return "emg"


def parse(label: str, unit: str = "") -> Column:
    """The column with this label. `unit` is one stated apart from it, as in a row of units."""
    name, own_unit = split_unit(label)
    unit = own_unit or tidy(unit).strip("()[] ")
    if unit.startswith(DECLARED):
        return Column(name, unit.removeprefix(DECLARED).strip(), "emg", reason=DECLARED)
    kind = kind_of(name, unit)
    return Column(name_key(name) if kind in TARGETS else name, unit, kind)


def is_target(name: str) -> bool:
    """Whether this is a cue, angle or moment of one of our DOFs, or the cue of a grasp."""
    kind, _, dof = name_key(name).partition("_")
    return (kind in TARGETS and dof in DOFS) or (kind == "cue" and dof in GRASPS)


def marked_unit(column: Column) -> str:
    """The unit to export. That of a column that is not EMG says so, or else it would read back as EMG."""
    if column.kind != "other" or unit_key(column.unit) in _NOT_EMG or name_key(column.name).startswith("command_"):
        return column.unit
    return f"{AUXILIARY} {re.sub(r'[][()]', '', column.unit)}".strip()


def label(column: Column) -> str:
    """The inverse of `parse`."""
    if column.kind in TARGETS:
        return column.name
    unit = marked_unit(column)
    if column.reason == DECLARED:
        unit = f"{DECLARED} {unit}".strip()
    if not unit and split_unit(column.name)[0] != column.name:
        unit = "a.u."  # or else the end of the name would be read as its unit
    return f"{column.name} ({unit})" if unit else column.name


def escape(text: str) -> str:
    """Keep a spreadsheet from taking a name for a formula."""
    return f"'{text}" if re.match(r"'*[=+\-@]", text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return text[1:] if re.match(r"'+[=+\-@]", text) else text
