"""The closed loop of `reach` against real time, and its memory against duration."""

import resource
import sys
from time import process_time

import scenarios
from hal import Frame
from scenarios import Observer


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
    for conditions in ({}, {"cable": 1, "mains": 1, "load_kg": 1.5}):
        scenarios.run("reach", decoder, conditions=conditions, observers=[clock := Clock()])
        print(f"reach with nms, {conditions or 'undisturbed'}: {clock.factor:.0f} times real time")
    for duration_s in (60, 600):
        scenarios.run("free", decoder, duration_s=duration_s)
        print(f"peak memory after {duration_s} s of `free`: {peak_mb():.0f} MB")
