"""Calibrating `nms` on cues: a network finds the directions that are meant, and each excites its synergy of muscles."""

from collections.abc import Collection

import numpy as np

from decoders.learning.augmentation import ELBOW_FLEXORS, augment, direction_powers
from decoders.learning.directions import Directions, Trainer, knees_of
from decoders.musculoskeletal.controller.calibration import Calibration
from decoders.musculoskeletal.controller.parameters import Control, drive_names
from decoders.musculoskeletal.synergies import interplay, synergies
from decoders.protocol import Progress
from decoders.signal.load_compensation import LoadCompensation
from decoders.signal.normalisation import floors_and_peaks
from hal import ProsthesisState
from hal.emg import Array
from hal.signal.placement import muscle_site

PATTERNS = 32
STEPS, SPARE_STEPS = 1500, 250
RESERVE = 0.4  # a full command takes this share of the muscles' strength
DEAD_ZONE = 0.08  # a fainter contraction is often taken for another, and then the wearer cannot tell what went wrong
WORKING = 0.1  # of its resting level: how far above it an elbow flexor must be to count as working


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
    training = work.training
    floors, peaks = floors_and_peaks(work.channels)
    factors = None
    if "muscles" not in without:
        factors = interplay(_neutral_capacity(work), direction_powers(levels, training.targets, floors))
    bands = levels if shares is None else np.hstack([levels, levels * shares])
    examples = augment(training, bands, rng, [*without, "efforts"] if "combinations" in without else without, factors)
    varied, upper = np.hsplit(examples.levels, [len(floors)])
    inputs = (varied - floors) / (peaks - floors)
    varied_shares = (upper / (varied[:, : upper.shape[1]] + 1e-300)).clip(max=1)

    trainer = Trainer(inputs, varied_shares, examples.targets, knees_of(work.channels), rng)
    weights = [trainer.train(trainer.untrained(0 if "patterns" in without else PATTERNS), STEPS)]
    for channel, stand_in in enumerate(spared):
        progress(0.5 + 0.5 * channel / len(spared))
        replacement = (inputs @ stand_in[:-1] + stand_in[-1]).clip(0, 1)
        weights.append(trainer.train(weights[0], SPARE_STEPS, (channel, replacement)))
    return trainer.saved(weights)


def wire_synergies(work: Calibration) -> dict[str, Control]:
    """Let each direction's drive excite its muscles, and give the controls that turn their moments into commands."""
    names, dofs = work.training.info.names, work.training.dofs
    capacity = _neutral_capacity(work)
    patterns = synergies(capacity, RESERVE * work.full_nm)
    patterns /= np.maximum(patterns.max(axis=1, keepdims=True), 1)
    made_nm = np.abs(patterns @ capacity)[np.arange(len(patterns)), np.arange(len(patterns)) // 2]
    work.full_nm = np.maximum(made_nm.reshape(-1, 2).T, 1e-6)
    weights = np.hstack([np.zeros((len(capacity), len(names))), patterns.T.round(6)])
    work.model = work.model.wired([*names, *drive_names(dofs)], weights)
    return work.controls_with(np.full(work.full_nm.shape, DEAD_ZONE))


def load_compensation(work: Calibration) -> LoadCompensation | None:
    """None unless a channel lies on an elbow flexor, and the elbow is the person's own."""
    names = work.training.info.names
    flexor = next((number for number, name in enumerate(names) if muscle_site(name) in ELBOW_FLEXORS), None)
    if flexor is None or len(names) < 3 or "elbow" in work.training.dofs:
        return None
    channel = work.channels[flexor]
    return LoadCompensation(channel=flexor, working=round(WORKING * channel.floor / (channel.peak - channel.floor), 6))


def _neutral_capacity(work: Calibration) -> Array:
    return work.capacity(np.array([ProsthesisState().pose]))[0]
