"""What the user learns about a decoder, from nothing but its own efforts and the cursor.

A *motion* is one direction of one DOF. Efforts are given by motion: the positive direction of every DOF, then the
negative ones, each from 0 to 1. Velocities are shares of the motors' top speeds.
"""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np
from numba import int64

from hal.emg import Array
from hal.kernels import VECTOR, BoundKernel, frame_kernel, subkernel
from hal.motion import FRAME_HZ
from twin.user.efference import mean_effort
from twin.user.vision import GLANCE_FRAMES, GLANCE_S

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
_LAG_FRAMES = np.rint(LAGS_S * FRAME_HZ).astype(np.int64)
EXPECTED_LAG_S = 0.2
LAG_MEMORY_S = 30.0
LAG_LEARNING_S = 1.5

EXPECTED_NOISE = 0.5
NOISE_MEMORY_S = 10.0

LEAST_EFFORT = (0.05, 1.0)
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
        weights: Both of the following, side by side.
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
        self.weights = belief.weights
        self.matrix = belief.weights[:, :-1]
        self.drift = belief.weights[:, -1]
        self._update = BoundKernel(_update_map, (belief, np.ones(2 * dofs + 1), np.zeros(2 * dofs + 1)), (VECTOR,) * 4)

    def update(self, efforts: Array, caused: Array, surprise: Array, stopped: Array) -> None:
        """Learn from one glance.

        Args:
            efforts: By motion.
            caused: The velocity that they were expected to add.
            surprise: The velocity seen, less that expected.
            stopped: As in `Vision`. A DOF at an end stop counts only if it was meant to leave it.
        """
        self._update(efforts, caused, surprise, stopped)


@frame_kernel
def _update_map(
    belief: Belief, inputs: Array, spread: Array, efforts: Array, caused: Array, surprise: Array, stopped: Array
) -> None:
    for motion in range(len(efforts)):
        inputs[motion] = efforts[motion]
    chance_sd = hypot(UNEXPLAINED_AT_REST, UNEXPLAINED_PER_EFFORT * _length(efforts))
    tempering = max(_length(surprise) / (LARGEST_SURPRISE * chance_sd), 1.0)
    for dof in range(len(surprise)):
        weights, doubt = belief.weights[dof], belief.doubt[dof]
        natural, first_doubt = belief.natural[dof], belief.first_doubt[dof]
        free = stopped[dof] == 0 or stopped[dof] * caused[dof] < 0
        variance = chance_sd**2 / belief.skill
        for i in range(len(inputs)):
            spread[i] = 0.0
            for j in range(len(inputs)):
                spread[i] += doubt[i, j] * inputs[j]
            variance += inputs[i] * spread[i]
        for i in range(len(inputs)):
            kalman_gain = free * spread[i] / variance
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
    return sqrt(total)


class LagEstimate:
    """The time from an intent to the movement: the one of `LAGS_S` at which effort and speed have matched best.

    Args:
        skill: Scales the rate of learning.
        sums: Those of the `EfferenceCopy`.
        weights: Those of the `MapEstimate`.
    """

    def __init__(self, skill: float, sums: Array, weights: Array) -> None:
        self.seconds = EXPECTED_LAG_S
        self._rate = min(skill * GLANCE_S / LAG_LEARNING_S, 1.0)
        misfit = 0.3 * (LAGS_S - EXPECTED_LAG_S) ** 2
        self._best_lag_s = BoundKernel(_best_lag_s, (misfit, sums, weights), (int64, VECTOR))

    def update(self, row: int, velocity: Array) -> None:
        """Learn from the velocity of one glance, which showed the frame that has this row in `sums`."""
        if best_s := self._best_lag_s(row, velocity):
            self.seconds += self._rate * (best_s - self.seconds)


@frame_kernel
def _best_lag_s(misfit: Array, sums: Array, weights: Array, row: int, velocity: Array) -> float:
    """Add each lag's error in speed to its misfit, and return the best. With no effort at any lag, return 0."""
    motions = sums.shape[1]
    tried = False
    for motion in range(motions):
        tried |= sums[row - _LAG_FRAMES[0], motion] != sums[row - _LAG_FRAMES[-1] - GLANCE_FRAMES, motion]
    if not tried:
        return 0.0

    seen_speed = _length(velocity)
    best = 0
    for index, lag in enumerate(_LAG_FRAMES):
        square = 0.0
        for dof in range(len(weights)):
            expected = 0.0
            for motion in range(motions):
                expected += weights[dof, motion] * mean_effort(sums, motion, row - lag, GLANCE_FRAMES)
            square += expected * expected
        error = sqrt(square) - seen_speed
        misfit[index] += error * error - misfit[index] * (GLANCE_S / LAG_MEMORY_S)
        if misfit[index] < misfit[best]:
            best = index
    return LAGS_S[best]


class NoiseEstimate:
    """How far the cursor's velocity strays from what is expected, as a share of it."""

    def __init__(self) -> None:
        self._expected_power = 0.2**2
        self._surprise_power = EXPECTED_NOISE**2 * self._expected_power

    @property
    def share(self) -> float:
        """From 0 for a decoder that does just what is expected, to at most 1."""
        return min((self._surprise_power / self._expected_power) ** 0.5, 1.0)

    def update(self, expected: float, surprise: float) -> None:
        """Learn from one glance during a movement, given the sizes of both velocities."""
        rate = GLANCE_S / NOISE_MEMORY_S
        self._expected_power += rate * (expected**2 - self._expected_power)
        self._surprise_power += rate * (surprise**2 - self._surprise_power)


class ThresholdEstimate:
    """The least effort at which each motion works. It rises while an effort fails, and sinks while a weak one works.

    If even the hardest fails, the search starts again, since a gentle contraction is often a purer one.
    """

    def __init__(self, motions: int) -> None:
        self.efforts = [EXPECTED_LEAST_EFFORT] * motions

    def update(self, motion: int, effort: float, worked: bool) -> None:
        """Learn from one glance during an effort."""
        least = self.efforts[motion]
        if not worked:
            least += HARDER_PER_S * GLANCE_S * max(least, effort)
        elif effort < 1.5 * least:
            least -= GENTLER_PER_S * GLANCE_S * least
        self.efforts[motion] = max(least, LEAST_EFFORT[0]) if least < LEAST_EFFORT[1] else EXPECTED_LEAST_EFFORT

    def forget(self) -> None:
        """The failures had another cause."""
        self.efforts = [EXPECTED_LEAST_EFFORT] * len(self.efforts)
