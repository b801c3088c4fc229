"""Labelled recordings as repetitions: the stretches in which one cue is held, and when the EMG really followed it."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hal.directions import REST, Cue
from hal.emg import Array
from hal.motion import DOFS, FRAME_HZ
from hal.recording import Names, Recording

SETTLE_S = 0.5
"""Not scored after the start of a file or a change of cue."""
JUMP = 0.04
"""A cue that changes by less than this in one sample is a ramp, which can be followed."""
MIN_HELD_S = 0.5
"""A cue that is held for less is no repetition."""
MAX_REACTION_S = 2.5
MAX_ANTICIPATION_S = 1.0
RISE_S = 0.2
"""From an onset until the contraction has built up."""
FALL_S = 0.5
"""From a release until the muscles are quiet."""
LATE_S = 0.3
"""An onset that is later than this is still under way when `SETTLE_S` has passed."""
SMOOTHING_FRAMES = 5
SMALLEST_CHANGE = 0.1
"""Two levels that differ by less than this, as the RMS of their log ratios, have no onset to find."""


@dataclass(frozen=True)
class Repetition:
    """One cue, held once. Positions are sample numbers in its recording.

    Attributes:
        recording: Which of the recordings it is in.
        cue: Direction times effort, in the order of `DOFS`.
        start: Where the cue begins.
        stop: Where the cue ends.
        onset: Where the EMG changed to follow the cue. It is before `start` if the person was early.
        halfway: Where the EMG's amplitude was halfway to its new level, which is what delays are measured from.
        steady: The start and stop of the part in which the cue is followed, without the transitions at either end.
        after: The cue just before it; None at the start of a file and after unlabelled EMG.
        grasp: The one in which the cue closes the hand, or "".
    """

    recording: int
    cue: Cue
    start: int
    stop: int
    onset: int
    halfway: int
    steady: tuple[int, int]
    after: Cue | None = None
    grasp: str = ""

    @property
    def is_rest(self) -> bool:
        return self.cue == REST


def cue_table(recording: Recording) -> Array:
    """The cues, of shape (samples, 5): zero for a DOF that is never cued, and NaN in rows without a label."""
    table = np.zeros((len(recording.time), len(DOFS)))
    for dof, values in recording.cues.items():
        table[:, DOFS.index(dof)] = values
    table[~np.isfinite(table).all(axis=1)] = np.nan
    return table + 0.0  # turns -0.0 into 0.0


def settled(time: Array, cues: Array, grasps: Names | None = None) -> NDArray[np.bool_]:
    """The samples that are at least `SETTLE_S` after the start, the last jump of a cue, and a change of grasp."""
    steps = np.abs(np.diff(np.nan_to_num(cues, nan=2.0), axis=0))
    changed = np.r_[True, (steps > JUMP).any(axis=1)]
    if grasps is not None:
        changed[1:] |= grasps[1:] != grasps[:-1]
    last_change = np.maximum.accumulate(np.where(changed, time, time[0]))
    return time - last_change >= SETTLE_S


def find_repetitions(recordings: Sequence[Recording]) -> list[Repetition]:
    """Cut recordings at their changes of cue, and find where the EMG followed each.

    An onset is the moment that best divides the log amplitudes into those like the level before it and those like the
    level after it.

    Args:
        recordings: With cues, and with the same channels.

    Returns:
        The repetitions, rests included, in the order of the recordings and of time.
    """
    amplitudes = [_LogAmplitude(recording) for recording in recordings]
    held = [each for number, recording in enumerate(recordings) for each in _held_cues(number, recording)]
    levels = [amplitudes[each.recording].level(each) for each in held]
    resting = [level for each, level in zip(held, levels, strict=True) if each.is_rest]
    rest = np.median(resting, axis=0) if resting else None

    found: list[Repetition] = []
    for index, each in enumerate(held):
        amplitude = amplitudes[each.recording]
        rate_hz = recordings[each.recording].info.rate_hz
        latest = each.start + min(round(MAX_REACTION_S * rate_hz), (each.stop - each.start) // 2)
        onset = halfway = each.start
        if each.after is not None:
            previous = found[-1]
            earliest = each.start - min(round(MAX_ANTICIPATION_S * rate_hz), (previous.stop - previous.start) // 4)
            onset = amplitude.change(levels[index - 1], levels[index], earliest, each.start, latest)
            halfway = amplitude.change(levels[index - 1], levels[index], earliest, each.start, latest, linear=True)
            first, last = previous.steady
            found[-1] = replace(previous, steady=(first, min(last, onset)))
        if rest is not None and not each.is_rest and each.after != REST:
            # Trials that were recorded apart, and joined or kept in files of their own, each start from rest.
            from_rest = amplitude.change(rest, levels[index], each.start, each.start, latest)
            onset = max(onset, from_rest) if from_rest > each.start else onset
        settling = min(round((FALL_S if each.is_rest else RISE_S) * rate_hz), (each.stop - onset) // 4)
        steady = (max(onset + settling, each.start), each.stop)
        found.append(replace(each, onset=onset, halfway=halfway, steady=steady))
    return found


def aligned(recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings, with each change of cue that the EMG followed late moved to the real onset."""
    moved = list(recordings)
    for _ in range(2):  # one pass finds an onset only in the first half of its cue
        cues = [{dof: values.copy() for dof, values in recording.cues.items()} for recording in moved]
        grasps = [copy(recording.grasps) for recording in moved]
        found = find_repetitions(moved)
        for before, each in zip([None, *found], found, strict=False):
            if each.onset - each.start > LATE_S * moved[each.recording].info.rate_hz:
                # Between two motions, or before the first, nothing says what the person did meanwhile.
                meanwhile = each.after if REST in (each.after, each.cue) else None
                for dof, values in cues[each.recording].items():
                    values[each.start : each.onset] = meanwhile[DOFS.index(dof)] if meanwhile else np.nan
                if (names := grasps[each.recording]) is not None:
                    names[each.start : each.onset] = before.grasp if before and meanwhile else ""
        changes = zip(moved, cues, grasps, strict=True)
        moved = [replace(recording, cues=own, grasps=names) for recording, own, names in changes]
    return moved


def _held_cues(number: int, recording: Recording) -> Iterator[Repetition]:
    """The stretches of one cue, as the labels give them."""
    table = np.nan_to_num(cue_table(recording), nan=np.inf)
    grasps = np.full(len(table), "", object) if recording.grasps is None else recording.grasps
    changed = (table[1:] != table[:-1]).any(axis=1) | (grasps[1:] != grasps[:-1])
    changes = np.flatnonzero(changed) + 1
    edges = np.r_[0, changes, len(table)].tolist()
    after = None
    for start, stop in pairwise(edges):
        if stop - start < MIN_HELD_S * recording.info.rate_hz or np.isinf(table[start, 0]):
            after = None
            continue
        cue = tuple(table[start].tolist())
        yield Repetition(number, cue, start, stop, start, start, (start, stop), after, grasps[start])
        after = cue


class _LogAmplitude:
    """Each channel's log amplitude, every 10 ms. The smoothing is centred, so that it delays no onset."""

    def __init__(self, recording: Recording) -> None:
        from scipy.ndimage import uniform_filter1d

        self._step = max(round(recording.info.rate_hz / FRAME_HZ), 1)
        emg = recording.emg
        # The difference between samples is free of offset and drift.
        size = np.abs(emg if recording.info.envelopes else np.diff(emg, axis=0, prepend=emg[:1]))
        size[~np.isfinite(size)] = 0
        frames = len(size) // self._step
        by_frame = size[: frames * self._step].reshape(frames, self._step, emg.shape[1]).mean(axis=1)
        smooth = uniform_filter1d(by_frame, SMOOTHING_FRAMES, axis=0).clip(min=0)
        floor = 1e-3 * smooth.mean() if smooth.any() else 1.0
        self._values = np.log(smooth + floor)

    def level(self, repetition: Repetition) -> Array:
        """The typical value in the second half of a repetition, when the person has surely reacted."""
        middle = (repetition.start + repetition.stop) // 2
        return np.median(self._values[middle // self._step : repetition.stop // self._step], axis=0)

    def change(
        self, before: Array, after: Array, earliest: int, expected: int, latest: int, linear: bool = False
    ) -> int:
        """The sample at which the level goes from `before` to `after`; `expected` if the two are alike."""
        if np.sqrt(np.mean((after - before) ** 2)) < SMALLEST_CHANGE:
            return expected
        first = earliest // self._step
        window = self._values[first : latest // self._step]
        if linear:
            before, after, window = np.exp(before), np.exp(after), np.exp(window)
            # The burst of an antagonist, which ends a motion, must not hide the fall of the other channels.
            window = window.clip(np.minimum(before, after), np.maximum(before, after))
        difference = after - before
        progress = (window - before) @ difference / (difference @ difference)
        return max((first + change_point(progress)) * self._step, earliest)


def change_point(progress: Array) -> int:
    """Where a noisy series goes from 0 to 1: the index that leaves the least of it on the wrong side of a half."""
    misplaced = np.r_[0, np.cumsum(progress.clip(0, 1) - 0.5)]
    return int(misplaced.argmin())


def spans_of(labels: Names) -> list[tuple[int, int]]:
    """The start and the stop of each stretch of one label. Those without a label are left out."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    edges = [0, *changes.tolist(), len(labels)]
    return [(start, stop) for start, stop in pairwise(edges) if start < stop and labels[start]]


def settled_labels(labels: Names, rate_hz: float) -> NDArray[np.bool_]:
    """The labelled places that are `SETTLE_S` into their stretch, or in the later half of a brief one."""
    steady = np.zeros(len(labels), bool)
    for start, stop in spans_of(labels):
        steady[start + min(round(SETTLE_S * rate_hz), (stop - start) // 2) : stop] = True
    return steady
