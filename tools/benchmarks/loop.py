"""A frame of `reach` against real time and against the two SciPy calls of `step`, and memory against duration."""

import resource
import sys
from time import process_time

import numpy as np

import scenarios
from hal import Frame, ProsthesisState
from hal.motion import FRAME_S
from scenarios import Observer
from tools.benchmarks.step import envelope, microseconds

ROUNDS = 5


class Clock(Observer):
    """CPU time between the first frame and the last, so that other programs on the machine count less."""

    def __init__(self) -> None:
        self.first: tuple[float, float] | None = None
        self.last = (0.0, 0.0)

    def see(self, frame: Frame) -> None:
        self.last = (frame.state.time_s, process_time())
        self.first = self.first or self.last

    @property
    def factor(self) -> float:
        assert self.first
        return (self.last[0] - self.first[0]) / (self.last[1] - self.first[1])


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    decoder = scenarios.prepare("nms")
    scenarios.run("reach", decoder, conditions={"cable": 1}, duration_s=3)  # loads the kernels
    blocks = [(np.random.default_rng(0).standard_normal((20, 8)), ProsthesisState())] * 2000
    for conditions in ({}, {"cable": 1, "mains": 1, "load_kg": 1.5}):
        rounds = []
        for _ in range(ROUNDS):
            clock = Clock()
            scenarios.run("reach", decoder, conditions=conditions, duration_s=30, observers=[clock], response=False)
            rounds.append((clock.factor, 1e6 * FRAME_S / clock.factor / microseconds(envelope(), blocks)))
        factor, ratio = np.median(rounds, axis=0)
        print(
            f"reach with nms, {conditions or 'undisturbed'}: {factor:.0f} times real time, {ratio:.2f} of the two calls"
        )
    for duration_s in (60, 600):
        scenarios.run("free", decoder, duration_s=duration_s)
        print(f"peak memory after {duration_s} s of `free`: {peak_mb():.0f} MB")
