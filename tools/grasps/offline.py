"""Grasps as plain classification, in real people and in simulated ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import decoders
import myotwin
from hal import GRASPS, Recording
from hal.emg import Array
from hal.files import ReadOptions, read
from hal.files.naming.cues import usual_cue
from hal.motion import FRAME_HZ
from tools.studies.cohort import Cohort
from twin import Twin
from twin.person import Intent

ALL = ReadOptions(classes="all")
SETS = {"grasps": ("power", "tripod", "pinch"), "side-grip": ("power", "lateral", "pinch", "point")}
EFFORT = 0.35  # assumed: the sets ask for a comfortable contraction
HOLD_S, REST_S, REPETITIONS = 4.0, 3.0, 3

Person = tuple[str, list[Path], list[Path]]
"""A name, the files to score, and those to fit to. With none of those, the first are cross-validated."""


def people(data: Path) -> list[Person]:
    with_tests = [
        (f"grasps/{folder.name}", sorted(folder.glob("test-*")), sorted(folder.glob("train-*")))
        for folder in sorted((data / "grasps").iterdir())
    ]
    whole = [(f"side-grip/{path.name.partition('.')[0]}", [path], []) for path in sorted(data.glob("side-grip/*.gz"))]
    return with_tests + whole


def hudgins(window: Array) -> Array:
    """Mean absolute value, waveform length, zero crossings and slope sign changes."""
    centred = window - window.mean(axis=0)
    steps = np.diff(centred, axis=0)
    crossings, turns = ((values[1:] * values[:-1] < 0).sum(axis=0) for values in (centred, steps))
    return np.hstack([np.abs(centred).mean(axis=0), np.abs(steps).sum(axis=0), crossings, turns])


def textbook(recordings: list[Recording], logarithms: bool = False) -> decoders.Decoder:
    features = (lambda window: np.log(hudgins(window) + 1e-9)) if logarithms else hudgins
    return decoders.from_sklearn(LinearDiscriminantAnalysis(), recordings, features=features)


def accuracies(data: Path) -> Iterator[list[str]]:
    """Accuracy and balanced accuracy, in per cent."""
    rivals = {"scikit-learn": textbook, "the same, on logarithms": lambda recordings: textbook(recordings, True)}
    lineup = {"`lda`": "lda", "`nms`": "nms", "`ann`": "ann", **rivals}
    yield ["Person", *lineup]
    for name, scored, train in people(data):
        recordings, training = ([read(path, ALL) for path in paths] for paths in (scored, train))
        scores = [myotwin.score(recordings, decoder, training) for decoder in lineup.values()]
        yield [f"`{name}`", *(", ".join(f"{100 * share:.1f}" for share in score.metrics.values()) for score in scores)]


def confusions(data: Path, cohort: Cohort) -> Iterator[list[str]]:
    """Per cent of the time in which `lda`, among the grasps alone, takes one for another. It is cross-validated."""
    yield ["Grasps", "Real people", "Simulated, intact", "Simulated amputees"]
    for folder, grasps in SETS.items():
        files = [(train or scored)[0] for name, scored, train in people(data) if name.startswith(folder)]
        real = [_confused(_grasps_alone(read(path, ALL))) for path in files]
        work = partial(_simulated, grasps=grasps, every=1 if folder == "grasps" else 2)
        simulated = [cohort.each(work, subjects) for subjects in (cohort.intact, cohort.amputees)]
        spreads = [f"{median(each):.0f} ({min(each):.0f} to {max(each):.0f})" for each in simulated]
        yield [", ".join(grasps), ", ".join(f"{each:.0f}" for each in real), *spreads]


def _confused(recording: Recording) -> float:
    return 100 * (1 - myotwin.score([recording], "lda").metrics["balanced_accuracy"])


def _grasps_alone(recording: Recording) -> Recording:
    closings = [name for name in recording.classes if (usual_cue(name) or {}).get("grip", 0) > 0]
    return replace(recording, labels=np.where(np.isin(recording.labels, closings), recording.labels, ""))


def _simulated(cohort: Cohort, subject: str, grasps: Sequence[str], every: int) -> float:
    """A ring of eight, or every second electrode of it."""
    twin = Twin(subject, cohort.seed, "ring", 1000)
    blocks, labels = [], []
    for grasp in REPETITIONS * [name for name in GRASPS if name in grasps]:
        making = Intent((0.0, 0.0, EFFORT, 0.0, 0.0)).with_grasp(grasp)
        for intent, seconds in ((Intent(), REST_S), (making, HOLD_S)):
            for _ in range(round(seconds * FRAME_HZ)):
                blocks.append(twin.person.advance(intent, twin.world.socket).samples[:, ::every])
                labels += [intent.grasp or ""] * len(blocks[-1])
    info = twin.emg.info
    info = replace(info, names=info.names[::every], units=info.units[::every])
    time = np.arange(len(labels)) / info.rate_hz
    return _confused(Recording(info, time, np.vstack(blocks), labels=np.array(labels, object)))
