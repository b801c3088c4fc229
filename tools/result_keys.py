"""List the keys of every command's `--json` result, by running the commands on small inputs.

    PYTHONPATH=CHECKOUT python tools/result_keys.py > tests/released/keys/COMMIT.json

freezes those of any checkout, and `tests/released/test_keys.py` holds later releases to them. A case that the checkout
refuses, such as a command that it does not have yet, is left out with a note.

A key is a dotted path, in which `[]` stands for the rows of a list. A `?` follows one that only some of the rows have.
"""

import gzip
import io
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

SAVED = Path(__file__).parent.parent / "tests" / "decoders" / "released"
FREEZING_S = 60  # a release's runs are long, so that they show the keys of later trials too
TASKS = ("reach-single", "reach-sequential", "tac", "fitts", "cursor", "grip-crosstalk", "rest", "free", "motion-test")
OBJECT_TASKS = (
    "clothespin",
    "clothespin-sensorised",
    "clothespin-clinical",
    "box-and-blocks",
    "block-turn",
    "egg",
    "bottle",
    "grasps",
)
FEW_MUSCLES = "--option muscles=FCR,FCU,ECRL,ECU,PT,SUP"
CASES = (
    "demo",
    *(f"run {task} --decoder nms.json --duration SECONDS" for task in TASKS + OBJECT_TASKS),
    "run cable --decoder nms.json --duration SECONDS",
    "run reach --decoder classic.json --duration SECONDS --set cable=0.1",
    "run reach --decoder lda.json --duration SECONDS",
    "run reach --decoder ridge-angle.json --duration SECONDS",
    "run mirror --decoder nms.json --duration SECONDS",
    "run mirror --decoder ridge-angle.json --duration SECONDS",
    "run mirror --decoder own.py:load --subject tmr1 --electrodes ring --duration SECONDS",
    "run rest --decoder fitted.json --rig replay.toml --duration 0.1",
    "run rest --decoder ridge --subject person.h5 --duration SECONDS",
    "sweep reach --decoders nms.json,ridge.json --subjects tr1 --set cable=0,0.1 --duration SECONDS "
    "--workers 1 --require overshoots<=9 --holds overshoots<=9 --out sweep",
    "assess nms.json --subjects tr1 --rivals ridge.json --workers 1 --out assessment",
    "compare nms.json ridge.json --subjects tr1 --repeats 2 --scenario rest --workers 1",
    "record --subjects 1 --motions single --dofs flexion --efforts 0.3 --repetitions 1 --workers 1 --out data",
    *(f"calibrate cues.npz --decoder {name} --out new-{name}.json" for name in ("classic", "ridge", "lda", "ann")),
    *(f"calibrate cues.npz --decoder {name} {FEW_MUSCLES} --out new-{name}.json" for name in ("nms", "nms-2018")),
    f"calibrate cues.npz --decoder nms-tmr {FEW_MUSCLES} --option channels=fewest --out new-tmr.json",
    f"calibrate angles.npz --decoder nms-dynamics {FEW_MUSCLES} --option sensitivity=true --out new-dynamics.json",
    "calibrate angles.npz --decoder nms-units --option rounds=1 --option networks=1 --option compare=true "
    "--out new-units.json",
    "calibrate cues.npz --from fitted.json --out updated.json",
    "score cues.npz --decoder lda",
    "score angles.npz --decoder ridge --train earlier.npz",
    "subject cues.npz --out new-person.h5",
    "decompose angles.npz --rounds 1",
    "info files/table.csv",
    "info files",
    "check --duration 1.5 --move",
    "check --duration 1.5 --decoder nms.json",
)

RATE_HZ = 1000
UNITS = 12
DIRECTIONS = [("flexion", 1), ("flexion", -1), ("pronation", 1), ("pronation", -1)]
GRID = [f"G1r{row}c{column}" for row in range(1, 5) for column in range(1, 5)]
OWN_DECODER = """
from hal import Command, Scheme

class Moments:
    scheme = Scheme("simultaneous", ("flexion", "pronation", "deviation", "elbow"))
    def reset(self): pass
    def step(self, samples, state): return Command()
    def signals(self): return {f"moment_{dof}": 0.0 for dof in self.scheme.dofs}

def load(unused=0): return Moments()  # release 12da091 passes recordings to every function
"""
REPLAY_RIG = '[emg]\ndevice = "replay"\nfile = "rest.npz"\nloop = true\n[prosthesis]\ndevice = "twin"\n'


def write_inputs() -> None:
    """Fill the working folder with what the cases read."""
    for saved in SAVED.glob("*.json.gz"):
        Path(saved.stem).write_bytes(gzip.decompress(saved.read_bytes()))
    Path("own.py").write_text(OWN_DECODER, encoding="utf-8")
    Path("replay.toml").write_text(REPLAY_RIG, encoding="utf-8")
    _write_recordings()
    _write_table()
    result_of("calibrate cues.npz --decoder ridge --out fitted.json")
    result_of("subject cues.npz --out person.h5")


def _write_recordings() -> None:
    """Three contractions in each of four directions, on a small grid; with cues, with angles, and at rest."""
    steps = [step for _ in range(3) for direction in np.eye(4) for step in (0 * direction, 0.5 * direction)]
    efforts = np.repeat([np.zeros(4), *steps, np.zeros(4)], RATE_HZ, axis=0)
    by_dof = {dof: np.zeros(len(efforts)) for dof, _ in DIRECTIONS}
    for (dof, side), effort in zip(DIRECTIONS, efforts.T, strict=True):
        by_dof[dof] += side * effort
    emg = _motor_units(efforts)
    stream = {"fs": RATE_HZ, "names": GRID, "unit": "mV"}
    cues = {f"cue_{dof}": effort for dof, effort in by_dof.items()}
    angles = {f"angle_{dof}": 60 * np.convolve(effort, np.ones(300) / 300, "same") for dof, effort in by_dof.items()}
    np.savez("cues.npz", emg=emg, **stream, **cues)
    np.savez("angles.npz", emg=emg, **stream, **angles)
    np.savez("earlier.npz", emg=1.1 * emg, **stream, **angles)
    np.savez("rest.npz", emg=emg[: 2 * RATE_HZ], **stream)


def _motor_units(efforts: np.ndarray) -> np.ndarray:
    """EMG in mV. Each direction has its own motor units, under its own row of the grid."""
    rng = np.random.default_rng(0)
    emg = 0.005 * rng.standard_normal((len(efforts), len(GRID)))
    rows = np.arange(len(GRID)) // 4
    for unit in range(UNITS):
        direction = unit % len(DIRECTIONS)
        potential = 0.2 * rng.standard_normal((8, len(GRID))) * np.exp(-abs(rows - direction))
        discharges = np.cumsum(rng.integers(45, 65, len(efforts) // 65))
        for start in discharges[efforts[discharges, direction] > 0]:
            emg[start : start + len(potential)] += potential
    return emg


def _write_table() -> None:
    """A file with each kind of column that `info` describes."""
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    noise = np.random.default_rng(0).standard_normal((len(time_s), 3))
    header = "time,FCR (mV),ECR (mV),force (N),cue_flexion,class"
    table = np.column_stack([time_s, noise, time_s > 1, time_s > 1])
    Path("files").mkdir()
    np.savetxt("files/table.csv", table, "%.3f", ",", header=header, comments="")


def result_of(case: str, duration_s: float = FREEZING_S) -> dict[str, Any] | None:
    """What a command line prints with `--json`, run in this process. None if it prints nothing."""
    from myotwin.cli import main

    words = case.replace("SECONDS", str(duration_s)).split()
    with ExitStack() as stack:
        printed = stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(patch("sys.argv", ["myotwin", *words, "--json"]))
        stack.enter_context(patch("sys.stdin", io.StringIO("n\n" * 9)))  # the answers to `check --move`
        with suppress(ImportError):
            stack.enter_context(_short_battery())
        with suppress(SystemExit):
            main()
    return json.loads(printed.getvalue() or "null")


def _short_battery() -> Any:
    """No flag shortens `assess`, whose tests all have the same keys. One of them must fail, to fill `failures`."""
    from myotwin.assessment import battery

    if hasattr(battery, "PARTS"):  # release 680734e
        old: Any = battery
        taps = old.Disturbance("taps", 1.0, "with knocks")
        parts = [old.Part("reach", "reach", "reaching", 1.5), old.Part("rest", "rest", "resting", 1.5, [taps])]
        return patch.multiple(old, PARTS=parts, MOST_DRIFT_DEG_PER_MIN=-1)
    tests = [
        battery.Test("reaching", "reach", trials=1),
        battery.Test("resting", "rest", trials=1),
        battery.Test("reaching too late", "reach", {"taps": 1.0, "delay_ms": 2000.0}, trials=1),
    ]
    return patch.dict(battery.BATTERIES, {2: battery.Battery(2, tests, {}, [4])})


def keys(value: Any) -> list[str]:
    """The paths to everything in a JSON value."""
    return sorted(_paths([value], ""))


def _paths(values: list[Any], path: str) -> Iterator[str]:
    """`values` are all those at one path: many, if it leads through a list."""
    objects = [value for value in values if isinstance(value, dict)]
    names = {key for each in objects for key in each}
    for key in names.difference(GRID):  # which channels a fit lists is a finding, not a key
        children = [each[key] for each in objects if key in each]
        below = f"{path}.{key}".removeprefix(".")
        yield below if len(children) == len(objects) else f"{below}?"
        yield from _paths(children, below)
    if rows := [row for value in values if isinstance(value, list) for row in value]:
        yield from _paths(rows, f"{path}[]")


def lost(before: list[str], result: dict[str, Any]) -> list[str]:
    """The keys of `before` that a result lacks. One that every row had must still be in every row."""
    now = set(keys(result))
    return [key for key in before if key not in now and key.removesuffix("?") not in now]


def main() -> None:
    lines = []
    with TemporaryDirectory() as folder, chdir(folder):
        write_inputs()
        for case in CASES:
            if result := result_of(case):
                lines.append(f"  {json.dumps(case)}: {json.dumps(keys(result))}")
            else:
                print(f"Left out: {case}", file=sys.stderr)
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    main()
