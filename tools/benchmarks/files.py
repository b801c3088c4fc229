"""Reading 8 channels at 2048 Hz in each format that streams, at two lengths; and what recording costs the loop."""

import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import scenarios
from hal import EmgInfo, Frame, Recording
from hal.files import read_chunks, write
from scenarios.observer import Observer
from scenarios.recorder import Recorder

RATE_HZ = 2048
LENGTHS_S = (30, 300)


class LoopTimer(Observer):
    """Processor time of every thread, from the first frame to the last."""

    start = seconds = 0.0

    def see(self, frame: Frame) -> None:
        self.start = self.start or time.process_time()
        self.seconds = time.process_time() - self.start


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure_reading(label: str, paths: list[Path]) -> None:
    times, peaks = [], []
    for path in paths:
        times.append(seconds(lambda path=path: sum(1 for _ in read_chunks(path))))
        tracemalloc.start()
        sum(1 for _ in read_chunks(path))
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    line = (
        f"{label}: {LENGTHS_S[1] / times[1]:.0f} times real time; ten times the data takes {times[1] / times[0]:.1f} "
    )
    line += f"times as long and {peaks[1]:.0f} MB, against {peaks[0]:.0f} MB"
    if paths[1].suffix == ".csv":
        line += f"; {times[1] / seconds(lambda: np.loadtxt(paths[1], delimiter=',', skiprows=1)):.2f} of numpy.loadtxt"
    print(line, flush=True)


def reading(folder: Path) -> None:
    info = EmgInfo(RATE_HZ, tuple(f"emg{number}" for number in range(8)))
    emg = np.random.default_rng(0).normal(0, 0.2, (RATE_HZ * LENGTHS_S[1], 8))
    for label, ending, samples in (
        ("CSV, 5 decimals", "csv", emg.round(5)),
        ("CSV, 17 digits", "csv", emg),
        ("EDF", "edf", emg),
    ):
        paths = [folder / f"{length}.{ending}" for length in LENGTHS_S]
        for length, path in zip(LENGTHS_S, paths, strict=True):
            count = RATE_HZ * length
            write(Recording(info, np.arange(count) / RATE_HZ, samples[:count]), path, overwrite=True)
        measure_reading(label, paths)


def recording(folder: Path) -> None:
    decoder = scenarios.prepare("nms", scenarios.Setup())
    plain, recorded = LoopTimer(), LoopTimer()
    paths = [folder / f"{length}.h5" for length in LENGTHS_S]
    scenarios.run("rest", decoder, duration_s=LENGTHS_S[0], observers=[Recorder(paths[0])])
    scenarios.run("rest", decoder, duration_s=LENGTHS_S[1], observers=[plain])
    scenarios.run("rest", decoder, duration_s=LENGTHS_S[1], observers=[recorded, Recorder(paths[1])])
    extra = recorded.seconds - plain.seconds
    print(f"recording: {1e4 * extra / LENGTHS_S[1]:.0f} us a frame, {extra / plain.seconds:.0%} of the twin's loop")
    measure_reading("run file", paths)


def main() -> None:
    with TemporaryDirectory() as folder:
        reading(Path(folder))
        recording(Path(folder))
