"""Calibrating the preprocessing: what this person's sound EMG looks like, so that anything else can be recognised."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import SupportsFloat

import numpy as np

from decoders.learning.augmentation import ELBOW_FLEXORS
from decoders.learning.training import TrainingSet
from decoders.signal.amplitude import Amplitude, Amplitudes, Estimator
from decoders.signal.bands import UPPER_FROM_HZ
from decoders.signal.channels import emg_in_order
from decoders.signal.cleaner import Cleaner, Cleaning
from decoders.signal.frames import first_present, frame_ends, hold, present
from decoders.signal.load_compensation import LoadCompensation
from decoders.signal.normalisation import Channel, floors_and_peaks
from decoders.signal.repair import fit_stand_ins
from hal import EmgInfo, Recording
from hal.emg import Array
from hal.signal.placement import muscle_site

SLOW_S, OVERALL_S = 0.4, 0.03
STEADY, CHANGED = 3.0, 14.0  # times the median surprise in steady contraction
WORKING = 0.1  # of its resting level: how far above it an elbow flexor must be to count as working
FLEXOR_ALONE = 0.04
SPARES_FOR = range(3, 17)  # channels; among more, a stand-in is as good as a spare decoder
LEAST_KNOCK = 0.4
LEAK = 0.4
LEAK_ABOVE_HZ = 50.0  # in a lower band, a leak cannot be told from EMG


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
    artefact_ratio = knock_ratio = leak = 0.0
    if "artefacts" not in without:
        excesses = training.fitted([trial.excesses for trial in sound])
        greatest = np.percentile(excesses, 99.9)
        artefact_ratio = np.clip(1.5 * greatest, 1, 1e3)
        thuds = training.fitted([trial.thuds for trial in sound])
        knock_ratio = np.clip(1.5 * np.percentile(thuds, 99.9), LEAST_KNOCK, 1e3)
        leak = LEAK if plain.band_hz >= LEAK_ABOVE_HZ else 0.0

    has_upper_band = slowest_hz >= UPPER_FROM_HZ and not training.info.envelopes
    found = {
        "steady": _rounded(STEADY * usual),
        "changed": _rounded(CHANGED * usual),
        "artefact_ratio": _rounded(artefact_ratio),
        "knock_ratio": _rounded(knock_ratio),
        "leak": leak,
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


def fit_load_compensation(training: TrainingSet, channels: Sequence[Channel]) -> LoadCompensation | None:
    """None unless a channel lies on an elbow flexor, and the elbow is the person's own."""
    names = training.info.names
    if len(names) < 3 or "elbow" in training.dofs:
        return None
    for number, name in enumerate(names):
        if muscle_site(name) in ELBOW_FLEXORS:
            flexor = channels[number]
            span = flexor.peak - flexor.floor
            working = WORKING * flexor.floor / span
            return LoadCompensation(channel=number, working=round(working, 6), alone=FLEXOR_ALONE)
    return None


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
