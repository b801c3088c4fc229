"""The user's internal model of the decoder: where its efforts take the cursor, and which a velocity needs."""

from math import hypot

import numpy as np

from hal import Scheme
from hal.emg import Array
from hal.kernels import kernel
from hal.motion import FRAME_HZ, FRAME_S
from twin.user.learning import LAGS_S, LagEstimate, MapEstimate, NoiseEstimate, ThresholdEstimate
from twin.user.vision import CONTACT_N, GLANCE_FRAMES, GLANCE_S, Axes, Vision

MEMORY_FRAMES = 340  # more than the longest lag and visual delay together
STILL = 0.02  # workspace units a second
FAILED_AFTER_S = 0.25  # of effort in vain
PATIENCE_S = 2.0  # of effort in vain, after which the user doubts its beliefs
TRY_S = 0.6  # and for so long tries the opposite
LEAST_GAIN = 0.1
USEFUL_COSINE = 0.3  # a motion that points less well than this is no way to go
DAMPING = 0.05  # of the inverse, where two motions do nearly the same

_LAG_FRAMES = np.rint(LAGS_S * FRAME_HZ).astype(int)


class InternalModel:
    """A forward model, its inverse, and the learning of both. Units are those of `Axes` and `twin.user.learning`.

    The cursor that the user sees is older than its last efforts. With D the visual delay and L the lag, the position at
    which a new effort takes hold is

        x(t + L) = x_seen(t - D) + W * integral of u over (t - D - L, t) + drift * (D + L)

    Attributes:
        map: What each motion does.
        lag: How late it does it.
        noise: How reliably.
        threshold: From which effort on.
        watched: The DOFs that the goal is about. The user neither steers the others, nor minds their noise.
        in_vain_s: For how long the user has seen its efforts fail.
    """

    def __init__(self, scheme: Scheme, axes: Axes, vision: Vision, skill: float) -> None:
        dofs = len(axes.dofs)
        self._kind = scheme.kind
        self._axes = axes
        self._vision = vision
        self.map = MapEstimate(dofs, skill, coupled=scheme.kind != "switched", drifts=scheme.kind != "position")
        self.lag = LagEstimate(skill)
        self.noise = NoiseEstimate()
        self.threshold = ThresholdEstimate(2 * dofs)
        self.watched = list(range(dofs))
        self.in_vain_s = 0.0
        # The efference copy: a ring of running sums of the efforts, so that any span costs one subtraction.
        self._sums = np.zeros((MEMORY_FRAMES, 2 * dofs))
        self._speeds = np.zeros(len(LAGS_S))
        self._frame = 0
        self._last_velocity = np.zeros(dofs)

    @property
    def horizon_s(self) -> float:
        """From an intent until the user sees its effect."""
        return self._vision.delay_frames * FRAME_S + self.lag.seconds

    def remember(self, efforts: Array) -> None:
        """Keep a copy of this frame's efforts."""
        before = self._sums[self._frame]
        self._frame = (self._frame + 1) % MEMORY_FRAMES
        np.add(before, efforts, out=self._sums[self._frame])

    def clear(self) -> None:
        """Forget the recent efforts, and keep what was learned."""
        self._sums[:] = 0.0
        self.in_vain_s = 0.0

    def predict(self, foresight: float) -> Array:
        """The position at which an effort that starts now will take hold, allowing for a share of what is under way."""
        frames = round(self.horizon_s * FRAME_HZ)
        under_way = self.map.matrix @ self._mean_efforts(0, frames) + self.map.drift
        position = self._vision.position + under_way * (foresight * frames * FRAME_S)
        return np.minimum(np.maximum(position, self._axes.low), self._axes.high)

    @property
    def stranded(self) -> bool:
        """Whether the user has failed for so long to leave an end stop that it is time to try the opposite."""
        impatient = self.in_vain_s % (PATIENCE_S + TRY_S) > PATIENCE_S
        return impatient and self._kind != "switched" and bool(self._vision.stopped[self.watched].any())

    def gain(self, dof: int, positive: bool) -> float:
        """The speed that the user expects of a unit effort, in the motion that naturally moves a DOF this way."""
        column = self.map.matrix[self.watched, dof if positive else dof + len(self._axes.dofs)]
        return max(float(column @ column) ** 0.5, LEAST_GAIN)

    def efforts_for(self, velocity: Array) -> Array:
        """The efforts, by motion, that the user expects to give this velocity."""
        matrix = self.map.matrix
        gains = np.maximum(np.sqrt((matrix[self.watched] ** 2).sum(axis=0)), LEAST_GAIN)
        directions = matrix / gains
        if self._kind in ("sequential", "switched"):
            return _best_motion(directions, velocity) / gains
        motions = self.watched + [dof + len(velocity) for dof in self.watched]
        speeds = np.zeros(len(gains))
        speeds[motions] = _blend(directions[self.watched][:, motions], (velocity - self.map.drift)[self.watched])
        return speeds / gains

    def learn(self) -> None:
        """Compare the velocity of the last glance with the efforts that should have caused it."""
        vision = self._vision
        age = round(self.horizon_s * FRAME_HZ)
        efforts = self._mean_efforts(age, GLANCE_FRAMES)
        caused = self.map.matrix @ efforts
        expected = caused + self.map.drift
        surprise = vision.velocity - expected
        # Two glances together, since a slow joint's sensor does not step in every one.
        recent = (vision.velocity + self._last_velocity) / 2 / self._axes.reach
        self._last_velocity = vision.velocity
        moving = [abs(speed) > STILL for speed in recent.tolist()]
        trying = any(efforts.tolist())

        if trying:
            main = np.abs(caused).argmax()
            if self._axes.dofs[main] == "grip" and caused[main] > 0 and vision.force_n > CONTACT_N:
                return  # squeezing is not meant to move anything
            if self._kind == "switched" and any(moving) and not moving[main]:
                return  # another DOF is selected, which says nothing about this one
            watched = np.array(self.watched)
            self._judge_effort(efforts, (expected / self._axes.reach)[watched], recent[watched])
            self.noise.update(expected[watched], surprise[watched])
        # An effort that is below the threshold says nothing about the gain above it, nor about the lag.
        if any(moving) or not trying or self.in_vain_s < FAILED_AFTER_S:
            free = (vision.stopped == 0) | (vision.stopped * caused < 0)
            self.map.update(efforts, surprise, free)
            self._learn_lag()

    def _judge_effort(self, efforts: Array, expected: Array, seen: Array) -> None:
        """Whether the main effort works. Velocities are in workspace units here."""
        expected_speed = hypot(*expected.tolist())
        motion = int(efforts.argmax())
        if expected_speed < STILL and efforts[motion] < self.threshold.efforts[motion]:
            return  # too faint to judge
        if self._kind == "simultaneous" and expected_speed < _largest(self.map.drift / self._axes.reach):
            return  # leaning against a drift is meant to keep the cursor still
        # A classifier that picks the wrong motion also asks for a clearer contraction.
        progress = seen @ expected / max(expected_speed, STILL) if self._kind == "sequential" else _largest(seen)
        worked = progress > STILL
        self.in_vain_s = 0.0 if worked else self.in_vain_s + GLANCE_S
        if worked or self.in_vain_s > FAILED_AFTER_S:
            self.threshold.update(motion, efforts[motion], bool(worked))

    def _learn_lag(self) -> None:
        vision = self._vision
        now = self._frame - vision.delay_frames
        if _speeds_by_lag(self._sums, now, self.map.matrix, self._speeds):
            self.lag.update(self._speeds, hypot(*vision.velocity.tolist()))

    def _mean_efforts(self, age: int, frames: int) -> Array:
        """Over the `frames` that ended `age` frames ago. A negative index wraps round the ring."""
        end = self._frame - age
        return (self._sums[end] - self._sums[end - frames]) / frames


@kernel
def _speeds_by_lag(sums: Array, now: int, matrix: Array, speeds: Array) -> bool:
    """Fill in the speed that each of `LAGS_S` would lead the user to expect. Returns whether there was any effort."""
    tried = False
    for index, lag in enumerate(_LAG_FRAMES):
        end, square = now - lag, 0.0
        for dof in range(len(matrix)):
            velocity = 0.0
            for motion in range(matrix.shape[1]):
                effort = (sums[end, motion] - sums[end - GLANCE_FRAMES, motion]) / GLANCE_FRAMES
                velocity += matrix[dof, motion] * effort
                tried |= effort != 0
            square += velocity**2
        speeds[index] = square**0.5
    return tried


def _best_motion(directions: Array, velocity: Array) -> Array:
    """The speed asked of each motion, if only one can be made: the one that points best.

    If none is of use, the user tries the natural one, or its opposite if that has been seen to go the wrong way.
    """
    speed = np.linalg.norm(velocity)
    progress = velocity @ directions
    motion = int(progress.argmax())
    if progress[motion] <= USEFUL_COSINE * speed:
        natural = int(np.r_[velocity, -velocity].argmax())
        opposite = (natural + len(velocity)) % len(progress)
        motion = opposite if progress[natural] < min(-USEFUL_COSINE * speed, progress[opposite]) else natural
    speeds = np.zeros(len(progress))
    speeds[motion] = speed
    return speeds


def _largest(values: Array) -> float:
    """The greatest size among a few values, several times faster than NumPy finds it."""
    return max(map(abs, values.tolist()))


def _blend(directions: Array, velocity: Array) -> Array:
    """The speed asked of each motion, if every DOF can work at once, each in one of its two directions."""
    dofs = len(velocity)
    positive, negative = directions[:, :dofs], -directions[:, dofs:]
    rough = _solve((positive + negative) / 2, velocity)
    signed = _solve(np.where(rough > 0, positive, negative), velocity)
    return np.maximum(np.concatenate([signed, -signed]), 0.0)


def _solve(matrix: Array, wanted: Array) -> Array:
    """Damped least squares, scaled so that it is exact for a rotation."""
    normal = matrix.T @ matrix + DAMPING * np.eye(len(wanted))
    return (1 + DAMPING) * np.linalg.solve(normal, matrix.T @ wanted)
