"""The voltage of an electrode that moves on the skin, as in the electrode-motion record of MIT-BIH.

White noise passes two first-order low-pass filters, which give the record's spectrum. Its size is log-normal: a slow
part that all channels share makes busy and quiet spells, and a fast part makes bursts.
"""

from math import exp, pi, sqrt

import numpy as np
from numba import float64

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel
from hal.signal.biquad import TINY
from twin.person.dice import Dice, dice_from, normal, wandered

CORNERS_HZ = (1.7, 30.0)
SPELL_S, SPELL_SD = 8.0, 0.38  # the time constant and the SD of the log size
BURST_S, BURST_SD = 0.15, 0.53
SHARED_BURSTS = 0.35  # the share of their variance that channels have in common


class MotionArtefact:
    """Noise with an RMS of 1. `busy` is the present spell's size, with a mean of 1."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        slow, fast = (exp(-2 * pi * hz / rate_hz) for hz in CORNERS_HZ)
        both = slow * fast
        variance = (1 + both) / ((1 - both) * (1 - slow**2) * (1 - fast**2))
        scale = exp(-(SPELL_SD**2) - BURST_SD**2) / sqrt(variance)
        levels = rng.standard_normal(channels + 1)  # each channel's burst, then the spell
        state = (dice_from(rng), levels, np.zeros((2, channels)), slow, fast, scale)
        self._add = BoundKernel(_add, state, (MATRIX, VECTOR, float64))
        self.busy = 1.0

    def add(self, block: Array, sizes: Array, level: float = 1.0) -> None:
        """Add one frame to `block`, in place. Each channel's RMS is its size times `level`."""
        self.busy = self._add(block, sizes, level)


@frame_kernel
def _add(
    dice: Dice,
    levels: Array,
    filters: Array,
    slow: float,
    fast: float,
    scale: float,
    block: Array,
    sizes: Array,
    level: float,
) -> float:
    levels[-1] = wandered(levels[-1], SPELL_S, normal(dice))
    spell = SPELL_SD * levels[-1]
    shared_kick = sqrt(SHARED_BURSTS) * normal(dice)
    for channel in range(block.shape[1]):
        kick = shared_kick + sqrt(1 - SHARED_BURSTS) * normal(dice)
        levels[channel] = wandered(levels[channel], BURST_S, kick)
        size = scale * level * sizes[channel] * exp(spell + BURST_SD * levels[channel])
        first, second = filters[0, channel], filters[1, channel]
        for sample in range(len(block)):
            first = slow * first + size * normal(dice) + TINY
            second = fast * second + first
            block[sample, channel] += second
        filters[0, channel], filters[1, channel] = first, second
    return exp(spell - SPELL_SD**2 / 2)
