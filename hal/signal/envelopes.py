"""Telling envelopes, as clinical electrodes give them, from raw EMG."""

import numpy as np

from hal.emg import Array

MIN_DURATION_S = 0.5
LAG_S = 0.008
"""Over this time raw EMG changes as much as it ever does, and an envelope hardly at all."""
UNDERSHOOT = 0.15  # of the peak: a smoothing filter rings a little below zero
FAST_SHARE = 0.2  # of the standard deviation
QUIET_SHARE = 0.02  # of the largest envelope's swing


def are_envelopes(samples: Array, rate_hz: float) -> bool:
    """Whether channels are already rectified and smoothed.

    An envelope stays above zero and changes slowly. Raw counts with an offset stay above zero too, but change fast.
    Flat channels, and those that are nearly silent beside an envelope, have no say; the others decide by majority.
    An envelope at rest is recognised only if it is smooth, for noise about a level looks like raw EMG with an offset.

    Args:
        samples: Shape (n, channels), best a few seconds with a contraction. Missing values are ignored.
        rate_hz: The sample rate.

    Returns:
        False also where the samples do not tell, as with less than half a second.
    """
    if len(samples) < MIN_DURATION_S * rate_hz:
        return False
    lows, highs = samples.min(axis=0), samples.max(axis=0)
    if (np.isfinite(lows) & (lows < -UNDERSHOOT * highs)).all():  # as raw EMG does; this spares a grid a second
        return False
    lag = max(1, round(LAG_S * rate_hz))
    swings, others = [], []
    for column in samples.T:
        values = column[np.isfinite(column)].astype(float, copy=False)
        if len(values) < 10 * lag or values.min() == values.max():
            continue
        if _is_envelope(values, lag):
            swings.append(np.ptp(values))
        else:
            others.append(values)
    if not swings:
        return False
    raw = [values for values in others if _crosses_zero(values) or values.std() > QUIET_SHARE * max(swings)]
    return len(swings) > len(raw)


def _crosses_zero(values: Array) -> bool:
    return bool(values.min() < -UNDERSHOOT * values.max())


def _is_envelope(values: Array, lag: int) -> bool:
    if _crosses_zero(values):
        return False
    slope = values[lag:] - values[:-lag]
    bend = slope[lag:] - slope[:-lag]
    # White noise bends 1.7 times as much as it slopes, whatever drift lies under it.
    if bend.std() < 0.7 * slope.std():
        return True
    slow = slope.std() < FAST_SHARE * np.sqrt(2) * values.std()
    # Raw EMG that drifts is slow too, but it stays near its offset, or swings to both sides of it.
    low, resting, high = np.quantile(values, [0.02, 0.15, 0.98])
    rests_at_bottom = resting - low < 0.1 * (high - low)
    return bool(slow and rests_at_bottom and low < 0.6 * high)
