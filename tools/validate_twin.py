"""Compare the twin's EMG with real people's: `python -m tools.validate_twin [REFERENCE_FOLDER]`.

The twin repeats the cues of the real recordings with the same ring of eight electrodes at the same rate, and both are
measured by the same code. Prints the tables of docs/validation.md.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import signal

import decoders
from decoders.learning.patterns import measure_patterns
from hal import Goal, Recording
from hal.emg import Array
from hal.files import read
from hal.labelled.repetitions import aligned
from hal.signal.agreement import r_squared_by_column
from twin import Twin

SUBJECTS = ("il1", "il2", "il3", *(f"random-{number}" for number in range(0, 14, 2)))  # able-bodied, as the real ones
SETTLE_S = 0.5
DONNINGS = ("train", "test-same", "test-later")
ARMBAND_SHIFT_MM = 8  # assumed: a quarter of the spacing of the electrodes


def imitate(real: Recording, subject: str, seed: int, conditions: Mapping[str, object] | None = None) -> Recording:
    """The twin under the cues of a real recording. Real trials were cut from held contractions, so these are too."""
    twin = Twin(subject, seed, "ring", round(real.info.rate_hz))
    twin.set(**(conditions or {}))
    blocks = []
    for trial in _trials(real):
        twin.user.show(Goal(effort={dof: cue[trial.start] for dof, cue in real.cues.items()}))
        for _ in range(100):
            twin.advance_person()
        samples = [
            twin.advance_person().samples for _ in range(2 + round(100 * len(real.time[trial]) / real.info.rate_hz))
        ]
        blocks.append(np.vstack(samples)[: len(real.time[trial])])
    return Recording(twin.emg.info, real.time, np.vstack(blocks), real.cues)


def _trials(recording: Recording) -> list[slice]:
    changes = np.flatnonzero(np.diff(_cues(recording), axis=0).any(axis=1)) + 1
    edges = [0, *changes, len(recording.time)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _cues(recording: Recording) -> Array:
    return np.column_stack(list(recording.cues.values()))


def ridge_r2(train: Recording, tests: Sequence[Recording]) -> float:
    """Mean R^2 over the DOFs, leaving out the half second after each change of cue."""
    ridge = decoders.calibrate("ridge", [train])
    truths, guesses = [], []
    for test in tests:
        ridge.reset()
        rows, outputs = ridge.decode(test.emg)
        starts = np.array([trial.start for trial in _trials(test)])
        settled = rows - starts[np.searchsorted(starts, rows, "right") - 1] >= SETTLE_S * test.info.rate_hz
        truths.append(_cues(test)[rows][settled])
        guesses.append(outputs[settled][:, [ridge.columns.index(f"command_{dof}") for dof in test.cues]])
    return float(np.mean(r_squared_by_column(np.vstack(truths), np.vstack(guesses))))


def describe(train: Recording, test: Recording) -> dict[str, float]:
    """The statistics of one person's two recordings of the intensity protocol."""
    cues = np.array([_cues(r)[trial.start] for r in (train, test) for trial in _trials(r)])
    trials = [r.emg[trial] - r.emg[trial].mean(axis=0) for r in (train, test) for trial in _trials(r)]
    efforts, rms = np.abs(cues).max(axis=1), np.array([trial.std(axis=0) for trial in trials])
    moderate = np.vstack([trial for trial, effort in zip(trials, efforts, strict=True) if effort == 0.5])
    hertz, power = signal.welch(moderate, train.info.rate_hz, axis=0)
    share = np.cumsum(power.sum(axis=1)) / power.sum()
    overall = {effort: np.sqrt((rms[efforts == effort] ** 2).mean()) for effort in (0.2, 0.5, 0.8)}
    active = np.log(rms[efforts > 0])
    repeats = [np.log(rms[(cues == cue).all(axis=1)]) for cue in np.unique(cues[efforts > 0], axis=0)]
    common = [repeat.mean(axis=1, keepdims=True) for repeat in repeats]
    return {
        "Median frequency (Hz)": np.interp(0.5, share, hertz),
        "10 % of power lies below (Hz)": np.interp(0.1, share, hertz),
        "90 % of power lies below (Hz)": np.interp(0.9, share, hertz),
        "RMS at rest, median channel (mV)": np.median(rms[efforts == 0]),
        "RMS at 50 % effort (mV)": overall[0.5],
        "RMS at 20 % effort over that at 50 %": overall[0.2] / overall[0.5],
        "RMS at 80 % effort over that at 50 %": overall[0.8] / overall[0.5],
        "Neighbours' correlation, raw (absolute)": _neighbours(np.abs(np.corrcoef(moderate.T))),
        "Neighbours' correlation, log RMS over trials": _neighbours(np.corrcoef(active.T)),
        "Repeats: SD of the overall log RMS": np.sqrt(np.mean([level.var(ddof=1) for level in common])),
        "Repeats: SD of the pattern's log RMS": np.sqrt(
            np.mean([(repeat - level).var(axis=0, ddof=1) for repeat, level in zip(repeats, common, strict=True)])
        ),
        "R^2 of `ridge`": ridge_r2(train, [test]),
    }


def _neighbours(matrix: Array) -> float:
    return float(np.mean(np.diag(np.roll(matrix, 1, axis=1))))


def _losses(train: Recording, group: Callable[[str], list[Recording]]) -> dict[str, float]:
    same = ridge_r2(train, group("same"))
    return {
        "R^2 of `ridge`, same day": same,
        "Loss on later days": same - ridge_r2(train, group("later")),
        "Loss with the armband shifted": same - ridge_r2(train, group("shifted")),
    }


def donning_changes(train: Recording, same: Sequence[Recording], later: Sequence[Recording]) -> dict[str, float]:
    """What another donning changes in the motions' log levels, and what that costs `ridge`.

    A channel's gain is the change that all motions share on it. The patterns' is what is left when that, and each
    motion's own effort, are taken out.
    """
    before = _log_levels(train)
    gains, patterns = [], []
    for recording in later:
        after = _log_levels(recording)
        changes = np.array([after[motion] - before[motion] for motion in before if motion in after])
        changes -= changes.mean(axis=1, keepdims=True)
        by_channel = changes.mean(axis=0)
        gains.append(by_channel.var())
        patterns.append((changes - by_channel).var())
    return {
        "channel-gains": np.sqrt(np.mean(gains)),
        "patterns": np.sqrt(np.mean(patterns)),
        "ridge-loss": ridge_r2(train, same) - ridge_r2(train, later),
    }


def _log_levels(recording: Recording) -> dict[object, Array]:
    patterns = measure_patterns([recording], recording.info)
    return {pattern.directions: np.log(pattern.levels) for pattern in patterns if pattern.cue}


def real_donnings(data: Path) -> list[dict[str, float]]:
    """Those of every person who has a later donning of an armband. The study `next-day` has the twin's."""
    people = [*sorted((data / "armband-days").iterdir()), *sorted((data / "redonned").iterdir())]
    found = []
    for person in people:
        groups = [[read(path) for path in sorted(person.glob(f"{name}-*"))] for name in DONNINGS]
        (train,), same, later = map(aligned, groups)
        found.append(donning_changes(train, same, later))
    return found


def intensity(data: Path, subjects: Sequence[str] = SUBJECTS) -> tuple[list[dict[str, float]], list[dict[str, float]]]:
    """The statistics of each real person, and of each simulated one."""
    pairs = [
        (read(folder / "train-1.csv.gz"), read(folder / "test-same-1.csv.gz"))
        for folder in sorted((data / "intensity").iterdir())
    ]
    train, test = pairs[0]
    return [describe(*pair) for pair in pairs], [describe(imitate(train, s, 0), imitate(test, s, 1)) for s in subjects]


def armband(data: Path) -> tuple[list[dict[str, float]], list[dict[str, float]]]:
    real = [
        _losses(read(f / "train-day1.csv.gz"), lambda group, f=f: [read(p) for p in sorted(f.glob(f"test-{group}-*"))])
        for f in sorted((data / "armband-days").iterdir())
    ]
    # The set states no effort; its cues are 1, and its contractions were comfortable ones.
    recorded = read(data / "armband-days" / "s1" / "train-day1.csv.gz")
    cues = Recording(recorded.info, recorded.time, recorded.emg, {dof: 0.4 * cue for dof, cue in recorded.cues.items()})
    groups = {
        "same": [{}],
        "later": [{"day": day} for day in (4, 10, 18, 29)],
        "shifted": [{"day": day, "shift_mm": (-1) ** day * ARMBAND_SHIFT_MM} for day in (2, 3)],
    }
    simulated = [
        _losses(imitate(cues, s, 0), lambda group, s=s: [imitate(cues, s, 1, changes) for changes in groups[group]])
        for s in SUBJECTS
    ]
    return real, simulated


def _print(real: list[dict[str, float]], simulated: list[dict[str, float]]) -> None:
    print(f"| Median (range) | Real, {len(real)} people | Twin, {len(simulated)} subjects |\n|---|---|---|")
    for key in real[0]:
        cells = [np.percentile([row[key] for row in rows], [50, 0, 100]) for rows in (real, simulated)]
        digits = 0 if "Hz" in key else 3 if "rest" in key else 2
        print(
            f"| {key} | "
            + " | ".join("{:.{d}f} ({:.{d}f} to {:.{d}f})".format(*cell, d=digits) for cell in cells)
            + " |"
        )
    print()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared") / "data"
    _print(*intensity(folder))
    _print(*armband(folder))
    donnings = real_donnings(folder)
    for name in donnings[0]:
        median, least, most = np.percentile([person[name] for person in donnings], [50, 0, 100])
        print(f"Another donning, {len(donnings)} people, {name}: {median:.2f} ({least:.2f} to {most:.2f})")
