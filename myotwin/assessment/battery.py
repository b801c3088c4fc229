"""The standard battery. Any change to its tests, limits, subjects or rivals takes a new `VERSION`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import scenarios
from hal import InputError
from myotwin.sweep.row import Value
from scenarios import Setup

VERSION = 1
FIRST_SUBJECT = 500  # no decoder of ours is tuned on these
SUBJECTS = 3
AIDS = {"augment": True, "grasp_lock": True}
RIVALS: Mapping[str, Mapping[str, object]] = {"nms": {}, "lda+clean": AIDS, "ann+clean": AIDS}
"""The rivals of `nms` get its preprocessing, its augmentation and its grasp lock."""

LEAST_SUCCESS = 0.8
LEAST_TAC_SUCCESS = 0.7  # people with a classifier complete 77 % (Teh and Hargrove 2020)
MOST_SLOWING = 1.5
MOST_DRIFT_DEG_PER_MIN = 60.0


class Disturbance(NamedTuple):
    """`label` completes "reaching ..." and "resting ...". With `at_rest`, the rest test is run under it too."""

    key: str
    level: Value
    label: str
    at_rest: bool = False


DISTURBANCES = (
    Disturbance("posture", "e0f90", "with the arm held straight ahead", at_rest=True),
    Disturbance("load_kg", 1.0, "with a load of 1 kg", at_rest=True),
    Disturbance("cable", 1.0, "with swinging cables", at_rest=True),
    Disturbance("stretch", 1.0, "with skin stretch"),
    Disturbance("taps", 1.0, "with knocks on the socket", at_rest=True),
    Disturbance("mains", 1.0, "with mains hum", at_rest=True),
    Disturbance("shift_mm", 10.0, "with the electrodes turned by 10 mm"),
    Disturbance("fatigue", 0.7, "with tired muscles"),
    Disturbance("lift_off", "2", "with an electrode off the skin"),
    Disturbance("dead", "2", "with a dead channel"),
    Disturbance("day", 1, "on the next day"),
    Disturbance("delay_ms", 200.0, "with 200 ms of added delay"),
)


class Part(NamedTuple):
    """One sweep of the battery. `label` names its undisturbed test; None if that is only a baseline."""

    name: str
    scenario: str
    label: str | None
    duration_s: float | None = None
    disturbances: Sequence[Disturbance] = ()

    @property
    def levels(self) -> dict[str, list[Value]]:
        return {disturbance.key: [disturbance.level] for disturbance in self.disturbances}


PARTS = (
    Part("reach", "reach", "reaching targets"),
    Part("tac", "tac", "holding a target (the TAC test)"),
    Part("rest", "rest", "resting", 10.0, [each for each in DISTURBANCES if each.at_rest]),
    Part("objects", "clothespin", "moving clothespins", 30.0),
    Part("disturbed", "reach", None, 18.0, DISTURBANCES),
)
VERBS = {"rest": "resting", "reach": "reaching"}


def parts_for(hand: str | None, skipped: list[str]) -> list[Part]:
    """The parts as far as one of the twin's hands allows them. The rest joins `skipped`."""
    from twin import Twin

    if hand is None:
        return list(PARTS)
    twin = Twin(hand=hand)
    if not twin.cursor:
        return list(PARTS)
    impossible = [each.key for each in DISTURBANCES if each.key not in twin.settable]
    skipped.append(f"These need a hand, and were left out for the cursor: objects, {', '.join(impossible)}.")
    parts = []
    for part in PARTS:
        if not scenarios.find(part.scenario).props:
            disturbances = [each for each in part.disturbances if each.key not in impossible]
            parts.append(part._replace(disturbances=disturbances))
    return parts


def possible(subjects: Sequence[str], hand: str | None, skipped: list[str]) -> Iterator[tuple[Part, list[str]]]:
    """The parts as far as these recorded subjects can do them, each with its subjects. The rest joins `skipped`."""
    from twin import Twin

    twins = [Twin(subject) for subject in subjects]
    allowed = []
    for disturbance in DISTURBANCES:
        try:
            for twin in twins:
                twin.checked({disturbance.key: disturbance.level})
        except InputError:
            continue
        allowed.append(disturbance)
    if left_out := [each.key for each in DISTURBANCES if each not in allowed]:
        skipped.append(f"These cannot be laid over recorded EMG, and were left out for it: {', '.join(left_out)}.")
    for part in parts_for(hand, skipped):
        able = []
        for subject in subjects:
            try:
                scenarios.check(part.scenario, Setup(subject=subject, hand=hand))
            except InputError as error:
                skipped.append(f"{subject} did not do {part.scenario}: {error}")
                continue
            able.append(subject)
        if able:
            yield part._replace(disturbances=[each for each in part.disturbances if each in allowed]), able
