"""What every format is read into: tracks of labelled columns, each on its own clock, streamed in blocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels
from hal.files.labels import Column
from hal.files.options import ReadOptions

EXPORT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Track:
    """Columns sampled together.

    Attributes:
        columns: At most one is of kind "time".
        blocks: Given column numbers, the time's first, streams arrays of rows by those columns, always from the start.
        rate_hz: The rate, where the file states it.
        start_s: The time of the first row, where there is no time column.
    """

    columns: Sequence[Column]
    blocks: Callable[[Sequence[int]], Iterator[Array]]
    rate_hz: float | None = None
    start_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Source:
    """An opened file. Readers add to `notes` as they meet things that the user should hear of.

    Where tracks interleave in the file, `order` gives each column's place by its name.
    """

    name: str
    format: str
    tracks: Sequence[Track]
    notes: list[str] = field(default_factory=list)
    order: Mapping[str, int] = field(default_factory=dict)


class Block(NamedTuple):
    """Rows in time: seconds of shape (n,), and values of shape (n, columns)."""

    time: Array
    values: Array


class Export(NamedTuple):
    """What a writer is given. `rows` streams arrays of time and `columns`, from the start each time it is called."""

    columns: Sequence[Column]
    rate_hz: float
    rows: Callable[[], Iterator[Array]]


def check_version(name: str, version: float) -> None:
    if version > EXPORT_VERSION:
        raise InputError(
            f"{name} was exported by a newer myotwin, in version {version:g} of its layout. Update myotwin."
        )


def given_columns(name: str, count: int, options: ReadOptions) -> list[Column]:
    """The columns that the user named, for a file of `count` columns."""
    if len(options.columns) != count:
        raise InputError(
            f"{name} has {count} columns, but --columns names {len(options.columns)}. Name each, in order."
        )
    return [labels.parse(label) for label in options.columns]
