"""Tracks of arrays that are already in memory."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hal.emg import Array
from hal.files.naming.labels import Column
from hal.files.tracks.source import Codebook, Track
from hal.files.untrusted import limits

Variables = Mapping[str, np.ndarray | list[str]]
"""The named arrays and lists of text of a .mat or .npz file."""


def array_track(
    columns: Sequence[Column],
    parts: Sequence[np.ndarray],
    rate_hz: float | None,
    words: Mapping[int, Sequence[str]] | None = None,
) -> Track:
    """A track of matrices side by side, each of samples by columns. `words` gives the columns of text, by number."""
    step = limits.block_rows(len(columns))
    starts = range(0, len(parts[0]), step)

    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        for start in starts:
            with np.errstate(invalid="ignore", over="ignore"):  # a damaged file may hold signalling NaNs
                block = np.hstack([part[start : start + step].astype(float) for part in parts])
            yield block[:, list(wanted)]

    def coded(wanted: Sequence[int], codebook: Codebook) -> Iterator[Array]:
        texts = (words or {}).get(wanted[-1])
        for start, block in zip(starts, blocks(wanted), strict=True):
            if texts is None:
                values, places = np.unique(block[:, -1], return_inverse=True)
                block[:, -1] = np.array([codebook(f"{value:.7g}") for value in values])[places]
            else:
                block[:, -1] = [codebook(text) for text in texts[start : start + step]]
            yield block

    return Track(columns, blocks, rate_hz, coded=coded)
