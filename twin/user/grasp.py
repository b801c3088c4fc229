"""Gripping with no feeling: the force is set in advance by the closing speed, and checked by eye."""

from twin.user.vision import CONTACT_N

AIM_AT = 0.2  # of the window: the force can only be raised safely, so the user aims low
CAUTION = 0.35  # of the window's top: the force follows the peaks of a noisy command, which must stay below it
MOST_CAUTION = 0.15
LESSON = 0.25  # the share of an error, in logarithms, that one correction takes off
LEAST_STEP, GREATEST_STEP = 0.6, 1.1  # the factors of one correction
STARTING_STEP = 1.25  # the same, while the hand has yet to move
MOVING = 0.2  # of the wanted speed
LEAST_RISE = 1.05
TRIMS = (0.1, 20.0)
SLOWEST = 0.06
TOO_FIRM = 1.1  # of the window's top
LIMB_CLOSING = 0.01  # under position control: the closing speed for each step of the command


class Grasp:
    """The hand's force rises with the closing command, and stays.

    So the user closes at the speed that should give the force, and trims its effort until it sees that speed. If the
    force then seems too low, it squeezes harder in steps. One that was too high makes the next grasp slower.

    Args:
        full_force_n: The hand's force at a full closing command.
        by_position: Whether the hand follows the limb's pose, so that the force rises for as long as the limb closes.
    """

    def __init__(self, full_force_n: float, by_position: bool) -> None:
        self.full_force_n = full_force_n
        self._by_position = by_position
        self._caution = CAUTION
        self._trim = self._starting_trim = 1.0
        self._under_way = self._stalled = False
        self._closing = self._sufficed = 0.0
        self._changed_s = 0.0

    @property
    def closing(self) -> bool:
        """Whether a squeeze is under way."""
        return self._closing > 0

    def speed(self, force_n: float, seen: float, window: tuple[float, float], now_s: float, horizon_s: float) -> float:
        """The grip velocity to ask for now; 0 if the force is right, or the last change has yet to be seen.

        Args:
            force_n: As it seems.
            seen: The hand's closing speed, as a share of its top speed.
            window: The force that is wanted.
            now_s: The time.
            horizon_s: From an intent until its effect is seen.
        """
        low, high = window
        aim_n = low + AIM_AT * (high - low)
        judged = now_s - self._changed_s > horizon_s
        if force_n > low:
            if self.closing and force_n > high:
                self._caution = max(self._caution * (aim_n / force_n) ** LESSON, MOST_CAUTION)
            self._sufficed = self._closing or self._sufficed
            self._closing = 0.0
            if force_n > TOO_FIRM * high and judged:
                self._changed_s = now_s
                return -SLOWEST
            return 0.0

        wanted = max(min(aim_n, self._caution * high) / self.full_force_n, SLOWEST)
        touching = force_n > CONTACT_N
        if not self.closing:
            self._begin(wanted, touching)
            self._changed_s = now_s
        elif judged:
            self._changed_s = now_s
            if touching:
                self._closing *= max(_step(aim_n, force_n), LEAST_RISE)
                self._caution = min(LEAST_RISE * self._caution, CAUTION)
            elif not self._by_position:
                self._adjust(wanted, seen)
        if self._by_position and touching:
            missing = (aim_n - force_n) / self.full_force_n
            return LIMB_CLOSING * max(missing / SLOWEST, 1.0) / 2
        self._closing = min(self._closing, TRIMS[1])
        return self._closing

    def let_go(self) -> None:
        """The next grasp starts gently again."""
        self._closing = self._sufficed = 0.0

    def _begin(self, wanted: float, touching: bool) -> None:
        """A squeeze that was stopped too soon goes on from where it was."""
        self._trim = self._starting_trim
        self._under_way = self._stalled = False
        resumed = touching and self._sufficed
        self._closing = LEAST_RISE * self._sufficed if resumed else self._trim * wanted

    def _adjust(self, wanted: float, seen: float) -> None:
        """Trim the effort towards the wanted speed, and keep what set the hand going for the next grasp."""
        moving = self._under_way or seen > MOVING * wanted
        step = _step(wanted, seen) if moving else STARTING_STEP
        self._trim = min(max(self._trim * step, TRIMS[0]), TRIMS[1])
        if not self._under_way:
            self._stalled |= not moving
            self._starting_trim = self._trim / STARTING_STEP if self._stalled else self._trim
        self._under_way = moving
        self._closing = self._trim * wanted


def _step(wanted: float, seen: float) -> float:
    """The factor on the effort that mends a part of the error."""
    if seen <= 0:
        return GREATEST_STEP
    return min(max((wanted / seen) ** LESSON, LEAST_STEP), GREATEST_STEP)
