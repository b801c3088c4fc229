"""Today's code against a release, in turns: `python -m tools.benchmarks.release [frames|demo|sweep|units ...]`.

The release is taken from git, so this needs a clone with its history.
"""

import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter

RELEASE = "680734e"
ROOT = Path(__file__).resolve().parents[2]
SEEDS = range(6)
DURATION_S = 30
DISTURBED = {"cable": 1, "mains": 1, "load_kg": 1.5}
RUNS = {
    "reach": ("reach", {}),
    "reach, disturbed": ("reach", DISTURBED),
    **{name: (name, {}) for name in ("clothespin", "block-turn", "egg", "bottle")},
}
SWEEP = "sweep reach --subjects 2 --seeds 2 --set cable=0,0.5,1 --duration 10 --workers 1 --out sweep --overwrite"

Rows = Iterator[tuple[str, str, float, float]]
"""What was timed, the unit, the release's figure and today's."""


class Version:
    """One state of the code, with a working folder of its own."""

    def __init__(self, source: Path, folder: str) -> None:
        self.folder = mkdtemp(dir=folder)
        self.environment = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self.environment.pop("NUMBA_CACHE_DIR", None)
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def seconds(self, command: str, **variables: str) -> float:
        """The wall time of `myotwin COMMAND`."""
        words = [sys.executable, "-m", "myotwin", *command.split()]
        started = perf_counter()
        subprocess.run(words, cwd=self.folder, env=self.environment | variables, check=True, capture_output=True)
        return perf_counter() - started

    def frame_timer(self, decoder: Path) -> "subprocess.Popen[str]":
        words = [sys.executable, "-P", str(Path(__file__).with_name("_frames.py")), str(decoder)]
        return subprocess.Popen(words, env=self.environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def unpacked(release: str) -> Path:
    """It is kept in `out/`, so that its kernels are compiled only once."""
    folder = ROOT / "out" / "releases" / release
    if not folder.exists():
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def frames(release: Version, today: Version) -> Rows:
    """Both run the `nms` that the release calibrated."""
    release.seconds("calibrate --out nms.json --overwrite")
    decoder = Path(release.folder, "nms.json")
    with ExitStack() as stack:
        timers = [stack.enter_context(version.frame_timer(decoder)) for version in (release, today)]
        for label, run in RUNS.items():
            for timer in timers:
                _frame_us(timer, *run, 0, 3)  # loads the kernels
            turns = [[_frame_us(timer, *run, seed, DURATION_S) for timer in timers] for seed in SEEDS]
            before, now = map(fmean, zip(*turns, strict=True))
            yield f"a frame of {label}", "us", before, now


def _frame_us(timer: "subprocess.Popen[str]", *run: object) -> float:
    assert timer.stdin and timer.stdout
    print(json.dumps(run), file=timer.stdin, flush=True)
    return 1e6 * float(timer.stdout.readline())


def demo(release: Version, today: Version) -> Rows:
    for version in (release, today):
        version.seconds("demo")  # so that Python's own bytecode is cached for both
    kernels = {version: mkdtemp(dir=version.folder) for version in (release, today)}
    for label in ("the first demo", "a later demo"):
        before, now = (version.seconds("demo", NUMBA_CACHE_DIR=folder) for version, folder in kernels.items())
        yield label, "s", before, now


def sweep(release: Version, today: Version) -> Rows:
    for version in (release, today):
        version.seconds("run reach --set cable=1 --duration 1")  # compiles the kernels
    yield "a sweep of 12 short runs", "s", release.seconds(SWEEP), today.seconds(SWEEP)


def units(release: Version, today: Version) -> Rows:
    """The quicker of two turns, since the first may compile."""
    command = "calibrate --decoder nms-units --out units.json --overwrite"
    turns = [(release.seconds(command), today.seconds(command)) for _ in range(2)]
    before, now = map(min, zip(*turns, strict=True))
    yield "calibrating nms-units", "s", before, now


PARTS = {part.__name__: part for part in (frames, demo, sweep, units)}


def main() -> None:
    chosen = sys.argv[1:] or PARTS
    if not set(chosen) <= set(PARTS):
        sys.exit(f"Known parts: {', '.join(PARTS)}")
    print(f"{'':32}{RELEASE:>10}{'today':>10}{'ratio':>10}")
    with TemporaryDirectory() as folder:
        versions = Version(unpacked(RELEASE), folder), Version(ROOT, folder)
        for name in chosen:
            for label, unit, before, now in PARTS[name](*versions):
                print(f"{label + ', ' + unit:32}{before:10.1f}{now:10.1f}{now / before:10.2f}", flush=True)


if __name__ == "__main__":
    main()
