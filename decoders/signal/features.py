"""Features of EMG over a sliding window, and slower copies of any feature."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from decoders.signal.framer import check_frames
from decoders.signal.frames import Indices
from hal.emg import Array
from hal.kernels import Arrays, kernel, subkernel
from hal.motion import FRAME_HZ, FRAME_S
from hal.signal.biquad import TINY, biquad, butterworth, section

MAV, LENGTH, CROSSINGS, TURNS, RMS, AUTOREGRESSIVE = range(6)
"""Mean absolute value, waveform length, zero crossings, slope sign changes, root mean square; then any coefficients."""

LAG_HZ = 1000  # the lags of the autoregressive model are about 1 ms apart, so that it changes little with the rate
LEAST_PRODUCT = 1e-180  # of two values that count as having signs; a silent filter still holds rounding errors

Window = Annotated[float, Field(ge=0.02, le=1.0, description="the length of the features' window, in seconds")]
LagList = Annotated[list[Annotated[float, Field(ge=1e-3, le=10)]], Field(max_length=8)]
Floor = list[list[PositiveFloat]]


class Lags:
    """Each input beside first-order low-passed copies of itself.

    Args:
        lags_s: The time constant of each copy.
        inputs: How many.

    Attributes:
        width: How many outputs: `inputs` times one more than the lags.
    """

    def __init__(self, lags_s: Sequence[float], inputs: int) -> None:
        self.width = inputs * (1 + len(lags_s))
        gains = 1 - np.exp(-FRAME_S / np.array(lags_s, np.float64))
        self.arrays = (gains, np.zeros((len(lags_s), inputs)))

    def advance(self, values: Array) -> Array:
        """Continue through some frames.

        Args:
            values: Shape (frames, inputs).

        Returns:
            Shape (frames, width): the values, then each copy.

        Raises:
            ValueError: If there is another number of inputs.
        """
        return with_lags(self.arrays, values)


class TimeDomain:
    """The features of Hudgins 1993, the RMS and autoregressive coefficients, over a window of band-passed EMG.

    Lengths and counts are per second, so they change little with the sample rate.

    Args:
        rate_hz: The stream's.
        channels: How many.
        window_s: The length of the window.
        order: How many autoregressive coefficients, a[k] in x[t] = sum of a[k] x[t - k].
        band_hz: The corners of the band-pass. The upper one is left out unless the rate is 2.4 times as high.
        envelopes: Whether the electrodes give envelopes. Those are not filtered, and have only a MAV and an RMS.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        window_s: float,
        order: int = 0,
        band_hz: tuple[float, float] = (20.0, 500.0),
        envelopes: bool = False,
    ) -> None:
        sections = butterworth("high", band_hz[0], rate_hz, 4)
        if rate_hz > 2.4 * band_hz[1]:
            sections = np.vstack([sections, butterworth("low", band_hz[1], rate_hz, 4)])
        sections = sections[:0] if envelopes else sections
        stride = max(round(rate_hz / LAG_HZ), 1)
        frames = max(round(window_s * FRAME_HZ), 1)
        self.arrays = (
            sections,
            np.zeros((len(sections), 2, channels)),
            np.zeros((1 + (1 << (order * stride + 2).bit_length()), channels)),
            np.zeros((frames, (AUTOREGRESSIVE + order) * channels + 1)),
            np.zeros(2, np.int64),
            stride,
            float(rate_hz),
        )

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Continue through whole frames.

        Args:
            samples: Finite, shape (n, channels).
            ends: The row before which each frame ends.

        Returns:
            Shape (frames, 5 + order, channels): MAV, waveform length, zero crossings, slope sign changes, RMS, and
            the coefficients.

        Raises:
            ValueError: If the shapes do not suit.
        """
        return time_domain_of(self.arrays, samples, ends)


def noise_floor(features: Array) -> Array:
    """The resting MAV and LENGTH of time-domain features, shape (2, channels); positive even on a dead channel."""
    quiet = np.quantile(features[:, : LENGTH + 1], 0.05, axis=0)
    return np.maximum(quiet, 1e-3 * features[:, : LENGTH + 1].mean(axis=0)) + 1e-12


def amplified(features: Array, gains: Array) -> Array:
    """The time-domain features that the EMG would have with these gains, of shape (frames, channels)."""
    changed = features.copy()
    changed[:, [MAV, LENGTH, RMS]] *= gains[:, None]
    return changed


def checked_floor(floor: Floor, channels: int) -> Array:
    """A saved `noise_floor` as an array."""
    if [len(row) for row in floor] != [channels] * 2:
        raise ValueError(f"its noise floor is not that of {channels} channels")
    return np.array(floor)


@kernel
def compressed(features: Array, floor: Array) -> Array:
    """All but the RMS, in a row for each frame. Amplitudes become log(1 + x / floor), so that effort is a shift."""
    frames, kinds, channels = features.shape
    out = np.empty((frames, (kinds - 1) * channels))
    for frame, place in np.ndindex(frames, kinds - 1):
        kind = place if place < RMS else place + 1
        for c in range(channels):
            value = features[frame, kind, c]
            out[frame, place * channels + c] = np.log1p(value / floor[kind, c]) if kind <= LENGTH else value
    return out


@kernel
def with_lags(arrays: Arrays, values: Array) -> Array:
    """`Lags.advance`, for use in a kernel."""
    gains, state = arrays
    frames, inputs = values.shape
    if inputs != state.shape[1]:
        raise ValueError("the lags were made for another number of inputs")
    out = np.empty((frames, inputs * (1 + len(gains))))
    for frame, i in np.ndindex(frames, inputs):
        out[frame, i] = values[frame, i]
        for k, gain in enumerate(gains):
            slow = state[k, i] + gain * (values[frame, i] - state[k, i])
            out[frame, (k + 1) * inputs + i] = state[k, i] = slow if abs(slow) > TINY else 0.0
    return out


@kernel
def time_domain_of(arrays: Arrays, samples: Array, ends: Indices) -> Array:
    """`TimeDomain.advance`, for use in a kernel."""
    channels, row_length = arrays[2].shape[1], arrays[3].shape[1]
    check_frames(samples, ends, channels)
    out = np.zeros((len(ends), (row_length - 1) // channels, channels))
    start = 0
    for frame, end in enumerate(ends):
        take_frame(arrays, samples[start:end])
        fill_features(arrays, out[frame])
        start = end
    return out


@subkernel
def fill_features(arrays: Arrays, features: Array) -> None:
    """Fill an array of zeros with the features of the latest window, by kind and channel."""
    sums, means = arrays[3], features.reshape(-1)
    count = 0.0
    for k in range(len(sums)):  # summed afresh: a running sum would keep the rounding of one huge artefact
        count += sums[k, -1]
        for j in range(len(means)):
            means[j] += sums[k, j]
    for j in range(len(means)):
        means[j] /= max(count, 1.0)
    if len(features) > AUTOREGRESSIVE:
        _autoregression(features)
    for c in range(features.shape[1]):
        features[RMS, c] = np.sqrt(features[RMS, c])


@subkernel
def take_frame(arrays: Arrays, samples: Array) -> None:
    """Take in one frame of samples.

    `past` is a ring of filtered samples, then the offset. `sums` is a ring of frames, each ending in its length.
    `clock` counts frames and samples.
    """
    sections, memory, past, sums, clock, stride, rate_hz = arrays
    n, mask, offset = past.shape[1], len(past) - 2, past[-1]
    row = sums[clock[0] % len(sums)]
    row[:] = 0.0
    row[-1] = len(samples)
    sizes, lengths, squares = row[MAV * n :], row[LENGTH * n :], row[RMS * n :]
    crossings, turns = row[CROSSINGS * n :], row[TURNS * n :]
    per_second = rate_hz if len(sections) else 0.0  # envelopes have no lengths or counts
    for i in range(len(samples)):
        t = clock[1] + i
        now, last, before = past[t & mask], past[(t - 1) & mask], past[(t - 2) & mask]
        for c in range(n):
            if t == 0 and len(sections):
                offset[c] = samples[i, c]
            now[c] = samples[i, c] - offset[c]
        for s in range(len(sections)):
            taps = section(sections, s)
            for c in range(n):
                now[c] = biquad(now[c], taps, memory, s, c)
        for c in range(n):
            y, step, last_step = now[c], now[c] - last[c], last[c] - before[c]
            crossings[c] += per_second * (y * last[c] < -LEAST_PRODUCT)
            turns[c] += per_second * (step * last_step < -LEAST_PRODUCT)
            lengths[c] += per_second * abs(step)
            sizes[c] += abs(y)
            squares[c] += y * y
        for lag in range(1, (len(row) - 1) // n - RMS):
            earlier, differences = past[(t - lag * stride) & mask], row[(RMS + lag) * n :]
            for c in range(n):
                differences[c] += (now[c] - earlier[c]) ** 2
    clock[0] += 1
    clock[1] += len(samples)


@subkernel
def _autoregression(means: Array) -> None:
    """Replace the mean square differences at each lag by coefficients, with Levinson's recursion.

    Correlations found from differences suffer far less from the window's edges than those found from products.
    """
    order = len(means) - AUTOREGRESSIVE
    correlation, a, previous = np.empty(order + 1), np.empty(order + 1), np.empty(order + 1)
    for c in range(means.shape[1]):
        for k in range(1, order + 1):
            correlation[k] = 1.0 - means[RMS + k, c] / (2.0 * means[RMS, c] + TINY)
        error = 1.01  # a little white noise keeps a narrow band from making the recursion singular
        for k in range(1, order + 1):
            unexplained = correlation[k]
            for j in range(1, k):
                unexplained -= a[j] * correlation[k - j]
                previous[j] = a[j]
            a[k] = min(max(unexplained / error, -0.999), 0.999)
            for j in range(1, k):
                a[j] -= a[k] * previous[k - j]
            error *= 1.0 - a[k] ** 2
        for k in range(1, order + 1):
            means[RMS + k, c] = a[k]
