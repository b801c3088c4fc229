"""The linear algebra of a convolutive mixture: delayed copies of every channel, whitened.

With x(t) the `taps` samples of all channels from t on, and C their covariance, the filter w = C^-1 m estimates
the discharges of the unit whose action potential is m, with least mean squared error: s(t) = w . x(t).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, linalg, ndimage

from hal.emg import Array

Single = NDArray[np.float32]
Train = NDArray[np.int64]

_FADE_S = 0.02
_LOADING = 1e-6  # of the mean eigenvalue, on the diagonal: the empty band above the low-pass stays empty
_ANCHOR = 16  # windows, end to end, from one activity that is worked out in full to the next
_BLOCK = 256  # the length of a transform, for the covariance
_BLOCKS = 64  # transforms at once: more would not stay in the processor's cache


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
        self._count = len(emg) - taps + 1  # of windows
        self._spectra: list[NDArray[np.complex64]] = []
        covariance = _covariance(self.emg, taps)
        covariance[np.diag_indices_from(covariance)] += _LOADING * covariance.diagonal().mean()
        factor = linalg.cholesky(covariance.T, lower=True, overwrite_a=True)  # transposed, LAPACK needs no copy
        whitening, _ = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)
        self._whitening = np.asfortranarray(whitening, np.float32)
        self._predictors = _predictors(whitening, emg.shape[1])

    @cached_property
    def activity(self) -> Single:
        """a(t) = x(t) . C^-1 x(t), which peaks where units discharge.

        A window that moves on gains a sample and loses one. C is block Toeplitz, so a(t + 1) - a(t) = gain(t + 1) -
        loss(t). Each is the squared, whitened error with which the rest of the window predicts that sample.
        """
        gain, loss = (self._energy(filters) for filters in self._predictors)
        running = np.r_[0.0, np.cumsum(gain[1:] - loss[:-1], dtype=np.float64)]

        # Rounding errors add up in that sum, so it starts afresh every so often.
        every = _ANCHOR * self.taps
        white = self._whiten(_windows(self.emg, self.taps)[::every])
        offsets = np.square(white).sum(axis=1) - running[::every]
        return (running + offsets.repeat(every)[: self._count]).astype(np.float32)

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

    def aligned(self, trains: list[Train]) -> list[Train]:
        """The trains, each shifted so that the window holds the most telling part of its action potential."""
        shifted = [train + shift for train, shift in zip(trains, self.best_shifts(trains), strict=True)]
        return [train[(train >= 0) & (train < self._count)] for train in shifted]

    def best_shifts(self, trains: list[Train]) -> list[int]:
        """The samples by which `aligned` shifts each train."""
        if not trains:
            return []
        reach = self.taps
        shapes = [triggered_average(self.emg, train, -reach, self.taps + 2 * reach) for train in trains]
        windows = np.vstack([_windows(shape, self.taps) for shape in shapes])
        energies = np.square(self._whiten(windows)).sum(axis=1)
        best = energies.reshape(len(trains), -1).argmax(axis=1)
        return [int(place) - reach for place in best]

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
        self._spectra = []
        for start in train.tolist():
            if 0 <= start <= len(self.emg) - len(waveform):
                self.emg[start : start + len(waveform)] -= waveform

    def convolved(self, filters: Single) -> Single:
        """The source of each filter, shape (filters, n - taps + 1)."""
        return np.concatenate(list(self._in_pieces(filters)), axis=1)[:, : self._count]

    def _energy(self, filters: Single) -> Single:
        """The sum of the squares of these filters' sources."""
        energies = [np.einsum("ft,ft->t", piece, piece) for piece in self._in_pieces(filters)]
        return np.concatenate(energies)[: self._count]

    def _in_pieces(self, filters: Single) -> Iterator[Single]:
        """The sources, a cacheful at a time, by overlap-save: a seventh of the multiplications."""
        size = 8 * self.taps
        hop = size - self.taps + 1
        if not self._spectra:
            padded = np.pad(self.emg, ((0, -self._count % hop), (0, 0)))
            blocks = sliding_window_view(padded, size, axis=0)[::hop].transpose(2, 0, 1)
            for first in range(0, blocks.shape[1], _BLOCKS):
                self._spectra.append(fft.rfft(blocks[:, first : first + _BLOCKS], axis=0))
        responses = fft.rfft(filters.transpose(1, 0, 2), size, axis=0).conj()
        for spectra in self._spectra:
            products = responses @ spectra.transpose(0, 2, 1)
            sources = fft.irfft(products.transpose(1, 2, 0), size)
            yield sources[:, :, :hop].reshape(len(filters), -1)

    def _whiten(self, windows: Single) -> Single:
        return linalg.blas.strmm(1.0, self._whitening, windows.T, lower=True).T


def _predictors(whitening: Array, channels: int) -> Single:
    """The filters of the whitened errors in predicting a window's last sample and its first, one for each channel."""
    last = whitening[-channels:]
    precision = whitening[:, :channels].T @ whitening  # the first rows of C^-1
    factor = linalg.cholesky(precision[:, :channels], lower=True)
    first = linalg.solve_triangular(factor, precision, lower=True)
    return np.array([last, first], np.float32).reshape(2, channels, -1, channels)


def _covariance(emg: Single, taps: int) -> Array:
    """Block Toeplitz, in double precision: its eigenvalues span more than single precision resolves."""
    lagged = list(_lagged_products(emg, taps) / len(emg))
    before = [block.T for block in lagged]
    return np.block([before[row:0:-1] + lagged[: taps - row] for row in range(taps)])


def _lagged_products(emg: Single, taps: int) -> Array:
    """emg[:-lag].T @ emg[lag:] for each lag below `taps`, by the cross-spectra of blocks: a tenth of the work."""
    size, channels = max(_BLOCK, 4 * taps), emg.shape[1]
    length = size - taps + 1  # zeros fill the rest, so that no lag wraps round
    padded = np.pad(emg, ((0, -len(emg) % length), (0, 0)))
    blocks = padded.reshape(-1, length, channels)

    cross_spectra = np.zeros((size // 2 + 1, channels, channels), np.complex128)
    double = np.zeros((size, _BLOCKS, channels))
    for first in range(0, len(blocks), _BLOCKS):
        some = blocks[first : first + _BLOCKS]
        double[:length, : len(some)] = some.transpose(1, 0, 2)
        spectra = fft.rfft(double[:, : len(some)], axis=0)
        for total, spectrum in zip(cross_spectra, spectra, strict=True):
            linalg.blas.zherk(1.0, spectrum.T, beta=1.0, c=total.T, overwrite_c=True)  # it fills the lower triangle
    lower = fft.irfft(cross_spectra, size, axis=0)
    lags = np.arange(taps)
    products: Array = lower[lags] + np.tril(lower[-lags], -1).transpose(0, 2, 1)

    for lag in range(1, taps):  # the pairs of samples that straddle two blocks
        ends = blocks[:-1, -lag:].reshape(-1, channels).astype(np.float64)
        starts = blocks[1:, :lag].reshape(-1, channels)
        products[lag] += ends.T @ starts
    return products
