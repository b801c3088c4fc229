"""Signs, cheap enough to look for in every frame, that a stream no longer carries EMG."""

from collections.abc import Sequence

import numpy as np

from hal.emg import Array, EmgInfo
from hal.errors import DeviceFault

STUCK_S = 0.06
RAILED_S = 2.0
RAILED_MV = 1.0  # a channel stuck beyond this is saturated, which is judged apart
REPEAT_S = 0.03
LONGEST_REPEAT_S = 0.3
FEWEST_SAMPLES = 32  # a quiet channel of an 8-bit converter can stand still, or repeat itself, for fewer
FEWEST_VALUES = 8  # a resting envelope flickers among fewer, and so repeats itself

NOT_FINITE = "The EMG has samples that are not finite. Check the amplifier and its link."


def listed(names: Sequence[str]) -> str:
    """The first few names, for a message."""
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def as_block(samples: Array, channels: int) -> Array:
    """The samples as a compiled scan can take them. Raises `DeviceFault` if they are not rows of so many channels."""
    block = np.asarray(samples, np.float64)
    if not block.size or block.shape[1:] != (channels,):
        raise DeviceFault(f"The EMG device announced {channels} channels, but sent a block of shape {block.shape}.")
    return block


class StreamFaults:
    """Notices samples that are not finite, half the channels standing still, and a block that comes again and again.

    Attributes:
        envelopes: Whether the channels are envelopes, which may stand still at rest.
    """

    def __init__(self, info: EmgInfo) -> None:
        from hal.safety.scans import StreamMemory, stream_scanner

        self.envelopes = info.envelopes
        self._info = info
        self._half = (len(info.names) + 1) // 2
        self._stuck_samples = max(FEWEST_SAMPLES, round(STUCK_S * info.rate_hz))
        self._tail = max(FEWEST_SAMPLES, round(REPEAT_S * info.rate_hz))
        self._sums = np.full(self._tail + round(LONGEST_REPEAT_S * info.rate_hz), np.nan)
        self._last, self._before = np.full((2, len(info.names)), np.nan)
        self._scan = stream_scanner(StreamMemory(self._last, self._before, self._sums, self._tail))
        self._still = np.zeros(len(info.names), dtype=int)
        self._suspect = False
        self._can_rail = np.array([unit == "mV" for unit in info.units])

    def find(self, samples: Array) -> str | None:
        """What is wrong, given the next block, or None."""
        finite, unchanged, repeated = self._scan(as_block(samples, len(self._last)))
        if not finite:
            return NOT_FINITE
        if self.envelopes or unchanged < self._half:
            self._suspect = False
        elif stuck := self._stuck(samples):
            return stuck
        return self._repeated() if repeated else None

    def _stuck(self, samples: Array) -> str | None:
        so_far = self._still if self._suspect else 0
        self._still = np.where((samples == self._before).all(axis=0), so_far + len(samples), 0)
        self._suspect = True
        railed = self._can_rail & (np.abs(self._last) > RAILED_MV)
        dead = self._still >= np.where(railed, RAILED_S * self._info.rate_hz, self._stuck_samples)
        if np.count_nonzero(dead) < self._half:
            return None
        if dead.all() and not self._last.any():
            return "The EMG is a stream of zeros. Check that the amplifier is acquiring, and the channel numbers."
        names = [self._info.names[channel] for channel in np.flatnonzero(dead)]
        return (
            f"{len(names)} of {len(dead)} EMG channels are dead ({listed(names)}). "
            "Check the leads and the channel numbers. For envelope electrodes, set envelopes = true under [emg]."
        )

    def _repeated(self) -> str | None:
        if self.envelopes and len(np.unique(self._sums[-self._tail :])) < FEWEST_VALUES:
            return None
        return "The EMG device repeats the same samples. Restart it."
