"""Are the cues of a recording, played through a recorded subject, as hard to decode as the recording itself?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np

import decoders
from decoders import Decoder
from hal import Recording
from hal.files import read_trials
from hal.labelled.repetitions import aligned, cue_table
from myotwin.scoring import score
from twin import RecordedSubject
from twin.body import SocketState
from twin.person import Intent
from twin.recorded import build
from twin.recorded.composition import FITTED, Departure
from twin.recorded.person import RecordedPerson

DECODERS = ("ridge", "lda", "ann", "nms")
SETS = ("intensity", "armband-days", "redonned")
STILL_SOCKET = SocketState._make([0.0] * len(SocketState._fields))
PLAYED_S = 200
"""Each recording's cues are played again and again, with new seeds, until they have lasted this long."""


def files(person: Path, *patterns: str) -> list[Recording]:
    paths = [path for pattern in patterns for path in sorted(person.glob(pattern))]
    return read_trials(paths) if paths else []


def people(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_dir())


def replayed(subject: RecordedSubject, recording: Recording, seed: int, departure: Departure = FITTED) -> Recording:
    """The recording, with the EMG that the subject gives when it follows the same cues."""
    person = RecordedPerson(subject, seed, departure)
    cues = np.nan_to_num(cue_table(recording))
    blocks, played = [], 0
    while played < len(cues):
        blocks.append(person.advance(Intent(tuple(cues[played].tolist())), STILL_SOCKET).samples)
        played += len(blocks[-1])
    return replace(recording, emg=np.vstack(blocks)[: len(cues)])


def mean_r2(decoder: Decoder, recordings: Sequence[Recording]) -> float:
    return score(recordings, decoder).metrics["mean_r2"] or 0.0


def fidelity(data: Path) -> Iterator[str]:
    """A Markdown table: R^2 on each set's held-out recordings, and on their cues played through the subject.

    The subject follows a cue at once, so it is compared with the recordings' cues at their real onsets.
    """
    yield "| Set | Decoder | Recordings, by prompt | Recordings, by onset | Played | Largest difference in a person |"
    yield "|---|---|---|---|---|---|"
    for name in SETS:
        scores: dict[str, list[list[float]]] = {decoder: [] for decoder in DECODERS}
        for person in people(data / name):
            prompted = files(person, "test-same-*")
            subject = build(prompted, files(person, "train-*"))
            [real] = aligned(prompted)
            played = [replayed(subject, real, seed) for seed in range(ceil(PLAYED_S / real.duration_s))]
            for decoder, rows in scores.items():
                fitted = decoders.calibrate(decoder, subject.calibration)
                rows.append([mean_r2(fitted, group) for group in (prompted, [real], played)])
        for decoder, rows in scores.items():
            cells = [f"{mean:.2f}" for mean in np.mean(rows, axis=0)]
            worst = max((played - real for _, real, played in rows), key=abs)
            yield f"| `{name}` | `{decoder}` | {' | '.join(cells)} | {worst:+.3f} |"
