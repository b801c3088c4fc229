"""What `calibrate` and `run` cost beside the loop, against a process that only imports the libraries that they need."""

import json
import os
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory

ROUNDS = 3
BASELINE = ["-c", "import mujoco, numba, numpy, pydantic, scipy.linalg, typer"]
CALIBRATE = ["-m", "myotwin", "calibrate", "--out", "d.json", "--overwrite"]
FIT = ["-m", "myotwin", "calibrate", "d.h5", "--out", "e.json", "--overwrite"]
RUN = ["-m", "myotwin", "run", "reach", "--decoder", "d.json", "--json"]


def timed(words: list[str], folder: str) -> tuple[float, str]:
    """The processor time of a Python process, and what it printed."""
    before = os.times()
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system, done.stdout


def one_round(folder: str) -> dict[str, float]:
    seconds = {"imports": timed(BASELINE, folder)[0]}
    seconds["calibrate on the twin"] = timed(CALIBRATE, folder)[0]
    seconds["calibrate on a file"] = timed(FIT, folder)[0]
    whole_s, printed = timed(RUN, folder)
    result = json.loads(printed)
    seconds["run reach, outside the loop"] = whole_s - result["duration_s"] / result["metrics"]["realtime_factor"]
    return seconds


def main() -> None:
    with TemporaryDirectory() as folder:
        rounds = [one_round(folder) for _ in range(ROUNDS)]
    for name in rounds[0]:
        ratio = median(each[name] / each["imports"] for each in rounds)
        print(f"{name:28}{median(each[name] for each in rounds):5.1f} s, {ratio:4.1f} times the imports")
