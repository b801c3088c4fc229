"""The user's internal model of the decoder: where its efforts take the cursor, and which a velocity needs."""

from math import hypot
from operator import mul

import numpy as np
from numba import int64

from hal import Scheme
from hal.emg import Array
from hal.kernels import BoundKernel, frame_kernel
from hal.motion import FRAME_HZ, FRAME_S
from twin.user.efference import EfferenceCopy, mean_effort
from twin.user.inverse import LEAST_GAIN, Blend, best_motion, gains_of, with_hope
from twin.user.learning import LagEstimate, MapEstimate, NoiseEstimate, ThresholdEstimate
from twin.user.vision import CONTACT_N, GLANCE_FRAMES, GLANCE_S, Axes, Vision

STILL = 0.02  # workspace units a second
FAILED_AFTER_S = 0.25  # of effort in vain
PATIENCE_S = 2.0  # of effort in vain, after which the user doubts its beliefs
TRY_S = 0.6  # and for so long tries the opposite

# The rows of what a glance is compared with, each by DOF. The last three are in workspace units.
_CAUSED, _EXPECTED, _SURPRISE, _LAST, _RECENT, _HOPED, _DRIFT = range(7)


class InternalModel:
    """A forward model, its inverse, and the learning of both. Units are those of `Axes` and `twin.user.learning`.

    The cursor that the user sees is older than its last efforts. With D the visual delay and L the lag, the position at
    which a new effort takes hold is

        x(t + L) = x_seen(t - D) + W * integral of u over (t - D - L, t) + drift * (D + L)

    Attributes:
        map: What each motion does.
        efforts: The latest that were made.
        lag: How late it does it.
        noise: How reliably.
        threshold: From which effort on.
        in_vain_s: For how long the user has seen its efforts fail.
        restless: Whether the last glance showed a movement where the user had meant to rest.
        watching: By DOF, 1 if it is `watched`, and else 0.
    """

    def __init__(self, scheme: Scheme, axes: Axes, vision: Vision, skill: float) -> None:
        dofs = len(axes.dofs)
        self._kind = scheme.kind
        self._axes = axes
        self._vision = vision
        self.map = MapEstimate(dofs, skill, coupled=scheme.kind != "switched", drifts=scheme.kind != "position")
        self.efforts = EfferenceCopy(2 * dofs)
        self.lag = LagEstimate(skill, self.efforts.sums, self.map.weights)
        self.noise = NoiseEstimate()
        self.threshold = ThresholdEstimate(2 * dofs)
        self.in_vain_s = 0.0
        self.restless = False
        self.watching = np.ones(dofs)
        self._watched = list(range(dofs))
        self._blend = Blend(dofs)
        self._made = np.zeros(2 * dofs)
        self._compared = np.zeros((_DRIFT + 1, dofs))
        state = (self.efforts.sums, self.map.weights, vision.velocity, axes.reach, self._made, self._compared)
        self._compare = BoundKernel(_compare, state, (int64,))

    @property
    def watched(self) -> list[int]:
        """The DOFs that the goal is about. The user neither steers the others, nor minds their noise."""
        return self._watched

    @watched.setter
    def watched(self, dofs: list[int]) -> None:
        if dofs != self._watched:
            self._watched = dofs
            self.watching[:] = 0.0
            self.watching[dofs] = 1.0

    @property
    def horizon_s(self) -> float:
        """From an intent until the user sees its effect."""
        return self._vision.delay_frames * FRAME_S + self.lag.seconds

    def clear(self) -> None:
        """Forget the recent efforts, and keep what was learned."""
        self.efforts.clear()
        self.in_vain_s = 0.0

    def predict(self, foresight: float) -> Array:
        """The position at which an effort that starts now will take hold, allowing for a share of what is under way."""
        frames = round(self.horizon_s * FRAME_HZ)
        under_way = self.map.matrix.dot(self.efforts.latest(frames)) + self.map.drift
        position = self._vision.position + under_way * (foresight * frames * FRAME_S)
        return np.minimum(np.maximum(position, self._axes.low), self._axes.high)

    @property
    def stranded(self) -> bool:
        """Whether the user has failed for so long to leave an end stop that it is time to try the opposite."""
        impatient = self.in_vain_s % (PATIENCE_S + TRY_S) > PATIENCE_S
        return impatient and self._kind != "switched" and bool(self._vision.stopped[self._watched].any())

    def recent(self, dof: int) -> float:
        """A DOF's velocity over the last two glances."""
        return self._compared.item(_RECENT, dof) * self._axes.reach.item(dof)

    def gain(self, dof: int, positive: bool) -> float:
        """The speed that the user expects of a unit effort, in the motion that naturally moves a DOF this way."""
        motion = dof if positive else dof + len(self._axes.dofs)
        velocity = self._of_watched(self.map.matrix[:, motion].tolist())
        return max(hypot(*velocity), LEAST_GAIN)

    def efforts_for(self, velocity: Array, singly: bool) -> Array:
        """The efforts, by motion, that the user expects to give this velocity: of one motion, or of a blend."""
        gains = gains_of(self.map.matrix, self.watching)
        directions = self.map.matrix / gains
        if singly:
            usable = np.tile(self.watching, 2)
            return best_motion(usable * directions, velocity) / gains
        return self._blend(with_hope(directions), velocity - self.map.drift, self.watching) / gains

    def learn(self) -> None:
        """Compare the velocity of the last glance with the efforts that should have caused it."""
        vision = self._vision
        age = round(self.horizon_s * FRAME_HZ)
        trying, main, fastest = self._compare(self.efforts.now - age)
        moving = fastest > STILL
        self.restless = moving and not trying
        if trying:
            caused, expected, surprise, _, recent, hoped, drift = self._compared.tolist()
            if self._axes.dofs[main] == "grip" and caused[main] > 0 and vision.force_n > CONTACT_N:
                return  # squeezing is not meant to move anything
            if self._kind == "switched" and moving and abs(recent[main]) <= STILL:
                return  # another DOF is selected, which says nothing about this one
            self._judge_effort(self._of_watched(hoped), self._of_watched(recent), _largest(drift))
            self.noise.update(hypot(*self._of_watched(expected)), hypot(*self._of_watched(surprise)))
        # An effort that is below the threshold says nothing about the gain above it, nor about the lag.
        if moving or not trying or self.in_vain_s < FAILED_AFTER_S:
            self.map.update(self._made, self._compared[_CAUSED], self._compared[_SURPRISE], vision.stopped)
            self.lag.update(self.efforts.now - vision.delay_frames, vision.velocity)

    def _judge_effort(self, expected: list[float], seen: list[float], drift: float) -> None:
        """Whether the main effort works. Velocities are in workspace units here."""
        expected_speed = hypot(*expected)
        motion = int(self._made.argmax())
        effort = self._made.item(motion)
        if expected_speed < STILL and effort < self.threshold.efforts[motion]:
            return  # too faint to judge
        if self._kind == "simultaneous" and expected_speed < drift:
            return  # leaning against a drift is meant to keep the cursor still
        progress = _largest(seen)
        if self._kind == "sequential":  # a classifier that picks the wrong motion also asks for a clearer contraction
            progress = sum(map(mul, seen, expected)) / max(expected_speed, STILL)
        worked = progress > STILL
        self.in_vain_s = 0.0 if worked else self.in_vain_s + GLANCE_S
        if worked or self.in_vain_s > FAILED_AFTER_S:
            self.threshold.update(motion, effort, worked)

    def _of_watched(self, by_dof: list[float]) -> list[float]:
        return [by_dof[dof] for dof in self._watched]


def _largest(values: list[float]) -> float:
    return max(map(abs, values))


@frame_kernel
def _compare(
    sums: Array, weights: Array, velocity: Array, reach: Array, made: Array, compared: Array, end: int
) -> tuple[bool, int, float]:
    """Fill in the efforts `made` in the glance up to row `end`, and how the velocity compares with them.

    Returns:
        Whether there was any effort, the DOF that it should have moved most, and the recent speed of the fastest.
    """
    trying = False
    for motion in range(len(made)):
        made[motion] = mean_effort(sums, motion, end, GLANCE_FRAMES)
        trying |= made[motion] != 0

    main, fastest = 0, 0.0
    for dof in range(len(velocity)):
        caused = 0.0
        for motion in range(len(made)):
            caused += weights[dof, motion] * made[motion]
        drift = weights[dof, -1]
        compared[_CAUSED, dof] = caused
        compared[_EXPECTED, dof] = caused + drift
        compared[_SURPRISE, dof] = velocity[dof] - (caused + drift)
        compared[_HOPED, dof] = (caused + drift) / reach[dof]
        compared[_DRIFT, dof] = drift / reach[dof]
        # Two glances together, since a slow joint's sensor does not step in every one.
        compared[_RECENT, dof] = (velocity[dof] + compared[_LAST, dof]) / 2 / reach[dof]
        compared[_LAST, dof] = velocity[dof]
        fastest = max(fastest, abs(compared[_RECENT, dof]))
        if abs(caused) > abs(compared[_CAUSED, main]):
            main = dof
    return trying, main, fastest
