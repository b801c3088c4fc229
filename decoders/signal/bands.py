"""One channel's samples to three measures a frame: its size in the EMG band, below it, and in its upper part."""

from math import cos, pi, sin, sqrt
from typing import Any

import numpy as np

from hal.emg import Array
from hal.kernels import subkernel
from hal.signal.biquad import TINY, biquad, butterworth, section

DRIFT_HZ, ARTEFACT_HZ = 20.0, 40.0
UPPER_HZ, UPPER_FROM_HZ = 200.0, 800.0  # the second is the least sample rate that carries the upper part
DRIFT, ARTEFACT, BAND_1, BAND_2, UPPER = range(5)

MAINS_HZ = (50.0, 60.0)
MAINS_MEMORY = 15  # frames over which the likeness of successive periods is averaged
MAINS_HEARD = 0.55  # the share of the power that a comb leaves: 1 for EMG, 0 for mains alone
COMB_FRAMES = 6000  # a contraction drowns the mains, so the comb stays on for a minute after it was last heard

SHARED_FIELDS = [
    ("sections", "f8", (5, 6)),
    ("lags", "i8", 2),  # with `taps`, a delay of one period of each of MAINS_HZ
    ("taps", "f8", (2, 2)),
    ("mains", "i8"),  # whether to listen for it
    ("upper", "i8"),  # whether to measure the upper part
    ("narrow", "i8"),  # whether the ring COMBED keeps only the band
    ("frames", "i8"),  # so far
    ("head", "i8"),  # samples so far
]
CHANNEL_FIELDS = [
    ("memory", "f8", (5, 2, 1)),
    ("offset", "f8"),
    ("previous", "f8"),
    ("left", "f8", 2),  # the share of the power that each comb leaves
    ("comb", "i8"),  # which is in use
    ("comb_frames", "i8"),  # for how much longer
    ("flat_frames", "i8"),
]
RAW, COMBED = range(2)
"""The two rings of each channel's past, both without drift."""


def design(shared: Any, band_hz: float, mains: bool, rate_hz: float) -> int:
    """Fill in `SHARED_FIELDS`. Returns how many past samples the combs need, a power of two."""
    filters = (("high", DRIFT_HZ, 2), ("low", ARTEFACT_HZ, 2), ("high", band_hz, 4), ("high", UPPER_HZ, 2))
    shared["sections"] = np.vstack([butterworth(kind, hz, rate_hz, order) for kind, hz, order in filters])
    shared["lags"], shared["taps"] = zip(*(_one_period(hz, rate_hz) for hz in MAINS_HZ), strict=True)
    shared["mains"] = mains and rate_hz > 2.5 * max(MAINS_HZ)
    return 1 << int(shared["lags"].max() + 2).bit_length()


def _one_period(hz: float, rate_hz: float) -> tuple[int, tuple[float, float]]:
    """A lag, and weights for it and the next, that delay a sine of `hz` by exactly one period."""
    lag, part = divmod(rate_hz / hz, 1)
    turn = min(2 * pi * hz / rate_hz, 3.0)
    later = sin(turn * part) / sin(turn)
    return int(lag), (cos(turn * part) - later * cos(turn), later)


@subkernel
def measure(
    shared: Any, channel: Any, past: Array, samples: Array, start: int, end: int, c: int
) -> tuple[float, float, float]:
    """The mean absolute value of `samples[start:end, c]` in the EMG band, from 20 to 40 Hz, and above 200 Hz.

    The comb (x[t] - x[t - period]) / sqrt 2 removes the mains with all its harmonics, keeps the power of EMG, and
    unlike a notch does not ring.
    """
    if not shared.frames:
        channel.offset = samples[start, c]
    sections, memory, taps = shared.sections, channel.memory, shared.taps
    band = low = upper = left_50 = left_60 = power_50 = power_60 = TINY
    flat, mask = True, past.shape[1] - 1
    # Local copies, which the compiler can keep in registers.
    drift, artefact = section(sections, DRIFT), section(sections, ARTEFACT)
    band_1, band_2 = section(sections, BAND_1), section(sections, BAND_2)
    narrow = shared.narrow
    upper_part, wants_upper = section(sections, UPPER), shared.upper
    head, lag_50, lag_60, offset, previous = (
        shared.head,
        shared.lags[0],
        shared.lags[1],
        channel.offset,
        channel.previous,
    )
    for i in range(start, end):
        sample = samples[np.uintp(i), c]
        flat, previous = flat & (sample == previous), sample
        x = biquad(sample - offset, drift, memory, DRIFT, 0)
        now = head + i - start
        past[c, np.uintp(now & mask), RAW] = x  # an unsigned index saves Numba a test for negative ones
        at_50, at_60 = now - lag_50, now - lag_60
        ago_50 = taps[0, 0] * past[c, np.uintp(at_50 & mask), RAW]
        ago_50 += taps[0, 1] * past[c, np.uintp((at_50 - 1) & mask), RAW]
        ago_60 = taps[1, 0] * past[c, np.uintp(at_60 & mask), RAW]
        ago_60 += taps[1, 1] * past[c, np.uintp((at_60 - 1) & mask), RAW]
        power_50 += x * x + ago_50 * ago_50
        power_60 += x * x + ago_60 * ago_60
        left_50 += (x - ago_50) ** 2
        left_60 += (x - ago_60) ** 2
        if channel.comb_frames:
            x = (x - (ago_60 if channel.comb else ago_50)) * sqrt(0.5)
        low += abs(biquad(x, artefact, memory, ARTEFACT, 0))
        in_band = biquad(x, band_1, memory, BAND_1, 0)
        in_band = biquad(in_band, band_2, memory, BAND_2, 0)
        past[c, np.uintp(now & mask), COMBED] = in_band if narrow else x
        band += abs(in_band)
        if wants_upper:
            upper += abs(biquad(in_band, upper_part, memory, UPPER, 0))
    channel.previous = previous
    channel.flat_frames = channel.flat_frames + 1 if flat else 0
    if shared.mains and shared.frames >= 3:  # a period must have passed
        _listen(channel, left_50 / power_50, left_60 / power_60, min(shared.frames - 2, MAINS_MEMORY))
    return band / (end - start), low / (end - start), upper / (end - start)


@subkernel
def _listen(channel: Any, left_50: float, left_60: float, memory: int) -> None:
    channel.left[0] += (left_50 - channel.left[0]) / memory
    channel.left[1] += (left_60 - channel.left[1]) / memory
    channel.comb_frames = max(channel.comb_frames - 1, 0)
    best = int(channel.left[1] < channel.left[0])
    if channel.left[best] < MAINS_HEARD and memory >= MAINS_MEMORY // 3:
        channel.comb, channel.comb_frames = best, COMB_FRAMES
