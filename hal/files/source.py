"""What every format is read into: tracks of labelled columns, each on its own clock, streamed in blocks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels, limits
from hal.files.labels import Column
from hal.files.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Track:
    """Columns sampled together.

    Attributes:
        columns: At most one is of kind "time".
        blocks: Given column numbers, streams arrays of rows by those columns, from the start each time it is called.
        rate_hz: The rate, where the file states it.
        start_s: The time of the first row, where there is no time column.
    """

    columns: Sequence[Column]
    blocks: Callable[[Sequence[int]], Iterator[Array]]
    rate_hz: float | None = None
    start_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Source:
    """An opened file. Readers add to `notes` as they meet things that the user should hear of."""

    name: str
    format: str
    tracks: Sequence[Track]
    notes: list[str] = field(default_factory=list)


class Block(NamedTuple):
    """Rows in time: seconds of shape (n,), and values of shape (n, columns)."""

    time: Array
    values: Array


def array_blocks(array: Any) -> Callable[[Sequence[int]], Iterator[Array]]:
    """`Track.blocks` for anything that is sliced like an array of rows by columns."""

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        step = limits.block_rows(array.shape[1])
        for start in range(0, array.shape[0], step):
            with np.errstate(invalid="ignore"):  # a damaged file may hold signalling NaNs
                block = np.asarray(array[start : start + step])[:, list(wanted)].astype(float)
            yield block

    return blocks


def given_columns(name: str, count: int, options: ReadOptions) -> list[Column]:
    """The columns that the user named, for a file of `count` columns."""
    if len(options.columns) != count:
        raise InputError(
            f"{name} has {count} columns, but --columns names {len(options.columns)}. Name each, in order."
        )
    return [labels.parse(label) for label in options.columns]
