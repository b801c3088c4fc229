"""What the user learns about a decoder, from nothing but its own efforts and the cursor.

A *motion* is one direction of one DOF. Efforts are given by motion: the positive direction of every DOF, then the
negative ones, each from 0 to 1. Velocities are shares of the motors' top speeds.
"""

from math import hypot
from typing import NamedTuple

import numpy as np
from numba import boolean
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import VECTOR, BoundKernel, kernel, subkernel
from twin.user.vision import GLANCE_S

GAIN_SD = 0.6  # doubt about how fast a motion moves its own DOF
CROSSTALK_SD = 0.25  # doubt about how fast it moves the others
DRIFT_SD = 0.05  # doubt about what moves at rest
GENERALISATION = 0.6  # correlation between what is believed of a motion and of its opposite
CHANGE_S = 60.0  # doubt returns over this time, since a decoder may change
RETENTION_S = 900.0
DRIFT_S = 6.0  # a drift is expected to last this long
UNEXPLAINED_AT_REST = 0.1  # SD of the velocity that the user puts down to chance
UNEXPLAINED_PER_EFFORT = 1.0
LARGEST_SURPRISE = 1.0  # in those SDs: a wild movement teaches no more than a clear error does

LAGS_S = np.arange(0.05, 2.4, 0.05)
EXPECTED_LAG_S = 0.2
LAG_MEMORY_S = 30.0
LAG_LEARNING_S = 1.5

EXPECTED_NOISE = 0.5
NOISE_MEMORY_S = 10.0

LEAST_EFFORT = (0.05, 0.8)
EXPECTED_LEAST_EFFORT = 0.1
HARDER_PER_S = 0.9
GENTLER_PER_S = 0.15


class Belief(NamedTuple):
    """The state of a `MapEstimate`. Its inputs are the motions' efforts, and then a 1 for the drift.

    Attributes:
        weights: Shape (DOFs, inputs).
        doubt: Their covariance, for each DOF.
        natural: The weights that forgetting leads back to.
        first_doubt: The doubt that returns with time.
        retained: For each input, what a glance leaves of what was learned.
        unchanged: The same, of the certainty gained.
        skill: The weight of an observation.
    """

    weights: Array
    doubt: Array
    natural: Array
    first_doubt: Array
    retained: Array
    unchanged: Array
    skill: float


class MapEstimate:
    """A Kalman filter on the map from efforts u to the cursor's velocity: v = W u + drift.

    It starts from the natural map, in which an effort moves its own DOF at that share of top speed. What the filter
    puts down to chance grows with the effort, so weak and strong contractions teach about as much.

    Args:
        dofs: How many there are.
        skill: Scales the weight of every observation, and so the rate of learning.
        coupled: Whether a motion can move other DOFs than its own.
        drifts: Whether the cursor can keep moving at rest.

    Attributes:
        matrix: W, of shape (DOFs, motions).
        drift: The velocity at rest.
    """

    def __init__(self, dofs: int, skill: float, coupled: bool, drifts: bool) -> None:
        own = np.eye(dofs)
        natural = np.hstack([own, -own, np.zeros((dofs, 1))])
        opposites = np.array([[1, -GENERALISATION], [-GENERALISATION, 1]])
        variances = np.where(own, GAIN_SD**2, CROSSTALK_SD**2 if coupled else 0.0)
        first_doubt = np.zeros((dofs, 2 * dofs + 1, 2 * dofs + 1))
        for dof in range(dofs):
            first_doubt[dof, :-1, :-1] = np.kron(opposites, np.diag(variances[dof]))
        first_doubt[:, -1, -1] = DRIFT_SD**2 if drifts else 0.0
        belief = Belief(
            weights=natural.copy(),
            doubt=first_doubt.copy(),
            natural=natural,
            first_doubt=first_doubt,
            retained=np.exp(-GLANCE_S / np.r_[np.full(2 * dofs, RETENTION_S), DRIFT_S]),
            unchanged=np.exp(-GLANCE_S / np.r_[np.full(2 * dofs, 2 * CHANGE_S), DRIFT_S]),
            skill=float(skill),
        )
        self.matrix = belief.weights[:, :-1]
        self.drift = belief.weights[:, -1]
        self._update = BoundKernel(_update_map, (belief,), (VECTOR, VECTOR, boolean[::1]))

    def update(self, efforts: Array, surprise: Array, free: NDArray[np.bool_]) -> None:
        """Learn from one glance. `surprise` is the velocity seen less that expected; only `free` DOFs count."""
        self._update(efforts, surprise, free)


@kernel
def _update_map(belief: Belief, efforts: Array, surprise: Array, free: NDArray[np.bool_]) -> None:
    inputs = np.append(efforts, 1.0)
    chance_sd = hypot(UNEXPLAINED_AT_REST, UNEXPLAINED_PER_EFFORT * _length(efforts))
    tempering = max(_length(surprise) / (LARGEST_SURPRISE * chance_sd), 1.0)
    for dof in range(len(surprise)):
        weights, doubt = belief.weights[dof], belief.doubt[dof]
        natural, first_doubt = belief.natural[dof], belief.first_doubt[dof]
        spread = np.zeros(len(inputs))
        variance = chance_sd**2 / belief.skill
        for i, j in np.ndindex(doubt.shape):
            spread[i] += doubt[i, j] * inputs[j]
            variance += inputs[i] * doubt[i, j] * inputs[j]
        for i in range(len(inputs)):
            kalman_gain = free[dof] * spread[i] / variance
            learned = weights[i] + kalman_gain * surprise[dof] / tempering
            weights[i] = natural[i] + belief.retained[i] * (learned - natural[i])
            for j in range(len(inputs)):
                left = doubt[i, j] - kalman_gain * spread[j]
                unchanged = belief.unchanged[i] * belief.unchanged[j]
                doubt[i, j] = first_doubt[i, j] + unchanged * (left - first_doubt[i, j])


@subkernel
def _length(vector: Array) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return total**0.5


class LagEstimate:
    """The time from an intent to the movement: the one of `LAGS_S` at which effort and speed have matched best."""

    def __init__(self, skill: float) -> None:
        self.seconds = EXPECTED_LAG_S
        self._rate = min(skill * GLANCE_S / LAG_LEARNING_S, 1.0)
        self._misfit = 0.3 * (LAGS_S - EXPECTED_LAG_S) ** 2

    def update(self, expected_speeds: Array, seen_speed: float) -> None:
        """Learn from one glance, given the speed that each of `LAGS_S` would have led the user to expect."""
        self._misfit += (expected_speeds - seen_speed) ** 2 - self._misfit * (GLANCE_S / LAG_MEMORY_S)
        best_s = float(LAGS_S[self._misfit.argmin()])
        self.seconds += self._rate * (best_s - self.seconds)


class NoiseEstimate:
    """How far the cursor's velocity strays from what is expected, as a share of it."""

    def __init__(self) -> None:
        self._expected_power = 0.2**2
        self._surprise_power = EXPECTED_NOISE**2 * self._expected_power

    @property
    def share(self) -> float:
        """From 0 for a decoder that does just what is expected, to at most 1."""
        return min((self._surprise_power / self._expected_power) ** 0.5, 1.0)

    def update(self, expected: Array, surprise: Array) -> None:
        """Learn from one glance during a movement."""
        rate = GLANCE_S / NOISE_MEMORY_S
        self._expected_power += rate * (float(expected @ expected) - self._expected_power)
        self._surprise_power += rate * (float(surprise @ surprise) - self._surprise_power)


class ThresholdEstimate:
    """The least effort at which each motion works. It rises while an effort fails, and sinks while a weak one works."""

    def __init__(self, motions: int) -> None:
        self.efforts = np.full(motions, EXPECTED_LEAST_EFFORT)

    def update(self, motion: int, effort: float, worked: bool) -> None:
        """Learn from one glance during an effort."""
        least = self.efforts[motion]
        if not worked:
            least += HARDER_PER_S * GLANCE_S * max(least, effort)
        elif effort < 1.5 * least:
            least -= GENTLER_PER_S * GLANCE_S * least
        self.efforts[motion] = min(max(least, LEAST_EFFORT[0]), LEAST_EFFORT[1])

    def forget(self) -> None:
        """The failures had another cause."""
        self.efforts[:] = EXPECTED_LEAST_EFFORT
