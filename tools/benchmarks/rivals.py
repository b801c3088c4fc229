"""Calibration and one `step` of each rival on the twin's eight channels, beside `nms`."""

from time import process_time

import numpy as np

import decoders
import scenarios
from decoders.frames import frame_ends
from hal import ProsthesisState


def main() -> None:
    recording, state = scenarios.record_calibration(scenarios.Setup()), ProsthesisState()
    blocks = np.split(recording.emg, frame_ends(len(recording.emg), recording.info.rate_hz))[:3000]
    steps_us = {}
    for name in ("nms", "classic", "ridge", "lda", "ann"):
        decoders.calibrate(name, [recording])  # loads the kernels
        started = process_time()
        decoder = decoders.calibrate(name, [recording])
        calibration_s, rounds = process_time() - started, []
        for _ in range(5):
            started = process_time()
            for block in blocks:
                decoder.step(block, state)
            rounds.append(process_time() - started)
        steps_us[name] = 1e6 * min(rounds) / len(blocks)
        ratio = steps_us[name] / steps_us["nms"]
        print(f"{name}: calibration {calibration_s:.2f} s, step {steps_us[name]:.0f} us, {ratio:.1f} of nms's")
