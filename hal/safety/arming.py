"""Everything that must hold for a second before the prosthesis may move."""

from collections.abc import Collection
from dataclasses import replace
from math import inf

import numpy as np

from hal.emg import Array, EmgInfo
from hal.safety.limits import Limits
from hal.safety.quiet import TOO_SHORT, LastSecond, why_not_quiet
from hal.safety.watched import WatchedDecoder
from hal.signal.envelopes import are_envelopes


class Arming:
    """Looks for a second in which the EMG is quiet and like the calibration's, and the decoder commands no motion.

    Args:
        info: The stream, as its device describes it.
        dofs: The prosthesis's.
        limits: The guard's settings.
        decoder: The one to be checked, if any.

    Attributes:
        info: The stream as it is judged: as envelopes also if the decoder's calibration, or the signal, says so.
        complaint: Why the latest second would not do.
        loudest: The level of the calibration's strongest contraction; infinite if that is not known.
    """

    def __init__(self, info: EmgInfo, dofs: Collection[str], limits: Limits, decoder: WatchedDecoder | None) -> None:
        self._levels = decoder.levels if decoder else None
        self._stated_envelopes = info.envelopes
        self.info = replace(info, envelopes=True) if self._levels and self._levels.info.envelopes else info
        self.complaint = TOO_SHORT
        self.loudest = decoder.loudest if decoder else inf
        self._dofs, self._limits, self._decoder = dofs, limits, decoder
        self._last = LastSecond(info.rate_hz)

    def restart(self, complaint: str = TOO_SHORT) -> None:
        """Forget the EMG so far."""
        self._last.restart()
        self.complaint = complaint

    def quiet_second(self, samples: Array) -> Array | None:
        """Add a block. Returns the latest second if the prosthesis may now be armed."""
        second = self._last.add(samples)
        if second is None:
            return None
        if not (self.info.envelopes or self._levels) and are_envelopes(second, self.info.rate_hz):
            self.info = replace(self.info, envelopes=True)
        if complaint := self._objection(second):
            self.complaint = complaint
            return None
        return second

    def _objection(self, second: Array) -> str | None:
        if self.info.envelopes and not self._stated_envelopes and _swings_about_zero(second):
            if self._levels:
                return (
                    "The decoder was calibrated on envelopes, and this EMG looks raw. "
                    "Calibrate on these electrodes; or, if they do give envelopes, set envelopes = true under [emg]."
                )
            self.info = replace(self.info, envelopes=False)
        loud = why_not_quiet(second, self.info, self._limits.quiet_mv, self.loudest)
        if self._decoder is None:
            return loud
        unlike = self._decoder.objection(second, self.info, self._limits)
        return unlike or loud or self._decoder.motion(self._dofs, self._limits)


def _swings_about_zero(second: Array) -> bool:
    return bool(np.median(np.mean(second < 0, axis=0)) > 0.25)
