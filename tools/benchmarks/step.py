"""One `step` from Python, against the two SciPy calls that would only make the same block's envelope.

Blocks are those that amplifiers send, of 16, 20 and 32 samples, and whole 10 ms frames: 8 channels at 2048 Hz.
"""

from collections.abc import Callable
from time import process_time

import numpy as np
from scipy.signal import butter, sosfilt

import decoders
import scenarios
from decoders.signal.frames import frame_ends
from hal import ProsthesisState, Recording
from hal.emg import Array

NAMES = ("nms", "nms-2018", "classic", "ridge", "lda", "ann")
SIZES = (16, 20, 32, None)
STEPS, ROUNDS = 500, 21

Calls = list[tuple[Array, ProsthesisState]]


def calls_of(recording: Recording, size: int | None) -> Calls:
    """Blocks from the end of the calibration, while the prosthesis moves. The pose differs in every one."""
    emg, poses = recording.emg[-40 * STEPS :], recording.poses()[-40 * STEPS :]
    ends = (np.arange(1, STEPS + 1) * size if size else frame_ends(len(emg), recording.info.rate_hz))[:STEPS]
    poses = poses[ends] + np.random.default_rng(0).normal(0, 1e-3, (STEPS, 5))
    blocks = np.split(emg, ends)[:-1]
    return [(block.copy(), ProsthesisState(*pose)) for block, pose in zip(blocks, poses.tolist(), strict=True)]


def microseconds(step: Callable[[Array, ProsthesisState], object], calls: Calls) -> float:
    started = process_time()
    for block, state in calls:
        step(block, state)
    return 1e6 * (process_time() - started) / len(calls)


def envelope() -> Callable[[Array, ProsthesisState], None]:
    """The baseline, as a `step`."""
    high, low = (butter(2, hz, kind, fs=2048, output="sos") for hz, kind in ((30, "high"), (6, "low")))
    memory = np.zeros((2, 1, 2, 8))

    def step(samples: Array, state: ProsthesisState) -> None:
        passed, memory[0] = sosfilt(high, samples, axis=0, zi=memory[0])
        _, memory[1] = sosfilt(low, np.abs(passed), axis=0, zi=memory[1])

    return step


def main() -> None:
    plain, baseline = scenarios.record_calibration(scenarios.Setup()), envelope()
    print(f"{'step over two sosfilt calls':28}", *(f"{size or 'frame':>16}" for size in SIZES))
    with_grasps = scenarios.record_calibration(scenarios.Setup(hand="multigrip"), scenario="grasps")
    lineup = [(name + ending, plain) for name in NAMES for ending in ("", "+clean")]
    lineup += [(name, with_grasps) for name in ("nms", "classic", "lda", "ann")]
    for name, recording in lineup:
        decoder, cells = decoders.calibrate(name, [recording]), []
        name += ", with grasps" * (recording is with_grasps)
        for size in SIZES:
            calls = calls_of(recording, size)
            decoder.reset()
            rounds = [(microseconds(decoder.step, calls), microseconds(baseline, calls[:100])) for _ in range(ROUNDS)]
            ratio = np.median([step_us / scipy_us for step_us, scipy_us in rounds])
            cells.append(f"{ratio:.2f} ({min(rounds)[0]:4.1f} us)".rjust(16))
        print(f"{name:28}", *cells, flush=True)
