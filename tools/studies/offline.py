"""How much offline accuracy a plain LDA loses to a turned ring, another arm position and another day.

The classifier takes each channel's log amplitude and log waveform length over 200 ms. The sets of real recordings
differ in electrodes and motions, so each row takes the twin's nearest: five or seven classes, and a ring of eight raw
pairs or four envelope electrodes.
"""

from collections.abc import Sequence
from math import radians

import numpy as np

from hal import DOFS
from hal.emg import Array
from hal.motion import FRAME_HZ
from tools.studies.cohort import Cohort
from tools.studies.rows import Row, fit
from twin import Subject, Twin
from twin.person import Intent

RATE_HZ = 1000
EFFORT = 0.4
WINDOW_S, SETTLE_S, HOLD_S = 0.2, 0.6, 1.0
TRAINING_REPEATS = 8
FLOOR_MV = 1e-5  # keeps the logarithm of a silent envelope finite
POINTS = 10  # how near a fit must come
CLASSES = ({}, *({dof: side * EFFORT} for dof in ("flexion", "grip", "pronation") for side in (1, -1)))
OTHER_POSTURES = ("e0s0", "e90s90", "e90f90", "e0f90")

PEOPLE = {
    "accuracy/five-classes": 94,  # LibEMG's CIILData, 21 people
    "accuracy/seven-classes": 92,  # SeNic, 3 people
    "loss/turned-10": 23,  # SeNic
    "loss/turned-20": 46,  # SeNic
    "loss/turned-45": 48,  # CIILData
    "loss/position/ring": 7,  # GREAT, 8 people
    "loss/position/envelopes": 27,  # UniBo-INAIL, 7 people
    "loss/next-day/ring": 14,  # myo-readings-dataset, 8 people
    "loss/next-day/envelopes": 39,  # UniBo-INAIL
}

Cues = Sequence[dict[str, float]]
Classes = list[Array]
"""For each class, its windows by features."""


def features(samples: Array, rate_hz: float, envelopes: bool = False) -> Array:
    """Windows by features."""
    size = round(WINDOW_S * rate_hz)
    windows = samples[: len(samples) // size * size].reshape(-1, size, samples.shape[1])
    centred = windows if envelopes else windows - windows.mean(axis=1, keepdims=True)
    amplitude = np.abs(centred).mean(axis=1)
    length = np.abs(np.diff(windows, axis=1)).mean(axis=1)
    return np.log(np.hstack([amplitude, length]) + FLOOR_MV)


def accuracy(train: Classes, test: Classes) -> float:
    """Per cent, with every class weighing the same."""
    means = np.array([members.mean(axis=0) for members in train])
    scatter = np.mean([np.cov(members.T) for members in train], axis=0)
    weights = np.linalg.lstsq(scatter, means.T, rcond=None)[0]
    bias = -0.5 * (means.T * weights).sum(axis=0)
    hits = [((members @ weights + bias).argmax(axis=1) == label).mean() for label, members in enumerate(test)]
    return 100 * float(np.mean(hits))


class Sittings:
    """One subject's recordings with one kind of electrode. Each sitting has a seed of its own."""

    def __init__(self, cohort: Cohort, subject: str | Subject, electrodes: str, classes: Cues = CLASSES) -> None:
        self._classes = classes
        self._subject = subject
        self._electrodes = electrodes
        self._seed = 100 * cohort.seed
        self._train = self.record(TRAINING_REPEATS)

    def record(self, repeats: int = 1, turn_deg: float = 0, **conditions: object) -> Classes:
        self._seed += 1
        twin = Twin(self._subject, self._seed, self._electrodes, RATE_HZ)
        twin.set(shift_mm=radians(turn_deg) * twin.person.anatomy.skin_radius, **conditions)
        rounds = [[_hold(twin, efforts) for efforts in self._classes] for _ in range(repeats)]
        return [np.vstack(holds) for holds in zip(*rounds, strict=True)]

    def score(self, tests: Sequence[Classes], classes: int | None = None) -> float:
        return float(np.mean([accuracy(self._train[:classes], test[:classes]) for test in tests]))

    def turned(self, degrees: float) -> list[Classes]:
        return [self.record(turn_deg=side * degrees) for side in (1, -1)]

    def losses(self, same: float) -> tuple[float, float]:
        """In other arm positions, and on the next day."""
        moved = [self.record(posture=posture) for posture in OTHER_POSTURES]
        later = [self.record(day=1) for _ in range(3)]
        return same - self.score(moved), same - self.score(later)


def _hold(twin: Twin, efforts: dict[str, float]) -> Array:
    intent = Intent(tuple(efforts.get(dof, 0.0) for dof in DOFS))
    socket, envelopes = twin.world.socket, twin.person.info.envelopes
    frames = [twin.person.advance(intent, socket).samples for _ in range(round((SETTLE_S + HOLD_S) * FRAME_HZ))]
    samples = np.vstack(frames[round(SETTLE_S * FRAME_HZ) :])
    return features(samples[:, ::2] if envelopes else samples, RATE_HZ, envelopes)


def figures(cohort: Cohort, subject: str) -> dict[str, float]:
    """One subject's value for every row."""
    ring = Sittings(cohort, subject, "ring")
    same = [ring.record(3)]
    five, seven = ring.score(same, classes=5), ring.score(same)
    found = {"accuracy/five-classes": five, "accuracy/seven-classes": seven}
    found["loss/turned-10"] = seven - ring.score(ring.turned(10))
    found["loss/turned-20"] = seven - ring.score(ring.turned(20))
    found["loss/turned-45"] = five - ring.score(ring.turned(45), classes=5)
    found["loss/position/ring"], found["loss/next-day/ring"] = ring.losses(seven)

    clinical = Sittings(cohort, subject, "ring-envelopes")
    usual = clinical.score([clinical.record(3)])
    found["loss/position/envelopes"], found["loss/next-day/envelopes"] = clinical.losses(usual)
    return found


def rows(cohort: Cohort) -> list[Row]:
    """Accuracy in per cent, and its losses in points."""
    subjects = cohort.each(figures, cohort.intact)
    return [fit(name, people, [found[name] for found in subjects], POINTS, "%") for name, people in PEOPLE.items()]
