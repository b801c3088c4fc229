"""Cross-validate a decoder's options inside the train-* files of the reference data. No test file is opened.

python -m tools.tune_rivals ../shared/data ann hidden=6,12,24 penalty=0.001,0.01
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

import decoders
from decoders.learning.training import TrainingSet
from hal import InputError, Recording
from hal.files import read
from hal.signal.agreement import r_squared_by_column

SETS = ("intensity", "armband-days", "wrist-angles")
FOLDS = 3


def repetitions(recording: Recording) -> np.ndarray:
    """For each sample, how many times its cue has been given before."""
    cues = np.column_stack(list(recording.cues.values()))
    edges = [0, *(np.flatnonzero(np.diff(cues, axis=0).any(axis=1)) + 1), len(cues)]
    seen: Counter[bytes] = Counter()
    counts = np.empty(len(cues), int)
    for start, end in pairwise(edges):
        counts[start:end] = seen[cues[start].tobytes()]
        seen[cues[start].tobytes()] += 1
    return counts


def only(recording: Recording, kept: np.ndarray) -> Recording:
    return replace(recording, cues={dof: np.where(kept, cue, np.nan) for dof, cue in recording.cues.items()})


def folds(recordings: list[Recording]) -> Iterator[tuple[list[Recording], list[Recording]]]:
    """Whole repetitions of each cue are held out together; where there are no cues, whole files."""
    for fold in range(FOLDS):
        if recordings[0].cues:
            held = [(r, repetitions(r) % FOLDS == fold) for r in recordings]
            if any(mask.mean() > 0.1 for _, mask in held):
                yield [only(r, ~mask) for r, mask in held], [only(r, mask) for r, mask in held]
        else:
            yield [r for k, r in enumerate(recordings) if k % FOLDS != fold], recordings[fold::FOLDS]


def cross_validated(name: str, recordings: list[Recording], options: Mapping[str, str]) -> float:
    """R^2 of the held-out frames, averaged over DOFs."""
    truth, guess = [], []
    for train, held in folds(recordings):
        decoder, test = decoders.calibrate(name, train, options), TrainingSet.of(held, ("cue", "angle"))
        columns = [decoder.columns.index(f"{test.target.replace('cue', 'command')}_{dof}") for dof in test.dofs]
        for trial in test.trials:
            decoder.reset()
            guess.append(decoder.decode(trial.emg)[1][trial.fitted][:, columns])
        truth.append(test.targets)
    return float(np.mean(r_squared_by_column(np.vstack(truth), np.vstack(guess))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("decoder")
    parser.add_argument("options", nargs="*", metavar="KEY=V1,V2")
    arguments = parser.parse_args()
    grid = {key: values.split(",") for key, values in (option.split("=") for option in arguments.options)}
    sets = {
        name: [[read(p) for p in sorted(s.glob("train-*"))] for s in sorted((arguments.data / name).glob("s*"))]
        for name in SETS
    }
    for values in product(*grid.values()):
        options, cells = dict(zip(grid, values, strict=True)), []
        for name, subjects in sets.items():
            try:
                cells.append(
                    f"{name} {np.mean([cross_validated(arguments.decoder, s, options) for s in subjects]):.3f}"
                )
            except InputError:
                cells.append(f"{name} -")
        print(options, *cells, sep="  ", flush=True)


if __name__ == "__main__":
    main()
