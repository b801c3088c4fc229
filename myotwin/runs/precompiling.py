"""Compiling the demo's kernels on two cores: the twin's in this process, and those of `nms` in another."""

import subprocess
import sys

import numpy as np

import decoders
from hal import EmgInfo, Recording
from hal.safety.scans import compile_scans
from myotwin.output.compiling import on_first_compilation
from myotwin.shadowing import ROOT
from twin import Twin
from twin.body import picture

RATE_HZ = 2048
HOLD_S = 2


def precompile() -> None:
    """Where the kernels are cached already, this only builds a twin."""
    helpers: list[subprocess.Popen[bytes]] = []
    with on_first_compilation(lambda: helpers.append(_start_helper())):
        twin = Twin()
    for helper in helpers:
        with helper:  # waits for it. If it fails, the run compiles what is missing, and reports any error itself.
            compile_scans()
            picture(twin.world, width=8, height=8)


def _start_helper() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-c", f"import {__name__} as module; module.compile_nms()"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=ROOT, stdin=quiet, stdout=quiet, stderr=quiet)


def compile_nms() -> None:
    """Any recording will do: a rest, and two channels that take turns."""
    cue = np.repeat([0.0, 0.5, -0.5], HOLD_S * RATE_HZ)
    sizes_mv = 0.02 + np.maximum(np.outer(cue, [1, -1]), 0)
    emg = sizes_mv * np.random.default_rng(0).standard_normal(sizes_mv.shape)
    time = np.arange(len(cue)) / RATE_HZ
    recording = Recording(EmgInfo(RATE_HZ, ("FCR", "ECR")), time, emg, cues={"flexion": cue})
    decoders.calibrate("nms", [recording])
