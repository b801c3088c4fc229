"""The electronics: an amplifier of raw EMG, or clinical electrodes that give its envelope."""

from math import ceil

import numpy as np

from hal.emg import Array
from hal.kernels import kernel
from hal.signal.biquad import TINY, biquad, butterworth, section

BAND_HZ = (10.0, 500.0)
NOISE_MV = 0.018
RANGE_MV = 5.0
STEP_MV = 2 * RANGE_MV / 4096
RECOVERY_S = 0.08
OVERLOAD_S = 0.02  # how quickly an input past the range charges the front end
MIN_ANALOGUE_RATE_HZ = 2000

ENVELOPE_BAND_HZ = (90.0, 450.0)
NOTCH_Q = 2.0
SMOOTHING_S = 0.2
GATE_MV = 0.015  # the rectifier passes only what exceeds this, so rest reads close to zero
FULL_SCALE_MV = 1.0


def oversampling(rate_hz: float) -> int:
    """A slow converter samples a signal that is simulated this many times faster."""
    return ceil(MIN_ANALOGUE_RATE_HZ / rate_hz)


class Amplifier:
    """Noise, band, saturation with its recovery, and 12-bit conversion.

    It takes mV at `oversampling(rate_hz)` times the rate, and gives mV at the rate.
    """

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._every = oversampling(rate_hz)
        self._analogue_hz = self._every * rate_hz
        self._noise_gain = float(np.sqrt(self._analogue_hz / (2 * BAND_HZ[1])))
        self._sos = _band(BAND_HZ[0], min(BAND_HZ[1], 0.45 * rate_hz), self._analogue_hz)
        self._state = np.zeros((4, 2, channels))  # up to three filter sections, then the charge or the envelope

    def set_mains(self, mains_hz: float) -> None:
        """It has no notch."""

    def convert(self, signal: Array, noise_mv: Array) -> Array:
        """`noise_mv` is each channel's RMS noise within the full band."""
        noise = self._rng.standard_normal(signal.shape)
        out = np.empty((len(signal) // self._every, signal.shape[1]))
        _amplify(signal, noise, noise_mv, self._noise_gain, self._sos, self._state, 1 / self._analogue_hz, out)
        return out


class EnvelopeAmplifier(Amplifier):
    """Electrodes such as Ottobock's 13E200, which filter, rectify and smooth. The envelope is in mV at the skin."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        super().__init__(channels, rate_hz, rng)
        self.set_mains(50)

    def set_mains(self, mains_hz: float) -> None:
        """The electrodes are made for the local mains, and notch it out."""
        angle = 2 * np.pi * mains_hz / self._analogue_hz
        width = np.sin(angle) / (2 * NOTCH_Q)
        notch = np.array([1, -2 * np.cos(angle), 1, 1 + width, -2 * np.cos(angle), 1 - width]) / (1 + width)
        self._sos = np.vstack([_band(*ENVELOPE_BAND_HZ, self._analogue_hz), notch])

    def convert(self, signal: Array, noise_mv: Array) -> Array:
        noisy = signal + self._noise_gain * noise_mv * self._rng.standard_normal(signal.shape)
        return _detect(noisy, self._sos, self._state, 1 / self._analogue_hz, self._every)


def _band(low_hz: float, high_hz: float, rate_hz: float) -> Array:
    return np.vstack([butterworth("high", low_hz, rate_hz), butterworth("low", high_hz, rate_hz)])


@kernel(inline=True)
def _clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@kernel(fastmath={"arcp", "nnan", "nsz"})
def _amplify(
    signal: Array, noise: Array, noise_mv: Array, noise_gain: float, sos: Array, state: Array, dt: float, out: Array
) -> None:
    every = len(signal) // max(len(out), 1)
    high_pass, low_pass = section(sos, 0), section(sos, 1)
    charge = state[-1, 0]
    for sample in range(len(signal)):
        row = sample // every
        for channel in range(signal.shape[1]):
            x = signal[sample, channel] + noise_gain * noise_mv[channel] * noise[sample, channel]
            x = biquad(x, high_pass, state, 0, channel)
            excess = x - _clip(x, -RANGE_MV, RANGE_MV)
            charge[channel] += dt * (excess / OVERLOAD_S - charge[channel] / RECOVERY_S) + TINY
            # A charged front end is offset, and deaf until the charge has leaked away.
            x = x / (1 + abs(charge[channel])) + 2 * charge[channel]
            x = biquad(_clip(x, -RANGE_MV, RANGE_MV), low_pass, state, 1, channel)
            out[row, channel] = STEP_MV * np.rint(_clip(x, -RANGE_MV, RANGE_MV - STEP_MV) / STEP_MV)


@kernel
def _detect(signal: Array, sos: Array, state: Array, dt: float, every: int) -> Array:
    out = np.empty((len(signal) // every, signal.shape[1]))
    envelope = state[-1, 0]
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            x = signal[sample, channel]
            for number in range(len(sos)):
                x = biquad(x, section(sos, number), state, number, channel)
            rectified = _clip(abs(x) - GATE_MV, 0.0, FULL_SCALE_MV)
            envelope[channel] += dt / SMOOTHING_S * (rectified - envelope[channel]) + TINY
            out[sample // every, channel] = envelope[channel]
    return out
