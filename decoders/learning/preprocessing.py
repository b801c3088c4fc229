"""Calibrating the preprocessing: what this person's sound EMG looks like, so that anything else can be recognised."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from decoders.learning.training import TrainingSet
from decoders.signal.amplitude import Amplitude, Amplitudes, Estimator
from decoders.signal.bands import UPPER_FROM_HZ
from decoders.signal.channels import match_channels
from decoders.signal.cleaner import Cleaner, Cleaning
from decoders.signal.frames import first_present, frame_ends, hold, present
from decoders.signal.normalisation import floors_and_peaks
from decoders.signal.repair import fit_stand_ins
from hal import EmgInfo, Recording
from hal.emg import Array

SLOW_S, OVERALL_S = 0.4, 0.03
STEADY, CHANGED = 3.0, 14.0  # times the median surprise in steady contraction


def fit_estimator(
    training: TrainingSet, without: Collection[str] = (), shares: bool = False
) -> tuple[Estimator, list[Amplitudes]]:
    """The estimator, with thresholds just beyond what this person's sound EMG does, and what it finds in each trial.

    `without` may name "mains" and "artefacts". `shares` is as in `Estimator`.
    """

    def run(estimator: Estimator, floors: Array) -> list[Amplitudes]:
        return [
            Amplitude(estimator, trial.rate_hz, floors, training.info.envelopes).advance(trial.emg, trial.ends)
            for trial in training.trials
        ]

    plain = Estimator.plain(min(trial.rate_hz for trial in training.trials), mains="mains" not in without)
    unfloored = run(plain, np.zeros(len(training.info.names)))
    floors = training.rest_levels(training.fitted([trial.levels for trial in unfloored]))
    sound = Amplitudes(*map(training.fitted, zip(*run(plain, floors), strict=True)))
    usual = np.median(sound.surprises[~training.resting])
    ratio = 0.0 if "artefacts" in without else np.clip(1.5 * np.percentile(sound.excesses, 99.9), 1, 1e3)
    found = {"steady": STEADY * usual, "changed": CHANGED * usual, "artefact_ratio": ratio}
    found |= {"slow_s": SLOW_S, "overall_s": OVERALL_S}
    estimator = Estimator.model_validate(dict(plain) | {name: round(float(value), 6) for name, value in found.items()})
    fast_enough = min(trial.rate_hz for trial in training.trials) >= UPPER_FROM_HZ
    estimator = estimator.model_copy(update={"shares": shares and fast_enough and not training.info.envelopes})
    return estimator, run(estimator, floors)


def fit_cleaning(training: TrainingSet) -> Cleaning:
    """Calibrate a `Cleaner`.

    Args:
        training: Undisturbed EMG, with rest and contractions.

    Returns:
        The threshold for artefacts, each channel's levels, and its stand-in.

    Raises:
        InputError: If every channel is flat.
    """
    estimator, by_trial = fit_estimator(training)
    levels = training.fitted([trial.levels for trial in by_trial])
    channels = training.normalisation(levels)
    floors, peaks = floors_and_peaks(channels)
    stand_ins = fit_stand_ins((levels - floors) / (peaks - floors))
    return Cleaning(estimator=estimator, channels=channels, stand_ins=stand_ins.tolist())


def cleaned(recording: Recording, info: EmgInfo, cleaning: Cleaning) -> Recording:
    """The channels of `info`, as a decoder behind a `Cleaner` gets them. Where none was measured, they stay missing."""
    raw = recording.emg[:, match_channels(info, recording.info, recording.name)]
    info = replace(info, rate_hz=recording.info.rate_hz)
    ends = np.append(frame_ends(len(raw), info.rate_hz), len(raw))
    emg = Cleaner(info, cleaning).advance(hold(raw, first_present(raw)), ends)
    emg[~present(raw).any(axis=1)] = np.nan
    return replace(recording, info=info, emg=emg)
