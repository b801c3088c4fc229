"""What each motion looks like round the limb: every channel's level while it is held."""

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

    patterns = []
    counts: dict[object, int] = {}
    for cue, rows in sorted(windows.items(), key=lambda item: -len(item[1])):
        motion = directions_of(cue)
        counts[motion] = counts.get(motion, 0) + 1
        if len(rows) >= FEWEST_WINDOWS and counts[motion] <= MOST_EFFORTS:
            typical = tuple(float(f"{level:.4g}") for level in np.abs(np.median(rows, axis=0)))
            patterns.append(Pattern(cue={dof: at for dof, at in zip(DOFS, cue, strict=True) if at}, levels=typical))
    return patterns


def rest_of(patterns: Sequence[Pattern]) -> Array | None:
    """The resting levels, if there was a rest."""
    return next((np.array(pattern.levels) for pattern in patterns if not pattern.cue), None)


def most_like(pattern: Pattern, patterns: Sequence[Pattern]) -> Pattern | None:
    """The one with the same directions and the nearest effort, if there is one."""
    same = [other for other in patterns if other.directions == pattern.directions]
    effort = effort_of(pattern.cue.values())
    return min(same, key=lambda other: abs(effort_of(other.cue.values()) - effort), default=None)


def turned(values: Array, places: float) -> Array:
    """What each channel of a ring would have if it lay so many places further on. Channels are the last axis."""
    whole, part = divmod(places, 1)
    nearer = np.roll(values, -int(whole), axis=-1)
    return (1 - part) * nearer + part * np.roll(nearer, -1, axis=-1)


def _held_windows(recording: Recording, info: EmgInfo) -> list[tuple[Cue, Array]]:
    if not recording.cues:
        return []
    levels = window_levels(emg_in_order(recording, info), recording.info)
    size = window_size(recording.info)
    starts = len(recording.time) - size * np.arange(len(levels), 0, -1)
    cues = cue_table(recording)
    steady = settled(recording.time, cues)
    held = steady[starts] & (cues[starts] == cues[starts + size - 1]).all(axis=1)
    held &= (np.abs(levels) < LARGEST_SAMPLE).all(axis=1) & (np.abs(cues[starts]) <= 1).all(axis=1)
    return [(tuple(cue), row) for cue, row in zip(cues[starts[held]].round(2).tolist(), levels[held], strict=True)]
