"""One `step` from Python, against the two SciPy calls that would only make its envelope."""

from collections.abc import Callable
from time import process_time

import numpy as np
from scipy.signal import butter, sosfilt

import decoders
import scenarios
from hal import ProsthesisState
from hal.emg import Array, frame_end

FRAMES = 4000
ROUNDS = 7
CASES = {"nms-2018": ("nms-2018", {}), "nms": ("nms", {}), "nms, elastic tendon": ("nms", {"tendon": "elastic"})}


def main() -> None:
    recording = scenarios.record_calibration(scenarios.Setup())
    ends = [frame_end(frame, recording.info.rate_hz) for frame in range(FRAMES)]
    blocks = [block.copy() for block in np.split(recording.emg, ends)[:-1]]
    states = [ProsthesisState(*pose) for pose in recording.poses()[ends].tolist()]
    high, low = (butter(2, hz, kind, fs=2048, output="sos") for hz, kind in ((30, "high"), (6, "low")))
    memory = np.zeros((2, 1, 2, 8))

    def envelope(samples: Array, state: ProsthesisState) -> None:
        passed, memory[0] = sosfilt(high, samples, axis=0, zi=memory[0])
        _, memory[1] = sosfilt(low, np.abs(passed), axis=0, zi=memory[1])

    def microseconds(step: Callable[[Array, ProsthesisState], object]) -> float:
        started = process_time()
        for block, state in zip(blocks, states, strict=True):
            step(block, state)
        return 1e6 * (process_time() - started) / FRAMES

    for label, (name, options) in CASES.items():
        decoder = decoders.calibrate(name, [recording], options)
        rounds = []
        for _ in range(ROUNDS):
            decoder.reset()
            rounds.append((microseconds(decoder.step), microseconds(envelope)))
        step_us, scipy_us = np.min(rounds, axis=0)
        print(f"{label}: step {step_us:.1f} us, two sosfilt calls {scipy_us:.1f} us, ratio {step_us / scipy_us:.2f}")
