"""Choosing two electrode sites and their gains, as a prosthetist does at a fitting."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.learning.network import Layer
from decoders.learning.training import TrainingSet
from hal import InputError
from hal.emg import Array
from hal.errors import unknown
from hal.signal.placement import muscle_site

FLEXORS, EXTENSORS = ("FCR", "FCU", "PL", "FDS", "FDP"), ("ECR", "ECRL", "ECRB", "ECU", "EDC")
SHORTLIST = 12
LEAST_INDEPENDENCE = 0.05  # 1 - the product of the two crosstalk ratios
TENSION = 0.04  # of every muscle, which a user keeps up while aiming


class Sites(NamedTuple):
    """Two channels, fitted on the two directions of `dof`.

    Attributes:
        efforts: From their envelopes to the effort in each direction, with rest level and crosstalk taken out.
        cocontraction: The two efforts to expect when every muscle is tense.
        resting: The fitted frames with no cue.
        operating: Those, and the ones with a cue in `dof` alone.
    """

    dof: str
    columns: list[int]
    efforts: Layer
    cocontraction: Array
    resting: NDArray[np.bool_]
    operating: NDArray[np.bool_]


def choose_sites(
    training: TrainingSet, envelopes: Array, cues: Array, flexor: str | None, extensor: str | None
) -> Sites:
    """The pair whose two efforts are nearest to the cued ones, and which a tense forearm drives alike.

    A site that hears its direction only faintly, from a neighbouring muscle, can fit the cues well. But it needs a
    great gain, so that its own muscle's slightest tension runs the prosthesis, and a co-contraction is one-sided.
    `envelopes` and `cues` have a row for each example.
    """
    cued = np.count_nonzero(cues, axis=1)
    resting, alone = cued == 0, cued == 1
    both_ways = [k for k, cue in enumerate(cues[alone].T) if cue.max(initial=0) > 0 > cue.min(initial=0)]
    if not both_ways:
        raise InputError("classic needs one DOF cued alone in both directions. Record wrist flexion and extension.")
    dof, cue = training.dofs[both_ways[0]], cues[:, both_ways[0]]
    operating = resting | (alone & (cue != 0))
    rest = np.median(envelopes[resting], axis=0) if resting.any() else np.quantile(envelopes, 0.02, axis=0)
    levels, wanted = envelopes[operating] - rest, np.column_stack([cue, -cue]).clip(0)[operating]
    gains = _gains(levels, wanted)
    every_direction = _gains(envelopes[alone] - rest, np.hstack([cues, -cues]).clip(0)[alone])
    tense = TENSION * np.linalg.norm(every_direction, axis=0)

    def error(pair: list[int]) -> float:
        unmix = np.linalg.inv(gains[:, pair])
        flexors, extensors = tense[pair] @ unmix
        return np.square(levels[:, pair] @ unmix - wanted).sum(axis=1).mean() + (flexors - extensors) ** 2

    names, wrist = training.info.names, dof == "flexion"
    flexors = _shortlist(levels, wanted[:, 0], _allowed(names, flexor, FLEXORS if wrist else ()))
    extensors = _shortlist(levels, wanted[:, 1], _allowed(names, extensor, EXTENSORS if wrist else ()))
    pairs = [list(pair) for pair in product(flexors, extensors) if _independent(gains[:, pair])]
    if not pairs:
        raise InputError(
            f"No two channels tell the directions of {dof} apart. classic needs one electrode "
            "over the flexors and one over the extensors: check their places, and the options flexor and extensor."
        )
    best = min(pairs, key=error)
    unmix = np.linalg.inv(gains[:, best]).astype(np.float64)
    return Sites(dof, best, Layer.of(unmix, np.zeros(2), rest[best]), tense[best] @ unmix, resting, operating)


def _gains(levels: Array, efforts: Array) -> Array:
    """Each channel's level for each unit of effort, shape (directions, channels)."""
    return (efforts > 0).T @ levels / (efforts.sum(axis=0)[:, None] + 1e-30)


def _allowed(names: tuple[str, ...], chosen: str | None, muscles: tuple[str, ...]) -> list[int]:
    if chosen is not None:
        if chosen not in names:
            raise unknown("channel", chosen, names)
        return [names.index(chosen)]
    return [k for k, name in enumerate(names) if muscle_site(name) in muscles] or list(range(len(names)))


def _shortlist(levels: Array, effort: Array, allowed: list[int]) -> list[int]:
    likeness = effort @ levels / (np.linalg.norm(levels, axis=0) + 1e-30)
    return sorted(allowed, key=lambda column: -likeness[column])[:SHORTLIST]


def _independent(gains: Array) -> bool:
    own, crossed = gains[0, 0] * gains[1, 1], gains[0, 1] * gains[1, 0]
    return bool(gains.diagonal().min() > 0 and own - crossed > LEAST_INDEPENDENCE * own)
