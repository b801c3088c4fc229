"""Causal decomposition: learned filters, applied to a stream as it arrives."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoders.saved import Strict
from decoders.signal import grids
from decoders.signal.frames import Indices
from decoders.units.decomposition import MotorUnit
from decoders.units.search import REFRACTORY_S, THRESHOLD, taps_for
from decoders.units.separation import Mixture, Single, Train, excerpt
from hal.emg import Array
from hal.kernels import kernel

ARTEFACT = 2.5  # times a unit's usual height: no discharge of its own is so large


class Filter(Strict):
    """One unit's separation filter, scaled so that its source is about 1 at a discharge.

    Attributes:
        columns: The channels that it reads.
        weights: Tap by tap, one for each column.
        peak: The tap at which the action potential peaks.
    """

    columns: tuple[Annotated[int, Field(ge=0)], ...] = Field(min_length=1)
    weights: list[Annotated[float, Field(ge=-1e30, le=1e30)]] = Field(min_length=1, max_length=4096)
    peak: int = Field(ge=-256, le=256)


class Discharges(NamedTuple):
    """Which filter fired, at which sample of the stream, and on which row of the block that became known."""

    units: Indices
    samples: Indices
    rows: Indices


def learn_filters(
    emg: Array, rate_hz: float, units: Sequence[MotorUnit], within: NDArray[np.bool_] | None = None
) -> list[Filter]:
    """Learn the causal filters that find known units in a stream.

    Args:
        emg: The EMG that was decomposed, shape (samples, channels).
        rate_hz: Its rate, which is the only one at which the filters hold.
        units: From `decompose`.
        within: The samples whose other activity the filters learn to reject; by default all.

    Returns:
        A filter for each unit, for `OnlineDecomposer`.
    """
    every = grids.thinning(rate_hz)
    chosen = np.ones(len(emg), bool)[::every] if within is None else within[::every]
    samples = np.flatnonzero(chosen)
    filters = {}
    for columns in {unit.columns for unit in units}:
        filtered = excerpt(grids.band_passed(emg, list(columns), rate_hz), chosen, rate_hz / every)
        scale = float(filtered.std())
        mixture = Mixture(filtered / scale, taps_for(len(columns), rate_hz / every))
        for unit in (unit for unit in units if unit.columns == columns):
            at = np.searchsorted(samples, unit.discharges // every)
            (train,) = mixture.aligned([at - mixture.taps // 2])
            weights = mixture.filters([train])[0].ravel() / (scale * max(mixture.height(train), 1.0))
            middle = at[len(at) // 2]
            peak = int(middle - train[np.abs(train - middle).argmin()])
            filters[unit] = Filter(columns=columns, weights=[float(f"{w:.7g}") for w in weights], peak=peak)
    return [filters[unit] for unit in units]


class OnlineDecomposer:
    """Reports each discharge one filter length and 10 ms after its action potential begins, however blocks are cut.

    Args:
        filters: From `learn_filters`.
        rate_hz: The stream's rate, which must be that of the filters.

    Attributes:
        count: How many filters there are.
    """

    def __init__(self, filters: Sequence[Filter], rate_hz: float) -> None:
        self.count = len(filters)
        self._every, self._seen = grids.thinning(rate_hz), 0
        self._peaks = np.array([f.peak for f in filters], np.int64)
        self._banks = [_Bank(filters, columns, rate_hz) for columns in dict.fromkeys(f.columns for f in filters)]

    def advance(self, samples: Array) -> Discharges:
        """Continue the stream.

        Args:
            samples: Finite, shape (n, channels).

        Returns:
            The discharges that became known in them.
        """
        found = [np.empty((0, 3), np.int64)] + [bank.advance(samples) for bank in self._banks]
        units, starts, known = np.concatenate(found).T
        rows = self._every * known - self._seen
        self._seen += len(samples)
        return Discharges(units, self._every * (starts + self._peaks[units]), rows)

    def trains(self, samples: Array) -> list[Train]:
        """Continue the stream, as `advance` does.

        Args:
            samples: Finite, shape (n, channels).

        Returns:
            For each filter, the stream's sample indices of its discharges.
        """
        found = self.advance(samples)
        return [found.samples[found.units == unit] for unit in range(self.count)]


class SpikeCounts:
    """The discharges of each unit in a window of whole frames: the DSC feature of Kapelner 2020."""

    def __init__(self, filters: Sequence[Filter], rate_hz: float, frames: int) -> None:
        self._decomposer = OnlineDecomposer(filters, rate_hz)
        self._recent = np.zeros((frames, len(filters)))

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Shape (len(ends), units)."""
        found, window = self._decomposer.advance(samples[: ends[-1]]), len(self._recent)
        counts = np.vstack([self._recent, np.zeros((len(ends), self._decomposer.count))])
        np.add.at(counts, (window + np.searchsorted(ends, found.rows, "right"), found.units), 1)
        self._recent, totals = counts[-window:], counts.cumsum(axis=0)
        return totals[window:] - totals[:-window]


class _Bank:
    """The filters that read the same channels."""

    CHUNK = 16384  # bounds the copies of a long block

    def __init__(self, filters: Sequence[Filter], columns: tuple[int, ...], rate_hz: float) -> None:
        self._units = np.array([k for k, f in enumerate(filters) if f.columns == columns])
        self._weights = np.array([filters[k].weights for k in self._units], np.float32)
        taps = self._weights.reshape(len(self._units), -1, len(columns)).shape[1]
        self._band = grids.BandPass(columns, rate_hz)
        self._tail = np.zeros((taps - 1, len(columns)), np.float32)
        self._start = 1 - taps
        self._spacing = round(REFRACTORY_S * rate_hz / grids.thinning(rate_hz))
        self._heights, self._times = np.zeros(len(self._units)), np.zeros(len(self._units), np.int64)

    def advance(self, samples: Array) -> Indices:
        """Rows of unit, start of its window, and when it was known; the last two count thinned samples."""
        found = [np.empty((0, 3), np.int64)]
        for start in range(0, len(samples), self.CHUNK):
            filtered = self._band.advance(samples[start : start + self.CHUNK])
            emg = np.concatenate([self._tail, filtered])
            found.append(_detect(emg, self._weights, self._start, self._spacing, self._heights, self._times))
            self._start += len(emg) - len(self._tail)
            self._tail = emg[len(emg) - len(self._tail) :]
        rows = np.concatenate(found)
        rows[:, 0] = self._units[rows[:, 0]]
        return rows


@kernel(fastmath={"reassoc", "contract"})
def _detect(emg: Single, weights: Single, start: int, spacing: int, heights: Array, times: Indices) -> Indices:
    """A peak over the threshold waits in `heights` and `times` until `spacing` samples bring no higher one."""
    units, size = weights.shape
    channels, flat = emg.shape[1], emg.reshape(-1)
    taps = size // channels
    count, steps = 0, len(emg) - taps + 1
    found = np.empty((units * (steps // spacing + 1), 3), np.int64)
    for step in range(steps):
        window, now = flat[step * channels : step * channels + size], start + step
        for unit in range(units):
            row, source = weights[unit], np.float32(0)
            for i in range(size):
                source += row[i] * window[i]
            if source > max(THRESHOLD, heights[unit]):
                heights[unit], times[unit] = source, now
            elif heights[unit] and now - times[unit] >= spacing:
                if heights[unit] < ARTEFACT:
                    found[count] = unit, times[unit], now + taps - 1
                    count += 1
                heights[unit] = 0.0
    return found[:count]
