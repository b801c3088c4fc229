"""The one second-order filter, for the kernels of both the twin and the decoders."""

from math import cos, pi, tan

import numpy as np

from hal.emg import Array
from hal.kernels import subkernel

TINY = 1e-100  # keeps a decaying state from becoming a subnormal number, which is a hundred times slower


def butterworth(kind: str, cutoff_hz: float, rate_hz: float, order: int = 2) -> Array:
    """A "high" or "low" pass of even order as second-order sections, without the second that SciPy takes to import.

    The cutoff is kept under 0.45 of the rate.
    """
    k = tan(pi * min(cutoff_hz / rate_hz, 0.45))
    b = (1.0, -2.0, 1.0) if kind == "high" else (k * k, 2 * k * k, k * k)
    dampings = [2 * cos(pi * (2 * pair + 1) / (2 * order)) for pair in range(order // 2)]
    sections = np.array([(*b, 1 + d * k + k * k, 2 * (k * k - 1), 1 - d * k + k * k) for d in dampings])
    return sections / sections[:, 3:4]


Section = tuple[float, float, float, float, float]


@subkernel
def section(sections: Array, s: int) -> Section:
    """b0, b1, b2, a1 and a2 of row `s`. Take them ahead of a loop over channels, which then runs in parallel."""
    return sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 4], sections[s, 5]


@subkernel
def biquad(x: float, taps: Section, memory: Array, s: int, channel: int) -> float:
    """One sample through section `s`, in transposed direct form II. `memory` has shape (sections, 2, channels)."""
    b0, b1, b2, a1, a2 = taps
    y = b0 * x + memory[s, 0, channel]
    memory[s, 0, channel] = b1 * x - a1 * y + memory[s, 1, channel]
    memory[s, 1, channel] = b2 * x - a2 * y + TINY
    return y
