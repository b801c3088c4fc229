"""What each motion looks like round the limb: every channel's level while it is held."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from decoders.saved import Pattern
from decoders.signal.channels import emg_in_order
from decoders.signal.frames import LARGEST_SAMPLE
from hal import DOFS, EmgInfo, Recording
from hal.directions import Cue, directions_of, effort_of
from hal.emg import Array
from hal.labelled.repetitions import cue_table, settled
from hal.levels import window_levels, window_size

FEWEST_WINDOWS = 3
MOST_EFFORTS = 4  # of one motion; a cue that ramps would otherwise give dozens


def measure_patterns(recordings: Sequence[Recording], info: EmgInfo) -> list[Pattern]:
    """One for rest and for each cue that was held for long enough, on the channels of `info`."""
    windows: dict[Cue, list[Array]] = {}
    for recording in recordings:
        for cue, levels in _held_windows(recording, info):
            windows.setdefault(cue, []).append(levels)

    longest_first = sorted(windows, key=lambda cue: -len(windows[cue]))
    patterns = []
    efforts: Counter[object] = Counter()
    for cue in longest_first:
        motion = directions_of(cue)
        efforts[motion] += 1
        if len(windows[cue]) >= FEWEST_WINDOWS and efforts[motion] <= MOST_EFFORTS:
            patterns.append(_pattern(cue, windows[cue]))
    return patterns


def rest_of(patterns: Sequence[Pattern]) -> Array | None:
    """The resting levels, if there was a rest."""
    for pattern in patterns:
        if not pattern.cue:
            return np.array(pattern.levels)
    return None


def most_like(pattern: Pattern, patterns: Sequence[Pattern]) -> Pattern | None:
    """The one with the same directions and the nearest effort, if there is one."""
    effort = effort_of(pattern.cue.values())

    def distance(other: Pattern) -> float:
        return abs(effort_of(other.cue.values()) - effort)

    same = [other for other in patterns if other.directions == pattern.directions]
    return min(same, key=distance, default=None)


def turned(values: Array, places: float) -> Array:
    """What each channel of a ring would have if it lay so many places further on. Channels are the last axis."""
    whole, part = divmod(places, 1)
    nearer = np.roll(values, -int(whole), axis=-1)
    further = np.roll(nearer, -1, axis=-1)
    return (1 - part) * nearer + part * further


def _pattern(cue: Cue, windows: list[Array]) -> Pattern:
    typical = np.abs(np.median(windows, axis=0))
    levels = tuple(float(f"{level:.4g}") for level in typical)
    efforts = {dof: effort for dof, effort in zip(DOFS, cue, strict=True) if effort}
    return Pattern(cue=efforts, levels=levels)


def _held_windows(recording: Recording, info: EmgInfo) -> list[tuple[Cue, Array]]:
    if not recording.cues:
        return []
    levels = window_levels(emg_in_order(recording, info), recording.info)
    size = window_size(recording.info)
    to_go = np.arange(len(levels), 0, -1)  # the last window ends with the last sample
    starts = len(recording.time) - size * to_go

    table = cue_table(recording)
    cues = table[starts]
    unchanged = (cues == table[starts + size - 1]).all(axis=1)
    steady = settled(recording.time, table)[starts]
    measured = (np.abs(levels) < LARGEST_SAMPLE).all(axis=1)
    possible = (np.abs(cues) <= 1).all(axis=1)
    held = unchanged & steady & measured & possible

    held_cues = map(tuple, cues[held].round(2).tolist())
    return list(zip(held_cues, levels[held], strict=True))
