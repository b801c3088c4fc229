"""The electronics: an amplifier of raw EMG, or clinical electrodes that give its envelope."""

from collections.abc import Callable
from math import ceil, cos, pi, sin, sqrt

import numpy as np

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel, kernel, subkernel
from hal.signal.biquad import TINY, biquad, butterworth, section
from hal.signal.limits import clip
from twin.person.dice import Dice, dice_from, normal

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

Noise = tuple[Dice, float]
"""A generator, and the RMS of white noise that has an RMS of 1 within the band."""


def oversampling(rate_hz: float) -> int:
    """A slow converter samples a signal that is simulated this many times faster."""
    return ceil(MIN_ANALOGUE_RATE_HZ / rate_hz)


class Amplifier:
    """Noise, band, saturation with its recovery, and 12-bit conversion.

    It takes mV at `oversampling(rate_hz)` times the rate, and gives mV at the rate.
    """

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self._every = oversampling(rate_hz)
        self._analogue_hz = self._every * rate_hz
        self._noise = (dice_from(rng), sqrt(self._analogue_hz / (2 * BAND_HZ[1])))
        self._memory = np.zeros((3, 2, channels))  # of up to three filter sections
        self._level = np.zeros(channels)  # the front end's charge, or the envelope
        self._build(min(BAND_HZ[1], 0.45 * rate_hz))

    def set_mains(self, mains_hz: float) -> None:
        """It has no notch."""

    def convert(self, signal: Array, noise_mv: Array) -> Array:
        """`noise_mv` is each channel's RMS noise within the full band. The result may take the place of `signal`."""
        self._process(signal, noise_mv)
        return signal if self._every == 1 else signal[self._every - 1 :: self._every].copy()

    def _build(self, top_hz: float) -> None:
        self._use(_amplify, _band(BAND_HZ[0], top_hz, self._analogue_hz))

    def _use(self, process: Callable[..., None], sections: Array) -> None:
        state = (self._noise, sections, self._memory, self._level, 1 / self._analogue_hz)
        self._process = BoundKernel(process, state, (MATRIX, VECTOR))


class EnvelopeAmplifier(Amplifier):
    """Electrodes such as Ottobock's 13E200, which filter, rectify and smooth. The envelope is in mV at the skin."""

    def set_mains(self, mains_hz: float) -> None:
        """The electrodes are made for the local mains, and notch it out."""
        band = _band(*ENVELOPE_BAND_HZ, self._analogue_hz)
        self._use(_detect, np.vstack([band, _notch(mains_hz, self._analogue_hz)]))

    def _build(self, top_hz: float) -> None:
        self.set_mains(50)


def _band(low_hz: float, high_hz: float, rate_hz: float) -> Array:
    return np.vstack([butterworth("high", low_hz, rate_hz), butterworth("low", high_hz, rate_hz)])


def _notch(hz: float, rate_hz: float) -> Array:
    angle = 2 * pi * hz / rate_hz
    width = sin(angle) / (2 * NOTCH_Q)
    middle = -2 * cos(angle)
    return np.array([1, middle, 1, 1 + width, middle, 1 - width]) / (1 + width)


@subkernel
def _add_noise(noise: Noise, signal: Array, noise_mv: Array) -> None:
    dice, gain = noise
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            signal[sample, channel] += gain * noise_mv[channel] * normal(dice)


@kernel(fastmath={"arcp", "nnan", "nsz"}, allocates=False)
def _amplify(
    noise: Noise, sections: Array, memory: Array, charge: Array, dt: float, signal: Array, noise_mv: Array
) -> None:
    _add_noise(noise, signal, noise_mv)
    high_pass, low_pass = section(sections, 0), section(sections, 1)
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            x = biquad(signal[sample, channel], high_pass, memory, 0, channel)
            excess = x - clip(x, -RANGE_MV, RANGE_MV)
            charge[channel] += dt * (excess / OVERLOAD_S - charge[channel] / RECOVERY_S) + TINY
            # A charged front end is offset, and deaf until the charge has leaked away.
            x = x / (1 + abs(charge[channel])) + 2 * charge[channel]
            x = biquad(clip(x, -RANGE_MV, RANGE_MV), low_pass, memory, 1, channel)
            steps = np.rint(clip(x, -RANGE_MV, RANGE_MV - STEP_MV) / STEP_MV)
            signal[sample, channel] = STEP_MV * steps


@frame_kernel
def _detect(
    noise: Noise, sections: Array, memory: Array, envelope: Array, dt: float, signal: Array, noise_mv: Array
) -> None:
    _add_noise(noise, signal, noise_mv)
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            x = signal[sample, channel]
            for number in range(len(sections)):
                x = biquad(x, section(sections, number), memory, number, channel)
            rectified = clip(abs(x) - GATE_MV, 0.0, FULL_SCALE_MV)
            envelope[channel] += dt / SMOOTHING_S * (rectified - envelope[channel]) + TINY
            signal[sample, channel] = envelope[channel]
