"""Telling the user, during a run, that the EMG no longer resembles the decoder's calibration."""

import sys

import numpy as np

from decoders.donning.resemblance import Resemblance
from hal import Frame
from hal.emg import Array
from hal.motion import FRAME_HZ
from scenarios.observer import Observer, Result
from scenarios.scenario import Stage

GLANCE_FRAMES = 21  # a little over one window, in every half second
PERIOD_FRAMES = FRAME_HZ // 2
JUDGED_FRAMES = 15 * FRAME_HZ


class ResemblanceCheck(Observer):
    """Adds a note to the result. On a real rig it also tells the operator at once."""

    def begin(self, stage: Stage) -> None:
        self._stage = stage
        self._resemblance = Resemblance.of(stage.decoder, stage.rig.emg.info)
        self._blocks: list[Array] = []
        self._frames = 0

    def see(self, frame: Frame) -> None:
        if self._resemblance is None:
            return
        self._frames += 1
        if self._frames % PERIOD_FRAMES < GLANCE_FRAMES:
            self._blocks.append(frame.emg.samples)
        elif self._blocks:
            self._resemblance.add(np.concatenate(self._blocks))
            self._blocks.clear()
        if self._frames % JUDGED_FRAMES == 0:
            self._judge(aloud=not self._stage.settings["simulated"]["emg"])

    def end(self, result: Result) -> None:
        self._judge(aloud=False)

    def _judge(self, aloud: bool) -> None:
        if self._resemblance and (complaint := self._resemblance.complaint()):
            self._resemblance = None
            self._stage.note(complaint)
            if aloud:
                print(f"myotwin: note: {complaint}", file=sys.stderr)
