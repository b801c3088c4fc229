"""Gestures that are not held: the brief burst within a stretch that is labelled as a whole."""

from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from hal.emg import Array
from hal.recording import Recording

SMOOTHING_S = 0.15
BRIEF_RATIO = 2.5  # of the loudest moment's level to the median's; a held contraction wanders by less
FAINTEST = 0.3  # of the typical class's peak: a twitch at rest is no gesture


def find_bursts(classes: Mapping[str, Sequence[Recording]]) -> dict[str, list[slice]]:
    """For each class whose repetitions are mostly quiet and then burst, the rows of each one's burst."""
    levels = {label: [_level(each) for each in repetitions] for label, repetitions in classes.items()}
    peaks = {label: median(level.max() for level in own) for label, own in levels.items()}
    bursts = {}
    for label, own in levels.items():
        ratio = median(level.max() / (np.median(level) + 1e-30) for level in own)
        if ratio > BRIEF_RATIO and peaks[label] > FAINTEST * median(peaks.values()):
            bursts[label] = [_burst(level) for level in own]
    return bursts


def _burst(level: Array) -> slice:
    """The rows round the loudest moment in which the level is over halfway from the median to the peak."""
    peak = int(level.argmax())
    quiet = np.flatnonzero(level < (np.median(level) + level[peak]) / 2)
    return slice(quiet[quiet < peak].max(initial=-1) + 1, quiet[quiet > peak].min(initial=len(level)))


def _level(recording: Recording) -> Array:
    """The mean over the channels, for each sample. The difference between samples is free of offset and drift."""
    from scipy.ndimage import uniform_filter1d

    emg = recording.emg
    sizes = np.abs(emg if recording.info.envelopes else np.diff(emg, axis=0, prepend=emg[:1]))
    mean = np.where(np.isfinite(sizes), sizes, 0.0).mean(axis=1)
    return uniform_filter1d(mean, max(round(SMOOTHING_S * recording.info.rate_hz), 1))
