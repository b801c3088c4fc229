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
    work: Calibration,
    levels: Array,
    spared: Array,
    without: Collection[str],
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Mix, tuple[Spare, ...]]:
    """Fit `work`'s model. Returns its mix, and a spare for each channel that has a row of stand-ins in `spared`."""
    has_muscles = "muscles" not in without

    # The muscles are fitted to the recording as it is, and then the mix: the other order undoes the hardening.
    as_recorded = _examples(work, levels, ["donnings"], rng)
    mix = _fit_mix(work, as_recorded, _first_mix(work), FIRST_STEPS, rng)
    work.wire(mix)
    if has_muscles:
        work.fit_muscles(Bounds(), lambda share: progress(0.3 * share), gains=False, steps=4, pull=0.3)

    examples = _examples(work, levels, without, rng)
    patterns = 0 if "patterns" in without else PATTERNS
    mix = mix.widened(patterns, examples.inputs, rng)
    mix = _fit_mix(work, examples, mix, STEPS, rng)
    work.wire(mix)
    if has_muscles:  # moments are measured without lag, so the twitch must suit the final mix
        work.fit_muscles(Bounds(), lambda share: None, steps=4, pull=0.3)

    spares = []
    for channel, stand_in in enumerate(spared):
        progress(0.55 + 0.45 * channel / len(spared))
        others = np.arange(len(spared)) != channel
        deaf = examples._replace(inputs=examples.inputs * others)
        start = mix.without(channel, stand_in[:-1])
        spare = _fit_mix(work, deaf, start, SPARE_STEPS, rng)
        spares.append(_saved(spare.without(channel)))
    return mix, tuple(spares)


def _fit_mix(work: Calibration, examples: Examples, start: Mix, steps: int, rng: np.random.Generator) -> Mix:
    shapes = np.array([muscle.shape for muscle in work.model.muscles])
    return fit_mix(examples, start, shapes, work.full_nm, steps, rng)


def _saved(mix: Mix) -> Spare:
    return Spare(patterns=mix.patterns.tolist(), weights=mix.weights.tolist())


def _examples(work: Calibration, levels: Array, without: Collection[str], rng: np.random.Generator) -> Examples:
    training = work.training
    varied = augment(training, levels, rng, without)
    floors, peaks = floors_and_peaks(work.channels)
    inputs = (varied.levels - floors) / (peaks - floors)

    by_trial = [work.capacity(trial.poses) for trial in training.trials]
    capacity = training.fitted(by_trial)[varied.frames]

    commands = varied.targets / work.full_nm[0]
    efforts = np.abs(commands).max(axis=1)
    weights = 1 / (GENTLE + efforts)
    return Examples(inputs, capacity, commands, weights / weights.mean())


def _first_mix(work: Calibration) -> Mix:
    """The map that the names or the limb file give; for other muscles, a regression on what each should be doing."""
    regressed = regressed_mix(work.inputs, work.expected_activations())
    given = Muscles(work.model).mix
    is_wired = given.any(axis=1, keepdims=True)
    weights = np.where(is_wired, given, regressed)
    no_patterns = np.empty((0, weights.shape[1]))
    return Mix(no_patterns, weights)
