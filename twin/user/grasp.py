"""Squeezing until the grip force, which the user judges by eye, lies in a window."""

from twin.user.vision import CONTACT_N

AIM_AT = 0.2  # of the window: the force can only be raised safely, so the user aims low
CAUTION = 0.7  # the force follows the peaks of a noisy command, so the hand closes slower than the force asks for
SLOWEST = 0.06
MAKE_UP = 0.6  # of the missing force, in one correction
LEAST_STEP = 0.02
TOO_FIRM = 1.1  # of the window's top
LIMB_CLOSING = 0.01  # under position control: the closing speed for each step of the command


class Grasp:
    """The hand's force rises with the closing command, and stays. So the user closes, looks, and squeezes harder.

    Args:
        full_force_n: The hand's force at a full closing command.
        by_position: Whether the hand follows the limb's pose, so that the force rises for as long as the limb closes.
    """

    def __init__(self, full_force_n: float, by_position: bool) -> None:
        self._full_force_n = full_force_n
        self._by_position = by_position
        self._closing = 0.0
        self._changed_s = 0.0

    def speed(self, force_n: float, window: tuple[float, float], now_s: float, horizon_s: float) -> float:
        """The grip velocity that is wanted now; 0 if the force is right, or the last change has yet to be seen."""
        low, high = window
        aim_n = low + AIM_AT * (high - low)
        seen = now_s - self._changed_s > horizon_s
        if force_n > (aim_n if self._closing else low):
            self._closing = 0.0
            if force_n > TOO_FIRM * high and seen:
                self._changed_s = now_s
                return -SLOWEST
            return 0.0

        missing = (aim_n - force_n) / self._full_force_n
        if not self._closing:
            self._closing = max(CAUTION * aim_n / self._full_force_n, SLOWEST)
            self._changed_s = now_s
        elif force_n > CONTACT_N and seen:
            self._closing = min(self._closing + max(MAKE_UP * missing, LEAST_STEP), 1.0)
            self._changed_s = now_s
        if self._by_position and force_n > CONTACT_N:
            return LIMB_CLOSING * max(missing / SLOWEST, 1.0) / 2
        return self._closing

    def let_go(self) -> None:
        """The next grasp starts gently again."""
        self._closing = 0.0
