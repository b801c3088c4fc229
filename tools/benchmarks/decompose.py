"""`myotwin decompose`: accuracy and time on the real grid recording, and memory on five minutes of three grids."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from scipy.io import loadmat

from decoders.units import agreement
from hal import Recording
from hal.files import write
from twin import Twin

# The command, followed by its own peak memory: that of a child would count the parent's pages at the fork.
MEASURED = """
import atexit, re, sys
from pathlib import Path
from myotwin.cli import main
status = Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan"))
main()
"""


def command(path: Path, *words: str) -> tuple[list[dict[str, Any]], float, float]:
    """The units, the seconds from start to exit, and the peak memory in GB where Linux tells it."""
    started = perf_counter()
    line = [sys.executable, "-c", MEASURED, "decompose", str(path), "--json", *words]
    result, peak_kb = subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines()
    return json.loads(result)["units"], perf_counter() - started, float(peak_kb) / 1e6


def real(path: Path) -> None:
    table = loadmat(path)["Data"][0, 0]
    units, seconds, _ = command(path)
    reference = [np.flatnonzero(column) for column in table[:, 64:69].T]
    scores = " ".join(f"{max(agreement(unit['discharges'], train) for unit in units):.2f}" for train in reference)
    print(f"real: {len(units)} units in {seconds:.1f} s, {seconds * 2048 / len(table):.2f} of the recording's length")
    print(f"real: agreement with the five reference units {scores}")


def long() -> None:
    twin = Twin("il1", electrodes="grid-3")
    twin.user.steer({"flexion": 0.15, "grip": 0.15})
    emg = np.vstack([twin.advance_person().samples for _ in range(30_000)])
    with TemporaryDirectory() as folder:
        path = Path(folder) / "long.npz"
        write(Recording(twin.person.info, np.arange(len(emg)) / 2048, emg), path)
        units, seconds, peak_gb = command(path, "--rounds", "1")
    print(f"5 min of 192 simulated channels, one round: {len(units)} units in {seconds:.0f} s")
    print(f"peak memory {peak_gb:.2f} GB, {peak_gb * 1e9 / emg.nbytes:.1f} times the samples")


def main() -> None:
    path = Path(os.environ.get("MYOTWIN_SHARED", "../shared")) / "data" / "hd-emg" / "otb_testfile.mat"
    if path.exists():
        real(path)
    long()
