"""The hand's own grips, which it makes by itself once it is told which, and how fast."""

from hal.devices.ability_hand.packets import FASTEST_GRIP_S, OPEN, SLOWEST_GRIP_S, Grip, grip_speed

CODES = {"power": 0x01, "lateral": 0x02, "tripod": 0x04, "pinch": 0x03, "point": 0x09}
GRASPS = {code: grasp for grasp, code in CODES.items()} | {0x0F: "tripod"}
STOP = Grip(OPEN, 0)


class Grips:
    """Turns commands into grips. One that is slower than the hand can go is sent as pulses.

    Args:
        closing_s: The time to close, at a command of 1.
    """

    def __init__(self, closing_s: float) -> None:
        self._closing_s = closing_s
        self._owed = 0.0

    def __call__(self, grasp: str, speed: float) -> Grip:
        """The message for a speed in -1..1."""
        share = abs(speed) * SLOWEST_GRIP_S / self._closing_s  # of the hand's slowest
        self._owed = self._owed + min(share, 1.0) if speed else 0.0
        if self._owed < 1:
            return STOP
        self._owed -= 1
        closing_s = min(max(self._closing_s / abs(speed), FASTEST_GRIP_S), SLOWEST_GRIP_S)
        return Grip(CODES[grasp] if speed > 0 else OPEN, grip_speed(closing_s))
