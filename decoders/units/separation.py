"""The linear algebra of a convolutive mixture: delayed copies of every channel, whitened.

With x(t) the `taps` samples of all channels from t on, and C their covariance, the filter w = C^-1 m estimates
the discharges of the unit whose action potential is m, with least mean squared error: s(t) = w . x(t).
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg, ndimage

Single = NDArray[np.float32]
Train = NDArray[np.int64]

_FADE_S = 0.02
_LOADING = 1e-6  # of the mean eigenvalue, on the diagonal: the empty band above the low-pass stays empty


def convolve(emg: Single, weights: Single) -> Single:
    """The source (n - taps + 1,) of one filter (taps, channels) in EMG (n, channels)."""
    count = max(len(emg) - len(weights) + 1, 0)
    source = np.zeros(count, np.float32)
    for tap, row in enumerate(weights @ emg.T):
        source += row[tap : tap + count]
    return source


def _windows(emg: Single, taps: int) -> Single:
    """A view whose row t is x(t)."""
    return sliding_window_view(emg.ravel(), taps * emg.shape[1])[:: emg.shape[1]]


def _tiled(emg: Single, phase: int, taps: int) -> Single:
    """x(t) for t = phase, phase + taps, ...: these lie end to end in memory, so no delayed copy is ever made."""
    rows = (len(emg) - phase) // taps
    return emg[phase : phase + rows * taps].reshape(rows, -1)


def triggered_average(emg: Single, train: Train, first: int, length: int) -> Single:
    """The mean of emg[t + first : t + first + length] over the t of `train`, shape (length, channels)."""
    starts = train + first
    starts = starts[(starts >= 0) & (starts <= len(emg) - length)]
    mean = _windows(emg, length)[starts].sum(axis=0) / max(len(starts), 1)
    return mean.reshape(length, -1).astype(np.float32)


def excerpt(emg: Single, chosen: NDArray[np.bool_], rate_hz: float) -> Single:
    """The chosen samples of band-passed EMG, faded over 20 ms at each cut so that the joins are no events."""
    inside = ndimage.uniform_filter1d(chosen.astype(np.float64), 2 * round(_FADE_S * rate_hz) + 1)[chosen]
    fade = np.square(np.sin(np.pi * (inside - 0.5).clip(0)))
    return emg[chosen] * fade.astype(np.float32)[:, None]


class Mixture:
    """EMG of shape (n, channels) with the whitening of its delayed copies."""

    def __init__(self, emg: Single, taps: int) -> None:
        self.emg = np.ascontiguousarray(emg)
        self.taps = taps
        self._spectra: NDArray[np.complex64] | None = None
        covariance = _covariance(self.emg, taps)
        covariance[np.diag_indices_from(covariance)] += _LOADING * covariance.diagonal().mean()
        whitening, _ = linalg.lapack.dtrtri(linalg.cholesky(covariance, lower=True), lower=True)
        self._whitening = np.asfortranarray(whitening, np.float32)

    @cached_property
    def activity(self) -> Single:
        """x(t) . C^-1 x(t), which peaks where units discharge."""
        activity = np.empty(len(self.emg) - self.taps + 1, np.float32)
        for phase in range(self.taps):
            white = self._whiten(_tiled(self.emg, phase, self.taps))
            activity[phase :: self.taps] = np.einsum("ij,ij->i", white, white)
        return activity

    def solve(self, shapes: Single) -> Single:
        """w = C^-1 m for action potentials of shape (units, taps, channels)."""
        return (self._whiten(shapes.reshape(len(shapes), -1)) @ self._whitening).reshape(shapes.shape)

    def filters(self, trains: list[Train]) -> Single:
        """The filter of each train, with m the mean of x over its discharges."""
        return self.solve(np.array([triggered_average(self.emg, train, 0, self.taps) for train in trains]))

    def sources(self, trains: list[Train]) -> Single:
        """The source of each train, shape (units, n - taps + 1), with every discharge left out of its own estimate.

        A filter has about a thousand weights, enough to pick out any few instants it was fitted to. Leaving each out
        frees the search from its first guess, and keeps noise from earning a good silhouette.
        """
        filters = self.filters(trains)
        sources = convolve(self.emg, filters[0])[None] if len(trains) == 1 else self.convolved(filters)
        for source, train in zip(sources, trains, strict=True):
            count = len(train)
            source[train] = (count * source[train] - self.activity[train]) / max(count - 1, 1)
        return sources

    def aligned(self, train: Train) -> Train:
        """The train, shifted so that the window holds the most telling part of the action potential."""
        shifted = train + self.best_shift(train)
        return shifted[(shifted >= 0) & (shifted <= len(self.emg) - self.taps)]

    def best_shift(self, train: Train) -> int:
        """The samples by which `aligned` shifts the train."""
        reach = self.taps
        shape = triggered_average(self.emg, train, -reach, self.taps + 2 * reach)
        windows = _windows(shape, self.taps)
        return int(np.square(self._whiten(windows)).sum(axis=1).argmax()) - reach

    def split(self, train: Train) -> tuple[Train, Train]:
        """A blend of two units in halves, by the sign of the first principal component of its action potentials."""
        white = self.whitened(train)
        white /= np.linalg.norm(white, axis=1, keepdims=True) + 1e-30
        white -= white.mean(axis=0)
        last = len(train) - 1
        side = linalg.eigh(white @ white.T, subset_by_index=(last, last))[1][:, 0] > 0
        return train[side], train[~side]

    def whitened(self, train: Train) -> Single:
        """The whitened x(t) at each discharge, shape (len(train), taps * channels)."""
        return self._whiten(_windows(self.emg, self.taps)[train])

    def height(self, train: Train) -> float:
        """The median of the unit's source at its discharges, each left out of its own estimate."""
        white = self.whitened(train)
        with_others = white @ white.sum(axis=0) - np.square(white).sum(axis=1)
        return float(np.median(with_others) / (len(train) - 1))

    def subtract(self, train: Train, waveform: Single) -> None:
        """Take a waveform out of the EMG, starting at each sample of `train`. Whitening and activity stay."""
        self._spectra = None
        for start in train.tolist():
            if 0 <= start <= len(self.emg) - len(waveform):
                self.emg[start : start + len(waveform)] -= waveform

    def convolved(self, filters: Single) -> Single:
        """The source of each filter, by overlap-save: a seventh of the multiplications, once the spectra are known."""
        size = 8 * self.taps
        hop, count = size - self.taps + 1, len(self.emg) - self.taps + 1
        if self._spectra is None:
            padded = np.pad(self.emg, ((0, -count % hop), (0, 0)))
            blocks = sliding_window_view(padded, size, axis=0)[::hop]
            self._spectra = np.ascontiguousarray(fft.rfft(blocks.transpose(2, 0, 1), axis=0))
        products = self._spectra @ fft.rfft(filters.transpose(1, 2, 0), size, axis=0).conj()
        sources = fft.irfft(products, size, axis=0)[:hop]
        return np.ascontiguousarray(sources.transpose(2, 1, 0)).reshape(len(filters), -1)[:, :count]

    def _whiten(self, windows: Single) -> Single:
        return linalg.blas.strmm(1.0, self._whitening, windows.T, lower=True).T


def _covariance(emg: Single, taps: int) -> NDArray[np.float64]:
    """Block Toeplitz, in double precision: its eigenvalues span more than single precision resolves."""
    double = emg.astype(np.float64)
    lagged = [double[: len(double) - lag].T @ double[lag:] / len(double) for lag in range(taps)]
    before = [block.T for block in lagged]
    return np.block([before[row:0:-1] + lagged[: taps - row] for row in range(taps)])
