"""What the live view adds to each turn of the loop, with a viewer that keeps up and with one that is frozen."""

import os
import signal
from time import perf_counter

import numpy as np

import scenarios
from hal import Frame
from hal.motion import FRAME_S
from myotwin.view import LiveView

SECONDS = 10


class _Timed(LiveView):
    """Times `see`, without the wait that holds the twin to real time."""

    def begin(self, stage: scenarios.Stage) -> None:
        super().begin(stage)
        self.spent_s: list[float] = []
        self._paced = False

    def see(self, frame: Frame) -> None:
        started = perf_counter()
        super().see(frame)
        self.spent_s.append(perf_counter() - started)
        self._pace(frame.state.time_s)


def main() -> None:
    decoder = scenarios.prepare("nms")
    with _Timed(wait_s=0) as view:
        for viewer in ("running", "frozen") if hasattr(signal, "SIGSTOP") else ("running",):
            if viewer == "frozen":
                os.kill(view._process.pid, signal.SIGSTOP)
            result = scenarios.run("reach", decoder, duration_s=SECONDS, observers=[view])
            mean_s, slow_s = np.mean(view.spent_s), np.quantile(view.spent_s, 0.99)
            print(
                f"viewer {viewer:8} {1e6 * mean_s:4.0f} us a frame ({mean_s / FRAME_S:.2%} of it), "
                f"99th percentile {1e6 * slow_s:4.0f} us; {result.metrics['realtime_factor']:.3f} times real time"
            )
