"""Channels that a calibration leaves out, because they are dead or carry only noise."""

from collections.abc import Sequence

import numpy as np

from decoders.channels import match_channels
from hal import EmgInfo, InputError, Recording

GRID_CHANNELS = 16  # fewer do not see enough of the same muscles to tell a noisy one from a busy one
STRETCHES, STRETCH_S = 40, 0.25


def broken_channels(recordings: Sequence[Recording], info: EmgInfo) -> dict[int, str]:
    """By column of `info`, why it is left out. Short stretches from all through the recordings are judged."""
    from decoders.units import grids

    pieces = []
    for recording in recordings:
        columns, length = match_channels(info, recording.info, recording.name), round(STRETCH_S * info.rate_hz)
        step = max(length, len(recording.emg) * len(recordings) // STRETCHES)
        pieces += [recording.emg[first : first + length, columns] for first in range(0, len(recording.emg), step)]
    everything = list(range(len(info.names)))
    passed = np.vstack([grids.band_passed(piece, everything, info.rate_hz) for piece in pieces])
    missing = grids.missing_shares(np.vstack(pieces), everything)
    broken = {}
    for group in grids.groups(info.names):
        for place, why in grids.faults(passed[:, group], missing[group]).items():
            if why == "dead" or len(group) >= GRID_CHANNELS:
                broken[group[place]] = f"{why}: left out"
    if len(broken) == len(info.names):
        raise InputError("Every EMG channel of the recordings is flat. Check the leads and the amplifier's gain.")
    return broken
