"""`step_ms`: how long the decoder computes. It is only measured: the twin waits, so its runs stay repeatable."""

import sys
from collections import Counter
from itertools import accumulate
from math import exp
from time import perf_counter, thread_time

import numpy as np

from hal.motion import FRAME_S

FRAME_MS = 1e3 * FRAME_S
WARM_UP_STEPS = 20  # a decoder may compile its kernels in these
CENTILE = 0.99
BIN_WIDTH = 0.01  # of the logarithm, so 1 %
SHORTEST_S = 1e-8
SLOW_S = 5e-4
WATCHED_STEPS = 500
SORTED_AT_ONCE = 500

if sys.platform == "linux":
    from resource import RUSAGE_THREAD, getrusage

    def _waits() -> float:
        """How often this thread has slept, or waited for another thread or a device."""
        return getrusage(RUSAGE_THREAD).ru_nvcsw

else:
    _waits = perf_counter  # not known, so every step counts as one that waited


class StepTimes:
    """A histogram of the decoder's computing times, which takes the same memory however long the run.

    A step that never waited counts by its processor time, so that other programs are not held against the decoder.
    Asking for that time is slow, so it is done only for a while after each slow step.
    """

    def __init__(self) -> None:
        self._steps = 0
        self._watched_until = 0
        self._unsorted: list[float] = []
        self._bins: Counter[int] = Counter()

    def start(self) -> None:
        self._usage = (_waits(), thread_time()) if self._steps < self._watched_until else None
        self._began_s = perf_counter()

    def stop(self) -> None:
        seconds = perf_counter() - self._began_s
        if seconds > SLOW_S:
            self._watched_until = self._steps + WATCHED_STEPS
            if self._usage and self._usage[0] == _waits():
                seconds = min(seconds, thread_time() - self._usage[1])
        self.add(seconds)

    def add(self, seconds: float) -> None:
        self._steps += 1
        if self._steps > WARM_UP_STEPS:
            self._unsorted.append(seconds)
            if self._steps % SORTED_AT_ONCE == 0:
                self._sort()

    def _sort(self) -> None:
        logarithms = np.log(np.array(self._unsorted) + SHORTEST_S)
        self._bins.update(np.rint(logarithms / BIN_WIDTH).astype(int).tolist())
        self._unsorted.clear()

    @property
    def step_ms(self) -> float | None:
        """The 99th centile; None if the run ended during the warm-up."""
        self._sort()
        bins = sorted(self._bins)
        wanted = CENTILE * self._bins.total()
        reached = accumulate(self._bins[number] for number in bins)
        return next((_ms(number) for number, count in zip(bins, reached, strict=True) if count >= wanted), None)

    def complaint(self) -> str | None:
        """What is wrong with the decoder's speed, in words, if anything is."""
        step_ms = self.step_ms
        if step_ms is None or step_ms <= FRAME_MS:
            return None
        mean_ms = sum(_ms(number) * count for number, count in self._bins.items()) / self._bins.total()
        measured = f"a step takes {mean_ms:.3g} ms on average and up to {step_ms:.3g} ms (step_ms)"
        verdict = "cannot keep up" if mean_ms > FRAME_MS else "cannot always keep up"
        return (
            f"The decoder {verdict}: {measured}, and EMG comes every {FRAME_MS:g} ms. "
            "The twin waits for it, but on a rig its commands are late or the prosthesis is stopped. "
            "Make step() faster."
        )


def _ms(number: int) -> float:
    return 1e3 * exp(number * BIN_WIDTH)
