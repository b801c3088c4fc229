"""A second core for the first demo. While the run compiles the twin's kernels, a helper compiles those needed later."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

import decoders
from hal import EmgInfo, Recording
from myotwin.output.compiling import on_first_compilation
from myotwin.shadowing import ROOT

RATE_HZ = 2048
HOLD_S = 2


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start the helper if a kernel turns out to be missing. The run never waits for it, and needs nothing of it."""
    helpers = []

    def start() -> None:
        if (os.cpu_count() or 1) > 1:
            with suppress(OSError):  # without a helper, the run compiles everything itself
                helpers.append(start_helper())

    try:
        with on_first_compilation(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def start_helper() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-c", f"import {__name__} as module; module.compile_later_kernels()"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=ROOT, stdin=quiet, stdout=quiet, stderr=quiet)


def compile_later_kernels() -> None:
    gc.disable()  # the process is short-lived
    _calibrate_nms()

    from twin.body import World, picture

    picture(World(), width=8, height=8)


def _calibrate_nms() -> None:
    """Any recording will do: a rest, and two channels that take turns."""
    cue = np.repeat([0.0, 0.5, -0.5], HOLD_S * RATE_HZ)
    sizes_mv = 0.02 + np.maximum(np.outer(cue, [1, -1]), 0)
    emg = sizes_mv * np.random.default_rng(0).standard_normal(sizes_mv.shape)
    time = np.arange(len(cue)) / RATE_HZ
    recording = Recording(EmgInfo(RATE_HZ, ("FCR", "ECR")), time, emg, cues={"flexion": cue})
    decoders.calibrate("nms", [recording])
