"""Finding out how to make each motion, by trial and error.

Nobody can see which muscle to change. So the user varies a motion's pattern from one try to the next, and keeps what
went better than usual. The worse a motion has gone, the more it varies.
"""

from collections import deque
from dataclasses import dataclass
from math import hypot

import numpy as np

from hal import DOFS
from hal.emg import Array
from twin.person.patterns import MOST_LOG_GAIN

SCATTER = 0.5  # SD of the log gains, between the tries of a motion that does nothing
LEARNING_RATE = 0.3  # the share of a departure that is kept, if it went one SD better than usual
TRY_FRAMES = 70  # a longer contraction counts as several tries
FULL_TRY = 4  # glances; a briefer try teaches less
CLEAR_SPEED = 0.03  # a movement this slow is only half a success
WEAK_GAIN = 0.15  # and so is one that is this slow for its effort
GOOD_ENOUGH = 0.85  # the reward at which the user stops looking for a better way
POOR = 0.5  # the success below which a try has failed
REWARD_MEMORY, SPREAD_MEMORY = 3.0, 8.0  # tries
SPREADS = (0.15, 0.3)  # the SD of the reward: the least that is believed, and the first
LARGEST_SURPRISE = 2.0  # in those SDs
WRONG_WAY = (0.1, 0.3)  # a speed, and one for each unit of effort: going the wrong way at their sum earns -1
WORST = -2.5


def by_body(efforts: Array, body_dofs: list[int]) -> Array:
    """Efforts by the scheme's motions, as the body makes them: by its DOF, and the negative side first.

    Args:
        efforts: The positive direction of each of the scheme's DOFs, and then the negative ones.
        body_dofs: For each of those, the body's DOF that drives it.
    """
    made = np.zeros((len(DOFS), 2))
    positive, negative = efforts.reshape(2, -1).tolist()
    for dof, *sides in zip(body_dofs, negative, positive, strict=True):
        made[dof] += sides
    return made


@dataclass
class Try:
    """One way of contracting, and what came of it.

    Attributes:
        start: Its first frame.
        efforts: By the body's DOF and side.
        departure: From the learned patterns.
        moved: By DOF, the sum of the velocities that were seen.
        wanted: The sum of their parts along the direction that was wanted.
        glances: How many there were.
    """

    start: int
    efforts: Array
    departure: Array
    moved: Array
    wanted: float = 0.0
    glances: int = 0

    def success(self, slow: float) -> float:
        """1 for going just the right way, much faster than `slow`; 0 for no movement, and -1 for the opposite one."""
        return self.wanted / (hypot(*self.moved.tolist()) + slow * self.glances)

    @property
    def reward(self) -> float:
        """Its success for its effort. The wrong way is worse the faster it goes, so that slowing that is a gain."""
        effort = float(self.efforts.max())
        if self.wanted >= 0:
            return self.success(max(CLEAR_SPEED, WEAK_GAIN * effort))
        speed, per_effort = WRONG_WAY
        return max(self.wanted / self.glances / (speed + per_effort * effort), WORST)


class Explorer:
    """Learns the patterns of `twin.person.patterns`, from nothing but the movements that it sees.

    Args:
        patterns: Those that the body makes. They are changed in place, and start as the natural ones.
        skill: Scales the rate of learning.
        rng: Draws the departures.

    Attributes:
        learned: The patterns round which the tries scatter.
        usual_reward: By DOF and side, what the last few tries earned.
        failures: By how many the failed tries have lately outnumbered the others.
    """

    def __init__(self, patterns: Array, skill: float, rng: np.random.Generator) -> None:
        self.learned = np.zeros(patterns.shape)
        self.usual_reward = np.full(patterns.shape[:2], GOOD_ENOUGH)
        self._variance = np.full(patterns.shape[:2], SPREADS[1] ** 2)
        self._patterns = patterns
        self._rate = LEARNING_RATE * skill**0.5
        self._rng = rng
        self._plans: deque[tuple[int, Try | None, Array | None]] = deque()
        self.clear()

    def clear(self) -> None:
        """Drop the tries whose outcome has not been seen, and go back to the learned patterns."""
        self._plans.clear()
        self.failures = 0.0
        self._making: Try | None = None
        self._watching: Try | None = None
        self._direction: Array | None = None
        self._patterns[:] = self.learned

    def contract(self, frame: int, efforts: Array, velocity: Array) -> None:
        """Note a correction, and start another try if it is time.

        Args:
            frame: When it starts.
            efforts: By the body's DOF and side.
            velocity: What it is meant to give, by the scheme's DOF. With none, there is nothing to judge.
        """
        speed = hypot(*velocity.tolist())
        if not (speed and efforts.any()):
            self.pause(frame)
            return
        making = self._making
        if making is None or frame - making.start >= TRY_FRAMES or efforts.argmax() != making.efforts.argmax():
            making = self._making = Try(frame, efforts, self._depart(), np.zeros(len(velocity)))
        self._plans.append((frame, making, velocity / speed))

    def pause(self, frame: int) -> None:
        """From this frame on there is nothing to judge: the user rests, or does something that need not move."""
        if self._making:
            self._making = None
            self._patterns[:] = self.learned
            self._plans.append((frame, None, None))

    def see(self, frame: int, velocity: Array) -> None:
        """Put the velocity of one glance down to what the user was doing in this frame."""
        while self._plans and self._plans[0][0] <= frame:
            _, following, self._direction = self._plans.popleft()
            if self._watching and following is not self._watching:
                self._learn(self._watching)
            self._watching = following
        if self._watching and self._direction is not None:
            self._watching.moved += velocity
            self._watching.wanted += float(velocity @ self._direction)
            self._watching.glances += 1

    def _depart(self) -> Array:
        shortfall = np.clip(1 - self.usual_reward / GOOD_ENOUGH, 0.0, 1.0)
        departure = SCATTER * shortfall[:, :, None] * self._rng.standard_normal(self.learned.shape)
        np.clip(self.learned + departure, -MOST_LOG_GAIN, MOST_LOG_GAIN, out=self._patterns)
        return departure

    def _learn(self, done: Try) -> None:
        if not done.glances:
            return
        weight = min(done.glances / FULL_TRY, 1.0)
        failed = done.success(CLEAR_SPEED) < POOR
        self.failures = max(self.failures + (weight if failed else -weight), 0.0)

        credits = weight * done.efforts / done.efforts.sum()
        surprises = done.reward - self.usual_reward
        self.usual_reward += credits * surprises / REWARD_MEMORY
        self._variance += credits * (surprises**2 - self._variance) / SPREAD_MEMORY

        # A surprise counts in its own SDs, so a small gain teaches as much where all tries go alike.
        sizes = surprises / np.maximum(np.sqrt(self._variance), SPREADS[0])
        lessons = (credits * sizes).clip(-LARGEST_SURPRISE, LARGEST_SURPRISE)
        self.learned += self._rate * lessons[:, :, None] * done.departure
        np.clip(self.learned, -MOST_LOG_GAIN, MOST_LOG_GAIN, out=self.learned)
