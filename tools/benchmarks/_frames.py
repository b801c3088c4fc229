"""Times the frames of runs. As a script, it reads one run a line, and may import any release."""

import json
import sys
from time import process_time

import decoders
import scenarios
from hal import Frame

EVERY = 100  # frames; asking for the processor's time takes a microsecond


class Clock(scenarios.Observer):
    """Processor time between the first second and the last, so that other programs on the machine count less."""

    def __init__(self) -> None:
        self._frames = 0
        self._times: list[float] = []

    def see(self, frame: Frame) -> None:
        self._frames += 1
        if self._frames % EVERY == 0:
            self._times.append(process_time())

    @property
    def frame_s(self) -> float:
        return (self._times[-1] - self._times[0]) / (len(self._times) - 1) / EVERY


def main() -> None:
    decoder = decoders.load(sys.argv[1])
    for line in sys.stdin:
        scenario, conditions, seed, duration_s = json.loads(line)
        clock = Clock()
        scenarios.run(scenario, decoder, scenarios.Setup(seed=seed), conditions, duration_s, [clock], response=False)
        print(clock.frame_s, flush=True)


if __name__ == "__main__":
    main()
