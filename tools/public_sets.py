"""Lay out a clone of a public data set as the docs' figures use it: `python -m tools.public_sets SET CLONE OUT`.

Each person gets a folder in OUT/SET, with the tables `train-*` and `test-GROUP-*`. docs/scoring.md names the sources.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hal import DOFS, InputError, Recording
from hal.files import ReadOptions, read, write
from hal.labelled.repetitions import cue_table

Table = tuple[str, Recording]
"""A table's path without its ending, and its content."""


def joined(recordings: Sequence[Recording], rows: slice = slice(None)) -> Recording:
    """These rows of each recording, end to end."""
    info = recordings[0].info
    emg = np.vstack([recording.emg[rows] for recording in recordings])
    table = np.vstack([cue_table(recording)[rows] for recording in recordings])
    cues = {dof: column for dof, column in zip(DOFS, table.T, strict=True) if column.any()}
    return Recording(info, np.arange(len(emg)) / info.rate_hz, emg, cues)


def trial(path: Path, rate_hz: float, cue: str) -> Recording:
    """A file of one class."""
    return read(path, ReadOptions(rate_hz=rate_hz, class_pattern=r"\.(csv)$", classes=f"csv={cue}"))


def intensity(clone: Path) -> Iterator[Table]:
    motions = ("+{}*flexion", "-{}*flexion", "+{}*pronation", "-{}*pronation", "+{}*grip", "-{}*grip")
    for person in (1, 3, 5, 7):
        for name, repetitions in (("train-1", (1, 2)), ("test-same-1", (3, 4))):
            trials = [
                trial(
                    clone / f"S{person}/S{person}_{effort}P_C{number}_R{repetition}.csv", 1000, cue.format(effort / 100)
                )
                for repetition in repetitions
                for effort in (20, 50, 80)
                for number, cue in enumerate(("rest", *motions), 1)
            ]
            yield f"s{person}/{name}", joined(trials)


def armband_days(clone: Path) -> Iterator[Table]:
    wrist = ("flexion", "-flexion", "-deviation", "deviation")
    singles = dict(enumerate(("rest", *wrist, "pronation", "-pronation", "grip"), 1))
    pairs = [first + second for second in ("+pronation", "-pronation", "+grip") for first in wrist]
    combined = dict(enumerate((*pairs, "pronation+grip", "-pronation+grip"), 9))
    plan = [("train", 1, singles, (1, 2)), ("test-same", 1, singles, (3, 4)), ("test-combined", 1, combined, (3, 4))]
    plan += [("test-later", day, singles, (3,)) for day in (4, 10, 18, 29)]
    plan += [("test-shifted", day, singles, (3,)) for day in (2, 3, 5, 7)]
    for person in (1, 2):
        for group, day, motions, repetitions in plan:
            trials = [
                trial(clone / f"data/sub{person}/day{day}/D{day}M{number}T{repetition}.csv", 200, cue)
                for repetition in repetitions
                for number, cue in motions.items()
            ]
            yield f"s{person}/{group}-day{day}", joined(trials)


def redonned(clone: Path) -> Iterator[Table]:
    """Everybody who has a first and a second session."""
    classes = "0=rest,1=flexion,2=-flexion,3=-deviation,4=deviation,5=pronation,6=-pronation,7=grip"
    options = ReadOptions(rate_hz=200, classes=classes)
    half = 6000
    for first in sorted(clone.glob("_readings_right_hand/*-1")):
        person = first.name.removesuffix("-1")
        second = first.with_name(f"{person}-2")
        if second.is_dir():
            same, later = ([read(session / f"{n}.txt", options) for n in range(1, 8)] for session in (first, second))
            yield f"{person}/train-1", joined(same, slice(half))
            yield f"{person}/test-same-1", joined(same, slice(half, None))
            yield f"{person}/test-later-1", joined(later, slice(half))


SETS = {"intensity": intensity, "armband-days": armband_days, "redonned": redonned}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("clone", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    try:
        for name, recording in SETS[arguments.set](arguments.clone):
            write(recording, arguments.out / arguments.set / f"{name}.csv.gz")
            print(name, flush=True)
    except InputError as error:
        parser.exit(2, f"{error}\n")
