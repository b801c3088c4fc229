"""What every format is read into: tracks of labelled columns, each on its own clock, streamed in blocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple, Protocol

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.untrusted import limits

EXPORT_VERSION = 1


class Codebook:
    """Numbers the words of a column as they are met, so that text streams as numbers do. A blank is NaN."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._codes = dict.fromkeys(("", "nan", "NaN", "NA", "n/a"), nan)
        self.words: list[str] = []

    def __call__(self, cell: str) -> float:
        word = cell.strip()
        if word not in self._codes:
            if len(self.words) >= limits.MAX_CLASSES:
                raise InputError(
                    f"{self._column} has more than {limits.MAX_CLASSES} different values, too many for classes. "
                    "Give --class-column another column."
                )
            self._codes[word] = len(self.words)
            self.words.append(word)
        return self._codes[word]


class CodedBlocks(Protocol):
    """As `Track.blocks`, with the last wanted column read as words and given as their codes."""

    def __call__(self, wanted: Sequence[int], codebook: Codebook) -> Iterator[Array]: ...


class Annotation(NamedTuple):
    """A text tied to a time. One without a duration is a marker."""

    start_s: float
    duration_s: float
    text: str


@dataclass(frozen=True, eq=False)
class Track:
    """Columns sampled together.

    Attributes:
        columns: At most one is of kind "time".
        blocks: Given column numbers, the time's first, streams arrays of rows by those columns, always from the start.
        rate_hz: The rate, where the file states it.
        start_s: The time of the first row, where there is no time column.
        nominal_hz: A rate that only a title or the format suggests. Times and `--rate` win over it.
        coded: Where a column may hold words, the way to stream them.
        guessed: Whether the format leaves open which columns are EMG, so that their signals must be looked at.
    """

    columns: Sequence[Column]
    blocks: Callable[[Sequence[int]], Iterator[Array]]
    rate_hz: float | None = None
    start_s: float = 0.0
    nominal_hz: float | None = None
    coded: CodedBlocks | None = None
    guessed: bool = False

    def numbers_of(self, kind: labels.Kind) -> list[int]:
        """The numbers of the columns of one kind."""
        return [number for number, column in enumerate(self.columns) if column.kind == kind]


@dataclass(frozen=True, eq=False)
class Source:
    """An opened file. Readers add to `notes` as they meet things that the user should hear of.

    Where tracks interleave in the file, `order` gives each column's place by its name. `annotations` reads them
    when it is called, since that may take a pass over the file. `envelopes` is None unless the file says.
    `exercise` is that of a Ninapro file, in which classes may be numbered afresh.
    """

    name: str
    format: str
    tracks: Sequence[Track]
    notes: list[str] = field(default_factory=list)
    order: Mapping[str, int] = field(default_factory=dict)
    annotations: Callable[[], list[Annotation]] = list
    envelopes: bool | None = None
    exercise: int | None = None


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
    """Refuse an export of a layout that is newer than ours."""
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
