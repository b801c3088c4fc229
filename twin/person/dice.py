"""Normal noise that a kernel draws for itself. Asking NumPy for it in every frame would take ten times as long.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its top 12 bits choose one of 4096 equally likely values, so
the tails end at 3.7 SD. Every use here filters the noise, which restores them, or clips it sooner.
"""

from math import exp, sqrt
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from hal.kernels import frame_kernel, subkernel
from hal.motion import FRAME_S

Dice = NDArray[np.uint64]
"""A generator's state."""

_BITS = 12
_CENTILES = (np.arange(2**_BITS) + 0.5) / 2**_BITS
_VALUES = np.array(list(map(NormalDist().inv_cdf, _CENTILES.tolist())), np.float32)


def dice_from(rng: np.random.Generator) -> Dice:
    """A generator for kernels, seeded from one of the run's streams."""
    return rng.integers(2**64, size=1, dtype=np.uint64)


@frame_kernel
def normal(dice: Dice) -> float:
    """The next draw, with a mean of 0 and an SD of 1."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return _VALUES[bits >> np.uint64(64 - _BITS)]


@subkernel
def wandered(value: float, memory_s: float, kick: float) -> float:
    """An Ornstein-Uhlenbeck process of unit variance, one frame later. `kick` is a normal draw."""
    kept = exp(-FRAME_S / memory_s)
    return kept * value + sqrt(1 - kept * kept) * kick
