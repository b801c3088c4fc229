"""Calibrating `nms` on measured joint moments: the mix from channels to muscles is fitted through the muscle model."""

from collections.abc import Collection

import numpy as np

from decoders.learning.augmentation import augment
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.mix import Examples, Mix, fit_mix
from decoders.musculoskeletal.controller.parameters import Spare
from decoders.musculoskeletal.hill import Muscles
from decoders.musculoskeletal.variables import Bounds
from decoders.musculoskeletal.wiring import regressed_mix
from decoders.protocol import Progress
from decoders.signal.normalisation import floors_and_peaks
from hal.emg import Array

PATTERNS = 32
FIRST_STEPS, STEPS, SPARE_STEPS = 300, 2500, 600
GENTLE = 0.5  # an error at this effort counts half as much as at rest


def fit_muscles_and_mix(
    work: Calibration, levels: Array, spared: Array, without: Collection[str], rng: np.random.Generator, told: Progress
) -> tuple[Mix, tuple[Spare, ...]]:
    """Fit `work`'s model. Returns its mix, and a spare for each channel that has a row of stand-ins in `spared`."""

    def fitted(examples: Examples, start: Mix, steps: int) -> Mix:
        shapes = np.array([muscle.shape for muscle in work.model.muscles])
        return fit_mix(examples, start, shapes, work.full_nm, steps, rng)

    # The muscles are fitted to the recording as it is, and then the mix: the other order undoes the hardening.
    mix = fitted(_examples(work, levels, ["donnings"], rng), _first_mix(work), FIRST_STEPS)
    work.wire(mix)
    if "muscles" not in without:
        work.fit_muscles(Bounds(), lambda share: told(0.3 * share), gains=False, steps=4, pull=0.3)
    examples = _examples(work, levels, without, rng)
    mix = fitted(examples, mix.widened(0 if "patterns" in without else PATTERNS, examples.inputs, rng), STEPS)
    work.wire(mix)
    if "muscles" not in without:  # moments are measured without lag, so the twitch must suit the final mix
        work.fit_muscles(Bounds(), lambda share: None, steps=4, pull=0.3)

    spares = []
    for channel, stand_in in enumerate(spared):
        told(0.55 + 0.45 * channel / len(spared))
        blind = examples._replace(inputs=examples.inputs * (np.arange(len(spared)) != channel))
        spare = fitted(blind, mix.without(channel, stand_in[:-1]), SPARE_STEPS).without(channel)
        spares.append(Spare(patterns=spare.patterns.tolist(), weights=spare.weights.tolist()))
    return mix, tuple(spares)


def _examples(work: Calibration, levels: Array, without: Collection[str], rng: np.random.Generator) -> Examples:
    training = work.training
    varied = augment(training, levels, rng, without)
    commands = varied.targets / work.full_nm[0]
    floors, peaks = floors_and_peaks(work.channels)
    capacity = training.fitted([work.capacity(trial.poses) for trial in training.trials])
    weights = 1 / (GENTLE + np.abs(commands).max(axis=1))
    inputs = (varied.levels - floors) / (peaks - floors)
    return Examples(inputs, capacity[varied.frames], commands, weights / weights.mean())


def _first_mix(work: Calibration) -> Mix:
    """The map that the names or the limb file give; for other muscles, a regression on what each should be doing."""
    regressed = regressed_mix(work.inputs, work.expected_activations())
    given = Muscles(work.model).mix
    return Mix(np.empty((0, regressed.shape[1])), np.where(given.any(axis=1, keepdims=True), given, regressed))
