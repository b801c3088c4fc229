"""Calibrating `nms` on cues: a network finds the directions that are meant, and each excites its synergy of muscles."""

from collections.abc import Collection

import numpy as np

from decoders.control.dead_zone import USUAL_ZONE
from decoders.learning.augmentation import augment, direction_powers
from decoders.learning.directions import Directions, Trainer, knees_of
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.parameters import Control, drive_names
from decoders.musculoskeletal.synergies import interplay, synergies
from decoders.protocol import Progress
from decoders.signal.normalisation import floors_and_peaks
from hal import ProsthesisState
from hal.emg import Array

PATTERNS = 32
STEPS, SPARE_STEPS = 1500, 250
RESERVE = 0.4  # a full command takes this share of the muscles' strength


def fit_directions(
    work: Calibration,
    levels: Array,
    shares: Array | None,
    spared: Array,
    without: Collection[str],
    rng: np.random.Generator,
    progress: Progress,
) -> Directions:
    """Train the network.

    Args:
        work: The calibration so far.
        levels: Of the fitted frames, shape (frames, channels).
        shares: How much of each lies above 200 Hz; None if that is not measured.
        spared: Each channel's stand-in weights, to train a spare network for it; or no rows.
        without: The defences to leave out.
        rng: For every draw.
        progress: Told what share of the work is done.
    """
    inputs, varied_shares, targets = _examples(work, levels, shares, without, rng)
    trainer = Trainer(inputs, varied_shares, targets, knees_of(work.channels), rng)
    patterns = 0 if "patterns" in without else PATTERNS
    usual = trainer.train(trainer.untrained(patterns), STEPS)

    spares = []
    for channel, stand_in in enumerate(spared):
        progress(0.5 + 0.5 * channel / len(spared))
        weights, offset = stand_in[:-1], stand_in[-1]
        replacement = (inputs @ weights + offset).clip(0, 1)
        spare = trainer.train(usual, SPARE_STEPS, (channel, replacement))
        spares.append(spare)
    return trainer.saved([usual, *spares])


def wire_synergies(work: Calibration) -> dict[str, Control]:
    """Let each direction's drive excite its muscles, and give the controls that turn their moments into commands."""
    capacity = _neutral_capacity(work)  # (muscles, DOFs)
    patterns = synergies(capacity, RESERVE * work.full_nm)  # (directions, muscles)
    strongest = patterns.max(axis=1, keepdims=True)
    patterns /= np.maximum(strongest, 1)

    # A full command is the moment that a direction's synergy makes about its own DOF.
    moments_nm = np.abs(patterns @ capacity)
    direction = np.arange(len(patterns))
    dof = direction // 2
    made_nm = moments_nm[direction, dof]
    work.full_nm = np.maximum(made_nm.reshape(-1, 2).T, 1e-6)

    channels = work.training.info.names
    drives = drive_names(work.training.dofs)
    from_channels = np.zeros((len(capacity), len(channels)))
    from_drives = patterns.T.round(6)
    weights = np.hstack([from_channels, from_drives])
    work.model = work.model.wired([*channels, *drives], weights)

    thresholds = np.full(work.full_nm.shape, USUAL_ZONE)
    return work.controls_with(thresholds)


def _examples(
    work: Calibration,
    levels: Array,
    shares: Array | None,
    without: Collection[str],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """The augmented calibration: normalised amplitudes, their shares above 200 Hz, and the commands."""
    training = work.training
    floors, peaks = floors_and_peaks(work.channels)
    factors = None
    if "muscles" not in without:
        powers = direction_powers(levels, training.targets, floors)
        factors = interplay(_neutral_capacity(work), powers)

    bands = levels
    if shares is not None:
        bands = np.hstack([levels, levels * shares])
    if "combinations" in without:  # for nms, this name stands for all the movements that were not calibrated
        without = [*without, "efforts"]
    examples = augment(training, bands, rng, without, factors)

    whole, upper = np.hsplit(examples.levels, [len(floors)])
    inputs = (whole - floors) / (peaks - floors)
    if shares is not None:
        upper = upper / (whole + 1e-300)
    return inputs, upper.clip(max=1), examples.targets


def _neutral_capacity(work: Calibration) -> Array:
    neutral = np.array([ProsthesisState().pose])
    return work.capacity(neutral)[0]
