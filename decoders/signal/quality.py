"""Bad channels in a calibration: those to leave out, and those to warn of.

`hal.health` judges the signals. This chooses the stretches that it is shown, and adds what needs the cues.
"""

from collections.abc import Sequence

import numpy as np

from decoders.signal.channels import match_channels
from decoders.signal.frames import present
from decoders.signal.grids import band_passed, groups
from hal import EmgInfo, InputError, Recording
from hal.emg import Array
from hal.health import assess, unusable

JUDGED_SAMPLES = 10_000  # of each channel, spread evenly: flatness and clipping show in any such share
LEAST_MODULATION = 1.5  # peak over floor; steady noise alone gives about 1.2
GRID_CHANNELS = 16  # fewer do not see enough of the same muscles to tell a noisy one from a busy one
STRETCHES, STRETCH_S = 40, 0.25

ALL_FLAT = "Every EMG channel of the recordings is flat. Check the leads and the amplifier's gain."


def missing_shares(emg: Array, columns: list[int]) -> Array:
    """Each column's share of missing samples, beyond the least that any has."""
    shares = np.array([1 - present(emg[::7, column]).mean() for column in columns])
    return shares - shares.min()


def broken_channels(recordings: Sequence[Recording], info: EmgInfo) -> dict[int, str]:
    """By column of `info`, why it is left out. Short stretches from all through the recordings are judged."""
    pieces = []
    length = round(STRETCH_S * info.rate_hz)
    for recording in recordings:
        columns = match_channels(info, recording.info, recording.name)
        step = max(length, len(recording.emg) * len(recordings) // STRETCHES)
        pieces += [recording.emg[first : first + length, columns] for first in range(0, len(recording.emg), step)]
    everything = list(range(len(info.names)))
    passed = np.vstack([piece if info.envelopes else band_passed(piece, everything, info.rate_hz) for piece in pieces])
    missing = missing_shares(np.vstack(pieces), everything)
    broken = {}
    for group in groups(info.names):
        for place, why in unusable(np.nan_to_num(passed[:, group]), missing[group]).items():
            if why == "dead" or len(group) >= GRID_CHANNELS:
                broken[group[place]] = f"{why}: left out"
    if len(broken) == len(info.names):
        raise InputError(ALL_FLAT)
    return broken


def suspect_channels(info: EmgInfo, trials: Sequence[Array], envelopes: Array) -> dict[str, str]:
    """By channel name, why it is suspect: flat, clipped, or no louder in contraction than at rest.

    Args:
        info: The channels.
        trials: The finite EMG of each trial.
        envelopes: Slow envelopes of the fitted frames, shape (frames, channels).
    """
    floors, peaks = np.percentile(envelopes, [10, 99], axis=0)
    stride = 1 + sum(map(len, trials)) // JUDGED_SAMPLES
    health = assess(np.vstack([emg[::stride] for emg in trials]), info)
    suspects = {}
    for (name, _, found, *_), floor, peak in zip(health, floors, peaks, strict=True):
        if "dead" in found or "flat" in found:
            suspects[name] = "flat: check its lead"
        elif "saturated" in found:
            suspects[name] = "clipped: lower the gain"
        elif peak < LEAST_MODULATION * floor:
            suspects[name] = "no louder in contraction than at rest: check its contact and its place"
    return suspects
