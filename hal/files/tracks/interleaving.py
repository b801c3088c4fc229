"""Tables in which several streams take turns, each row filled by only some of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.errors import InputError
from hal.files.naming import labels
from hal.files.tracks.source import Codebook, Track

_FEWEST_ROWS = 10
_MOST_STREAMS = 64


def split_streams(track: Track) -> list[Track]:
    """A track for each stream, with only its own rows; or the track itself, if its empty cells are missing values."""
    clock, emg = track.numbers_of("time"), track.numbers_of("emg")
    if len(clock) != 1 or not emg or not track.coded:
        return [track]
    numeric = [number for number, column in enumerate(track.columns) if column.unit != labels.TEXT]
    numeric.remove(clock[0])
    try:
        if _filled(track, clock, emg).mean() > 0.99:
            return [track]
        filled = _filled(track, clock, numeric)
    except InputError:
        return [track]  # it is raised again if the column at fault is used
    groups = _alike(dict(zip(numeric, filled.T, strict=True)))
    main = next((group for group in groups if emg[0] in group), None)
    if main is None:
        return [track]
    main_rows = filled[:, numeric.index(main[0])]
    others = [group for group in groups if _takes_turns(filled[:, numeric.index(group[0])], main_rows)]
    if not others or not _is_regular(main_rows):
        return [track]
    apart = {number for group in others for number in group}
    rest = [number for number in range(len(track.columns)) if number not in apart and number not in clock]
    return [_stream(track, clock[0], rest, main), *(_stream(track, clock[0], group, group) for group in others)]


def _filled(track: Track, clock: list[int], numbers: list[int]) -> NDArray[np.bool_]:
    first = next(filter(len, track.blocks([*clock, *numbers])), np.zeros((1, 1 + len(numbers))))
    return ~np.isnan(first[:, 1:])


def _alike(filled: dict[int, NDArray[np.bool_]]) -> list[list[int]]:
    """The columns in groups that fill nearly the same rows."""
    groups: list[list[int]] = []
    for number, rows in filled.items():
        if rows.sum() < _FEWEST_ROWS:
            continue
        for group in groups:
            if (rows & filled[group[0]]).sum() > 0.8 * (rows | filled[group[0]]).sum():
                group.append(number)
                break
        else:
            groups.append([number])
        if len(groups) > _MOST_STREAMS:
            return []  # the cells are missing at random
    return groups


def _takes_turns(rows: NDArray[np.bool_], main_rows: NDArray[np.bool_]) -> bool:
    """Whether a column has rows of its own, and also lacks many of the main stream's."""
    own = (rows & ~main_rows).sum()
    lacking = (main_rows & ~rows).sum()
    return bool(own >= _FEWEST_ROWS and lacking > 0.4 * main_rows.sum())


def _is_regular(rows: NDArray[np.bool_]) -> bool:
    """Whether these rows come all through the table, as a stream's do, and not here and there."""
    counts = [part.sum() for part in np.array_split(rows, 4)]
    return bool(min(counts) >= max(_FEWEST_ROWS, 0.7 * max(counts)))


def _stream(track: Track, clock: int, numbers: Sequence[int], telling: Sequence[int]) -> Track:
    """The columns `numbers`, in the rows where any of `telling` is filled."""
    places = [clock, *numbers]

    def own_rows(blocks: Iterator[Array]) -> Iterator[Array]:
        for block in blocks:
            yield block[~np.isnan(block[:, : len(telling)]).all(axis=1), len(telling) :]

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        return own_rows(track.blocks([*telling, *(places[number] for number in wanted)]))

    def coded(wanted: Sequence[int], codebook: Codebook) -> Iterator[Array]:
        assert track.coded
        return own_rows(track.coded([*telling, *(places[number] for number in wanted)], codebook))

    return replace(track, columns=[track.columns[place] for place in places], blocks=blocks, coded=coded)
