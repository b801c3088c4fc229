"""What the user says where a file does not."""

import codecs
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from hal.errors import InputError, unknown
from hal.files.labels import SECONDS, UNSCALED, VOLTS, unit_key


@dataclass(frozen=True)
class ReadOptions:
    """How to read a recording. The defaults take the file's word for everything.

    Attributes:
        channels: The columns to use, each `NAME`, `NEW=NAME`, a pattern (`G1*`) or numbers from 0 (`0-63`, `FCR=5`).
            `NEW` may be a target, and `-` turns a sign: `angle_deviation=-wrist_add`.
        columns: Every column's label, for a table without a header or an array without names.
        rate_hz: The sample rate, for a file that has neither a rate nor times.
        unit: The unit of the EMG channels that state none: V, mV or uV.
        time_unit: The unit of a time column that states none: s, ms, us or ns.
        encoding: A text file's code page, where it is not Unicode or Windows-1252.
        join: Files recorded at the same time, such as joint angles, to be joined on time.
    """

    channels: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rate_hz: float | None = None
    unit: str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    join: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not (isfinite(self.rate_hz) and self.rate_hz > 0):
            raise InputError(f"The rate is {self.rate_hz:g} Hz; give a positive number.")
        if self.unit is not None and unit_key(self.unit) not in VOLTS.keys() | UNSCALED:
            raise unknown("EMG unit", self.unit, ("V", "mV", "uV", "counts"))
        if self.time_unit is not None and unit_key(self.time_unit) not in SECONDS:
            raise unknown("time unit", self.time_unit, ("s", "ms", "us", "ns"))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise unknown("encoding", self.encoding, ("utf-8", "utf-16", "cp1250", "cp1251", "cp1252")) from None
