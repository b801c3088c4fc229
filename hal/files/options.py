"""What the user says where a file does not."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Any

from hal.errors import InputError, unknown
from hal.files.naming.cues import ALL, parse_class_map
from hal.files.naming.labels import SECONDS, UNSCALED, VOLTS, unit_key


@dataclass(frozen=True)
class ReadOptions:
    """How to read a recording. The defaults take the file's word for everything.

    A list may also be given as on the command line, in one text with commas; and `classes` as a dict.

    Args:
        channels: The columns to use, each `NAME`, `NEW=NAME`, a pattern (`G1*`) or numbers from 0 (`0-63`, `FCR=5`).
            `NEW` may be a target, and `-` turns a sign: `angle_deviation=-wrist_add`.
        columns: Every column's label, for a table without a header or an array without names.
        rate_hz: The sample rate of the EMG. It wins over time stamps that say otherwise.
        unit: The unit of the EMG channels that state none: V, mV or uV.
        time_unit: The unit of a time column that states none: s, ms, us or ns.
        encoding: A text file's code page, where it is not Unicode or Windows-1252.
        join: Files recorded at the same time, such as joint angles, to be joined on time.
        class_column: The column that holds each sample's class, by name or by its number from 0.
        class_pattern: A regular expression whose group finds the class of a whole file in its path.
        classes: The cue of each class, as in `0=rest,1=flexion,2=-flexion,3=0.5*grip,9=flexion+grip,10=pinch`.
            With `all`, every class stands for itself, and is read into `Recording.labels`.
        time_column: The column that holds the times, by name or number; or `none`, to ignore the file's times.
        envelopes: Whether the channels are envelopes and not raw EMG. With None the signal decides.

    Raises:
        InputError: A value cannot be used.
    """

    channels: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rate_hz: float | None = None
    unit: str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    join: tuple[Path, ...] = ()
    class_column: str | int | None = None
    class_pattern: str | None = None
    classes: str | None = None
    time_column: str | int | None = None
    envelopes: bool | None = None

    def __post_init__(self) -> None:
        for name, value in self._from_other_spellings().items():
            object.__setattr__(self, name, value)
        if self.rate_hz is not None and not (isfinite(self.rate_hz) and self.rate_hz > 0):
            raise InputError(f"The rate is {self.rate_hz:g} Hz; give a positive number.")
        if self.unit is not None and unit_key(self.unit) not in VOLTS.keys() | UNSCALED:
            raise unknown("EMG unit", self.unit, ("V", "mV", "uV", "counts"))
        if self.time_unit is not None and unit_key(self.time_unit) not in SECONDS:
            raise unknown("time unit", self.time_unit, ("s", "ms", "us", "ns"))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.class_pattern is not None:
            _check_pattern(self.class_pattern)
        if self.class_pattern is not None and self.class_column is not None:
            raise InputError("--class-column and --class-pattern both say where the class is. Give one of them.")
        if self.classes is not None and not self.all_classes:
            parse_class_map(self.classes)

    @property
    def all_classes(self) -> bool:
        """Whether every class stands for itself."""
        return self.classes is not None and self.classes.strip().casefold() == ALL

    def _from_other_spellings(self) -> dict[str, Any]:
        given: dict[str, Any] = vars(self)
        channels, columns, join, classes = (given[name] for name in ("channels", "columns", "join", "classes"))
        if isinstance(channels, str):
            channels = filter(str.strip, channels.split(","))
        if isinstance(columns, str):
            columns = columns.split(",")
        if isinstance(join, str | Path):
            join = [join]
        if isinstance(classes, Mapping):
            classes = ",".join(f"{name}={cue}" for name, cue in classes.items())
        return {
            "channels": tuple(map(str, channels or ())),
            "columns": tuple(columns or ()),
            "join": tuple(map(Path, join or ())),
            "classes": classes,
        }


AS_STATED = ReadOptions()


def _check_encoding(encoding: str) -> None:
    try:
        "".encode(codecs.lookup(encoding).name)
    except (LookupError, ValueError):
        raise unknown("encoding", encoding, ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252")) from None


def _check_pattern(pattern: str) -> None:
    try:
        compiled = re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(
            f"--class-pattern {pattern[:80]!r} is not a regular expression ({error}). Write it as in 'C_(\\d+)'."
        ) from None
    if compiled.groups > 1 and "class" not in compiled.groupindex:
        raise InputError(
            f"--class-pattern {pattern[:80]!r} has {compiled.groups} groups. "
            "Put brackets round the class alone, or name its group as in (?P<class>\\d+)."
        )
