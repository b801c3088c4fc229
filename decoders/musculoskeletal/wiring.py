"""Which muscles a decoder has, and which channel first drives each."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from decoders.musculoskeletal.model import Model
from decoders.musculoskeletal.names import myoarm_name
from hal.emg import Array
from hal.signal.placement import muscle_site

PAPER_MAP = {
    "BIC": ("BIClong", "BICshort"),
    "PT": ("PT", "PQ"),
    "ECR": ("ECRL", "ECRB"),
    "ECU": ("ECU",),
    "EDC": ("EDC3",),
    "FCR": ("FCR",),
    "FCU": ("FCU",),
    "FDS": ("FDS3", "FDP3"),
}
"""Table I of Sartori 2018, in MyoArm's names."""

SITES = PAPER_MAP | {
    "TRI": ("TRIlong", "TRIlat", "TRImed"),
    "FDP": ("FDP3",),
    **{name: (name,) for name in ("SUP", "BRA", "BRD", "PQ", "ECRL", "ECRB", "PL")},
}


def choose_muscles(channels: Sequence[str], dofs: Sequence[str]) -> list[str]:
    """The paper's twelve, those that other channels are named after, and the elbow's if it is controlled."""
    sites = [*PAPER_MAP, *filter(None, map(muscle_site, channels)), *(("TRI", "BRA") if "elbow" in dofs else ())]
    return list(dict.fromkeys(muscle for site in sites for muscle in SITES[site]))


def named_map(muscles: Sequence[str], channels: Sequence[str]) -> Array:
    """Weights (muscles, channels): each muscle takes the mean of the channels named most closely after it."""
    driven = [SITES.get(muscle_site(name) or "", ()) for name in channels]
    muscles = [myoarm_name(muscle) or muscle for muscle in muscles]
    closeness = np.array([[(muscle in group) / max(len(group), 1) for group in driven] for muscle in muscles])
    chosen = (closeness > 0) & (closeness == closeness.max(axis=1, keepdims=True))
    return chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)


def unmapped_muscles(model: Model) -> list[str]:
    """Those that a model's mapping gives no input to; none if it has no mapping."""
    return [muscle.name for muscle in model.muscles if model.inputs and not any(muscle.weights)]


def least_effort(capacity: Array, moments: Array, exact: bool = False) -> Array:
    """The activations, none negative, that come near to `moments` (DOFs,) with the least sum of squares.

    `capacity` is each muscle's moment at full activation, shape (muscles, DOFs). With `exact`, effort only decides
    between activations that make the same moments.
    """
    from scipy.optimize import nnls

    scale = np.abs(capacity).sum(axis=0) + 1e-12
    system = np.vstack([(capacity / scale).T, (1e-3 if exact else 0.02) * np.eye(len(capacity))])
    return np.asarray(nnls(system, np.r_[moments / scale, np.zeros(len(capacity))])[0])


def expected_activations(capacity: Array, moments: Array) -> Array:
    """The least-effort activations (frames, muscles) that make `moments` (frames, DOFs), a DOF at a time."""
    activations = np.zeros((len(moments), len(capacity)))
    for unit, sign in product(np.eye(capacity.shape[1]), (-1, 1)):
        activations += np.outer((sign * moments @ unit).clip(min=0), least_effort(capacity, sign * unit))
    return activations


def best_channels(inputs: Array, expected: Array) -> Array:
    """Weights (muscles, channels) that give each muscle the one channel most like its expected activation."""
    standard = (inputs - inputs.mean(axis=0)) / (inputs.std(axis=0) + 1e-12)
    return np.eye(inputs.shape[1])[(expected.T @ standard).argmax(axis=1)]


def regressed_mix(inputs: Array, activations: Array) -> Array:
    """Ridge regression with an offset: shape (muscles, inputs + 1)."""
    inputs = np.column_stack([inputs, np.ones(len(inputs))])
    gram = inputs.T @ inputs / len(inputs) + 1e-3 * np.eye(inputs.shape[1])
    return np.linalg.solve(gram, inputs.T @ activations / len(inputs)).T.astype(np.float64)
