"""What anatomy says about motions that were never recorded together.

Every muscle acts on several DOFs, so a single motion needs muscles that only cancel the others' side effects. In a
combined motion some of those side effects are wanted, and the muscles that cancelled them fall silent. The EMG of a
combined motion is therefore not the sum of its parts, and the muscle model can say how it differs.
"""

from itertools import combinations

import numpy as np

from decoders.musculoskeletal.wiring import least_effort
from hal.emg import Array

TONE = 0.01  # of the prime mover's power: every muscle works a little in every motion
ROUNDS = 50


def synergies(capacity: Array, full_nm: Array) -> Array:
    """The least-effort activations for a full command in each direction, with no moment about the other DOFs.

    Args:
        capacity: Each muscle's moment at full activation, shape (muscles, DOFs).
        full_nm: The moments of full commands, shape (2, DOFs), the negative direction first.

    Returns:
        Shape (2 DOFs, muscles): each DOF's negative direction, and then its positive one.
    """
    return np.array([least_effort(capacity, moment, exact=True) for moment in _directions(full_nm)])


def interplay(capacity: Array, powers: Array) -> Array:
    """How each channel's amplitude in a pair of directions differs from that of the two added in power.

    Args:
        capacity: As for `synergies`.
        powers: Each channel's power above rest in each direction alone, shape (2 DOFs, channels).

    Returns:
        Factors of shape (2 DOFs, 2 DOFs, channels).
    """
    moments = _directions(np.tile(np.abs(capacity).sum(axis=0), (2, 1)))
    moments /= np.array([[least_effort(capacity, moment).max() + 1e-9] for moment in moments])
    alone = np.array([least_effort(capacity, moment) for moment in moments]) ** 2 + TONE
    pick_up = _pick_up(alone, powers)
    factors = np.ones((len(moments), *powers.shape))
    for first, second in combinations(range(len(moments)), 2):
        together = least_effort(capacity, moments[first] + moments[second]) ** 2 + 2 * TONE
        summed = alone[first] + alone[second]
        factors[first, second] = factors[second, first] = np.sqrt((together @ pick_up) / (summed @ pick_up))
    return factors


def _directions(sizes: Array) -> Array:
    """A row of moments for each direction, from their sizes of shape (2, DOFs)."""
    dofs = sizes.shape[1]
    return np.array([(2 * side - 1) * sizes[side, dof] * np.eye(dofs)[dof] for dof in range(dofs) for side in (0, 1)])


def _pick_up(activity: Array, powers: Array) -> Array:
    """How much of each muscle's power reaches each channel: the most even answer that fits, by Richardson-Lucy.

    A direction without any power was not recorded, and says nothing.
    """
    recorded = powers.any(axis=1)
    activity, powers = activity[recorded], powers[recorded] / (powers.max() + 1e-300) + 1e-9
    pick_up = np.ones((activity.shape[1], powers.shape[1]))
    for _ in range(ROUNDS if recorded.any() else 0):
        pick_up *= activity.T @ (powers / (activity @ pick_up)) / activity.sum(axis=0)[:, None]
    return pick_up
