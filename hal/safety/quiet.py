"""The second of quiet EMG that must come before any motion."""

from collections import deque

import numpy as np

from hal.emg import Array, EmgInfo


class LastSecond:
    """Collects EMG, and says ten times a second whether the latest second was quiet."""

    def __init__(self, info: EmgInfo, quiet_mv: float) -> None:
        self._info = info
        self._quiet_mv = quiet_mv
        self._blocks: deque[Array] = deque()
        self._count = self._unjudged = 0
        self.complaint = "Less than a second of healthy EMG has come."

    def restart(self, complaint: str) -> None:
        self._blocks.clear()
        self._count = self._unjudged = 0
        self.complaint = complaint

    def is_quiet(self, samples: Array) -> bool:
        """Add a block. Up to a tenth of the channels may be loud, for a grid always has some poor contacts."""
        second = round(self._info.rate_hz)
        self._blocks.append(samples)
        self._count += len(samples)
        self._unjudged += len(samples)
        while self._count - len(self._blocks[0]) >= second:
            self._count -= len(self._blocks.popleft())
        if self._count < second or self._unjudged < second / 10:
            return False
        self._unjudged = 0
        levels = _levels(np.concatenate(self._blocks)[-second:])
        peak, in_mv = levels.max(axis=0), np.array([unit == "mV" for unit in self._info.units])
        # Without a scale, only a change of level tells a contraction from rest.
        loud = np.where(in_mv, peak > self._quiet_mv, peak > 3 * levels.min(axis=0))
        if np.count_nonzero(loud) <= len(loud) // 10:
            return True
        worst = int(np.argmax(peak * loud))
        level = f"is at {peak[worst]:.2g} mV RMS, above quiet_mv" if in_mv[worst] else "comes in bursts"
        self.complaint = f"{self._info.names[worst]} {level}. Relax the arm, or see `myotwin check`."
        return False


def _levels(samples: Array) -> Array:
    """RMS of each fifth of a second, shape (5, channels), less the mean of every 50 ms: offset and slow drift."""
    size = len(samples) // 20
    windows = samples[-20 * size :].reshape(5, 4, size, -1)
    return np.sqrt(windows.var(axis=2).mean(axis=1))
