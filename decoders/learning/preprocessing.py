"""Calibrating the preprocessing: what this person's sound EMG looks like, so that anything else can be recognised."""

from collections.abc import Collection
from dataclasses import replace
from typing import SupportsFloat

import numpy as np

from decoders.learning.training import TrainingSet
from decoders.signal.amplitude import Amplitude, Amplitudes, Estimator
from decoders.signal.bands import UPPER_FROM_HZ
from decoders.signal.channels import emg_in_order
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
    slowest_hz = min(trial.rate_hz for trial in training.trials)
    plain = Estimator.plain(slowest_hz, mains="mains" not in without)
    no_floors = np.zeros(len(training.info.names))
    unfloored = _amplitudes(training, plain, no_floors)
    floors = training.rest_levels(_fitted_levels(training, unfloored))

    sound = _amplitudes(training, plain, floors)
    surprises = training.fitted([trial.surprises for trial in sound])
    usual = np.median(surprises[~training.resting])
    artefact_ratio = 0.0
    if "artefacts" not in without:
        excesses = training.fitted([trial.excesses for trial in sound])
        greatest = np.percentile(excesses, 99.9)
        artefact_ratio = np.clip(1.5 * greatest, 1, 1e3)

    has_upper_band = slowest_hz >= UPPER_FROM_HZ and not training.info.envelopes
    found = {
        "steady": _rounded(STEADY * usual),
        "changed": _rounded(CHANGED * usual),
        "artefact_ratio": _rounded(artefact_ratio),
        "slow_s": SLOW_S,
        "overall_s": OVERALL_S,
        "shares": shares and has_upper_band,
    }
    estimator = Estimator.model_validate(dict(plain) | found)
    return estimator, _amplitudes(training, estimator, floors)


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
    levels = _fitted_levels(training, by_trial)
    channels = training.normalisation(levels)
    floors, peaks = floors_and_peaks(channels)
    inputs = (levels - floors) / (peaks - floors)
    stand_ins = fit_stand_ins(inputs)
    return Cleaning(estimator=estimator, channels=channels, stand_ins=stand_ins.tolist())


def cleaned(recording: Recording, info: EmgInfo, cleaning: Cleaning) -> Recording:
    """The channels of `info`, as a decoder behind a `Cleaner` gets them. Where none was measured, they stay missing."""
    raw = emg_in_order(recording, info)
    info = replace(info, rate_hz=recording.info.rate_hz)
    ends = frame_ends(len(raw), info.rate_hz)
    ends = np.append(ends, len(raw))  # the samples after the last whole frame

    finite = hold(raw, first_present(raw))
    emg = Cleaner(info, cleaning).advance(finite, ends)
    measured = present(raw).any(axis=1)
    emg[~measured] = np.nan
    return replace(recording, info=info, emg=emg)


def _amplitudes(training: TrainingSet, estimator: Estimator, floors: Array) -> list[Amplitudes]:
    found = []
    for trial in training.trials:
        amplitude = Amplitude(estimator, trial.rate_hz, floors, training.info.envelopes)
        found.append(amplitude.advance(trial.emg, trial.ends))
    return found


def _fitted_levels(training: TrainingSet, by_trial: list[Amplitudes]) -> Array:
    return training.fitted([trial.levels for trial in by_trial])


def _rounded(value: SupportsFloat) -> float:
    return round(float(value), 6)
