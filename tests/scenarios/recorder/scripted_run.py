"""A run whose every frame is known, for the recorder's tests. As a script, it records until it is stopped."""

import sys
from types import SimpleNamespace

import numpy as np

from hal import Command, DeviceFault, EmgBlock, EmgInfo, Frame, Goal, ProsthesisState, Scheme
from scenarios.observer import Result
from scenarios.recorder import Recorder
from scenarios.scenario import Stage

INFO = EmgInfo(2000, ("FCR", "<script>", "=1+1"))


def stage(decoder=None):
    rig = SimpleNamespace(emg=SimpleNamespace(info=INFO), prosthesis=SimpleNamespace(dofs=("flexion", "grip")))
    return Stage(rig, None, decoder, Scheme(), np.random.default_rng(0), {"scenario": "scripted", "seed": 7})


def samples(start, stop):
    return np.arange(start, stop)[:, None] * np.array([1.0, -0.1, 1e-7])


def frame(number, goal=None):
    block = EmgBlock(samples(20 * number, 20 * number + 20), 20 * number)
    state = ProsthesisState(flexion=number / 1e4, time_s=number / 100)
    return Frame(block, state, Command(grip=0.5), Command(grip=0.25), goal or Goal(f"Step {number // 50}", state))


if __name__ == "__main__":
    import resource
    import time

    path, size_limit = sys.argv[1], int(sys.argv[2])
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_limit, size_limit))
    recorder = Recorder(path)
    recorder.begin(stage())
    try:
        for number in range(100_000):
            recorder.see(frame(number))
            if number % 10 == 0:
                print(number, flush=True)
                time.sleep(0.002)
    except DeviceFault as fault:
        recorder.end(Result({}, {}, [], 0.0, str(fault)))
        sys.exit(str(fault))
