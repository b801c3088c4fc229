"""The figures of an offline score. docs/scoring.md defines each."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal import DOFS
from hal.directions import NAMES, REST, Direction, directions_of, motion_name
from hal.emg import Array
from hal.labelled.repetitions import Repetition, change_point
from hal.signal.agreement import r_squared
from myotwin.scoring.decoding import Decoding

MOVING = 0.05
"""A command of less than this share of full speed, in every DOF, counts as rest."""
MAX_LEAD_S = 0.3
"""A classifier can answer before the EMG is halfway up, which gives a negative delay."""
OTHER = "other"


class Confusion(NamedTuple):
    """`seconds[i][j]` is how long the motion `cued[i]` was decoded as `decoded[j]`. `decoded` begins with `cued`."""

    cued: list[str]
    decoded: list[str]
    seconds: list[list[float]]

    @property
    def accuracy(self) -> float:
        return float(np.trace(self.seconds) / np.sum(self.seconds))

    @property
    def shares(self) -> Array:
        """Each row as shares of its sum."""
        return np.array(self.seconds) / np.sum(self.seconds, axis=1, keepdims=True)

    @property
    def balanced_accuracy(self) -> float:
        """The mean over the motions, so that long rests do not flatter."""
        return float(np.diagonal(self.shares).mean())


def r2_by_dof(decodings: Sequence[Decoding], dofs: Sequence[str]) -> dict[str, float | None]:
    """R^2 over all scored samples; None for a DOF whose target never varies."""
    truth = np.vstack([each.truth[each.scored] for each in decodings])
    output = np.vstack([each.output[each.scored] for each in decodings])
    r2: dict[str, float | None] = {}
    for dof in dofs:
        column = DOFS.index(dof)
        known = np.isfinite(truth[:, column])
        r2[dof] = r_squared(truth[known, column], output[known, column])
    return r2


def confusion(decodings: Sequence[Decoding]) -> Confusion | None:
    """A command counts as the cued motion that it points most nearly along. None if no cue is held."""
    held = [(each, rep) for each in decodings for rep in each.repetitions if each.scored[rep.start : rep.stop].any()]
    cues = {directions_of(rep.cue): rep.cue for _, rep in held}
    if not cues:
        return None
    # A command may also be rest, or point along a direction that was never cued.
    uncued = [(direction,) for direction in NAMES if (direction,) not in cues]
    candidates = [motion for motion in (*sorted(cues, key=_listing_order), *uncued) if motion]
    axes = np.array([cues.get(motion) or _axis(motion[0]) for motion in candidates])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)

    classes = {(directions_of(rep.cue), rep.grasp) for _, rep in held}
    cued = [motion_name(*each) for each in sorted(classes, key=lambda each: (_listing_order(each[0]), each[1]))]
    by_grasp = any(grasp for _, grasp in classes)
    decoded = list(dict.fromkeys([*cued, "rest", OTHER]))
    seconds = np.zeros((len(cued), len(decoded)))
    for each, repetition in held:
        rows = repetition.start + np.flatnonzero(each.scored[repetition.start : repetition.stop])
        commands = each.output[rows]
        nearest = np.where(_moving(commands), (commands @ axes.T).argmax(axis=1), -1).tolist()
        grasps = each.grasps[rows] if by_grasp and each.grasps is not None else [""] * len(rows)
        row = cued.index(motion_name(directions_of(repetition.cue), repetition.grasp))
        for (motion, grasp), samples in Counter(zip(nearest, grasps, strict=True)).items():
            name = motion_name(candidates[motion] if motion >= 0 else (), grasp)
            seconds[row, decoded.index(name if name in decoded else OTHER)] += samples / each.rate_hz
    used = [column for column in range(len(decoded)) if column < len(cued) or seconds[:, column].any()]
    return Confusion(cued, [decoded[column] for column in used], seconds[:, used].round(3).tolist())


def _listing_order(motion: tuple[Direction, ...]) -> tuple[int, list[int]]:
    return len(motion), [list(NAMES).index(direction) for direction in motion]


def _axis(direction: Direction) -> tuple[float, ...]:
    return tuple(float(direction[1] * (dof == direction[0])) for dof in DOFS)


def _moving(commands: Array) -> Array:
    return np.abs(commands).max(axis=1) >= MOVING


def at_rest(decodings: Sequence[Decoding]) -> dict[str, float | None]:
    """While the muscles really rest: the share of the time with a command, and the mean of the fastest command."""
    rests = [each.output[slice(*rep.steady)] for each in decodings for rep in each.repetitions if rep.is_rest]
    commands = np.vstack([np.empty((0, len(DOFS))), *rests])
    if not len(commands):
        return {"false_activity": None, "speed_at_rest": None}
    return {
        "false_activity": float(_moving(commands).mean()),
        "speed_at_rest": float(np.abs(commands).max(axis=1).mean()),
    }


def delays(decodings: Sequence[Decoding], repetitions: Sequence[Repetition]) -> dict[str, float | None]:
    """Median times from the EMG being halfway to a new level until the command is.

    Args:
        decodings: Their held-out repetitions are measured.
        repetitions: All of them, among which is the contraction that a held-out rest ends.
    """
    ending = {(each.recording, each.stop): each for each in repetitions}
    onsets, releases, reactions = [], [], []
    for decoding in decodings:
        for each in decoding.repetitions:
            if each.after == REST:
                onsets.append(_half_way_ms(decoding, each, each))
                reactions.append(1e3 * (each.onset - each.start) / decoding.rate_hz)
            elif each.is_rest and each.after:
                releases.append(_half_way_ms(decoding, each, ending[each.recording, each.start]))
    return {
        "onset_delay_ms": _median(onsets),
        "release_delay_ms": _median(releases),
        "onsets": len(onsets),
        "onsets_missed": onsets.count(None),
        "reaction_ms": _median(reactions),
    }


def _half_way_ms(decoding: Decoding, repetition: Repetition, contraction: Repetition) -> float | None:
    """The delay at the start of `repetition`, which is `contraction` or the rest after it.

    None if the contraction gives no steady command.
    """
    axis = np.array(contraction.cue) / np.linalg.norm(contraction.cue)
    steady = np.median(decoding.output[slice(*contraction.steady)] @ axis)
    if not steady >= MOVING:
        return None
    first = max(repetition.halfway - round(MAX_LEAD_S * decoding.rate_hz), 0)
    share = decoding.output[first : repetition.stop] @ axis / steady
    passed = first + change_point(1 - share if repetition.is_rest else share)
    return 1e3 * (passed - repetition.halfway) / decoding.rate_hz


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(np.median(known)), 1) if known else None
