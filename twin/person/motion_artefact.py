"""The voltage of an electrode that moves on the skin, as in the electrode-motion record of MIT-BIH.

White noise passes two first-order low-pass filters, which give the record's spectrum. Its size is log-normal: a slow
part that all channels share makes busy and quiet spells, and a fast part makes bursts.
"""

import numpy as np

from hal.emg import Array
from hal.kernels import kernel
from hal.motion import FRAME_S

CORNERS_HZ = (1.7, 30.0)
SPELL_S, SPELL_SD = 8.0, 0.38  # the time constant and the SD of the log size
BURST_S, BURST_SD = 0.15, 0.53
SHARED_BURSTS = 0.35  # the share of their variance that channels have in common


class MotionArtefact:
    """Noise with an RMS of 1. `busy` is the present spell's size, with a mean of 1."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._poles = slow, fast = np.exp(-2 * np.pi * np.array(CORNERS_HZ) / rate_hz)
        variance = (1 + slow * fast) / ((1 - slow * fast) * (1 - slow**2) * (1 - fast**2))
        self._scale = np.exp(-(SPELL_SD**2) - BURST_SD**2) / np.sqrt(variance)
        self._filters = np.zeros((2, channels))
        self._levels = rng.standard_normal(channels + 1)  # each channel's burst, then the spell
        self.busy = 1.0

    def add(self, block: Array, sizes: Array) -> None:
        """Add one frame to `block`, in place, with each channel's RMS given by `sizes`."""
        noise = self._rng.standard_normal((len(block) + 1, len(self._levels)))
        self.busy = _add(block, self._scale * sizes, noise, self._levels, self._poles, self._filters)


@kernel
def _add(block: Array, sizes: Array, noise: Array, levels: Array, poles: Array, filters: Array) -> float:
    channels = block.shape[1]
    kicks = noise[-1]
    kicks[:channels] = np.sqrt(1 - SHARED_BURSTS) * kicks[:channels] + np.sqrt(SHARED_BURSTS) * noise[0, channels]
    for i in range(channels + 1):
        memory = np.exp(-FRAME_S / (BURST_S if i < channels else SPELL_S))
        levels[i] = memory * levels[i] + np.sqrt(1 - memory**2) * kicks[i]
    spell = SPELL_SD * levels[channels]
    for channel in range(channels):
        size = sizes[channel] * np.exp(spell + BURST_SD * levels[channel])
        for sample in range(len(block)):
            filters[0, channel] = poles[0] * filters[0, channel] + size * noise[sample, channel]
            filters[1, channel] = poles[1] * filters[1, channel] + filters[0, channel]
            block[sample, channel] += filters[1, channel]
    return float(np.exp(spell - SPELL_SD**2 / 2))
