"""How hard the user contracts to close the gap in one DOF, knowing the hand's speeds but not the decoder's gain."""

from hal.motion import FRAME_S, NEUTRAL, RANGES
from twin.body.motor import MAX_GRIP_N, RATINGS

CRUISE_EFFORT = 0.27
APPROACH_S = 1.0
CREEP = 0.04  # workspace units a second
START_AT, STOP_AT = 0.8, 0.35  # of the tolerance
SENSED_LAG_S = 0.15  # of muscles, decoder and motor, which the user allows for beside vision's own
PUSH_AT_FIRST, PUSH_RANGE = 0.04, (-0.08, 0.35)
PUSH_PER_S = 0.9
GENTLER, GENTLEST = 0.7, 0.25
BOLDER_PER_S = 0.5
STILL = 0.02  # workspace units a second
STALLED_PUSH_PER_S = 0.1
CONTACT_N = 1.5
SQUEEZE_S = 1.2  # to make up the force that is missing


class Steering:
    """Aims ahead of the delay, slows down near the target, and relaxes inside it.

    Where the cursor is slower or faster than meant, the user pushes more or less, and after shooting through the target
    goes more gently. Both are remembered for each direction.
    """

    def __init__(self, dof: str, delay_s: float) -> None:
        self._lag_s = delay_s + SENSED_LAG_S
        self._full_speed = {
            side: RATINGS[dof].speed_rad_s / abs(limit - NEUTRAL[dof])
            for side, limit in zip((-1, 1), RANGES[dof], strict=True)
        }
        self._push = dict.fromkeys((-1, 1), PUSH_AT_FIRST)
        self._vigour = dict.fromkeys((-1, 1), 1.0)
        self._pushing_s = self._coasting_s = 0.0
        self.direction = self._last_direction = 0

    def decide(self, error: float, speed: float, tolerance: float) -> None:
        """Set `direction`: which way the DOF should move now, if at all."""
        ahead = error - speed * self._lag_s
        if self.direction and ahead * self.direction < STOP_AT * tolerance:
            self._last_direction, self._coasting_s = self.direction, 0.0
            self.relax()
        self._coasting_s += FRAME_S
        if not self.direction and abs(ahead) > START_AT * tolerance and ahead * error > 0:
            self.direction = 1 if ahead > 0 else -1
            if self.direction == -self._last_direction and self._coasting_s < 2 * self._lag_s:
                self._vigour[self._last_direction] = max(GENTLER * self._vigour[self._last_direction], GENTLEST)

    def effort(self, error: float, speed: float) -> float:
        side = self.direction
        full = self._full_speed[side]
        wanted = min((abs(error - speed * self._lag_s) / APPROACH_S + CREEP) / full, CRUISE_EFFORT)
        self._pushing_s += FRAME_S
        if self._pushing_s > self._lag_s + 0.1:
            rate = PUSH_PER_S * (wanted - side * speed / full) + STALLED_PUSH_PER_S * (side * speed < STILL)
            self._push[side] = min(max(self._push[side] + rate * FRAME_S, PUSH_RANGE[0]), PUSH_RANGE[1])
            if side * speed < 0.5 * wanted * full:
                self._vigour[side] = min(self._vigour[side] + BOLDER_PER_S * FRAME_S, 1.0)
        return side * max(self._vigour[side] * (wanted + self._push[side]), 0.02)

    def relax(self) -> None:
        self.direction, self._pushing_s = 0, 0.0

    def forget(self) -> None:
        """The pushing was in vain, so it taught nothing."""
        self._push = dict.fromkeys((-1, 1), PUSH_AT_FIRST)


class Squeezing:
    """Closes at the speed that foretells the force wanted, squeezes on into the window, and eases off if past it.

    The hand's force follows the peaks of a noisy command, so the user closes a little slower than the force asks for.
    What it took to reach that speed is remembered from one grasp to the next.
    """

    CAUTION = 0.7
    AIM_AT = 0.2  # of the window
    EASING_EFFORT = 0.03

    def __init__(self, delay_s: float) -> None:
        self._lag_s = delay_s + SENSED_LAG_S
        self._full_speed = RATINGS["grip"].speed_rad_s / RANGES["grip"][1]
        self._push = PUSH_AT_FIRST
        self._squeeze = self._pushing_s = self._waiting_s = 0.0
        self.direction = 0

    def decide(self, force_n: float, force_rate: float, window: tuple[float, float]) -> None:
        low, high = window
        self._waiting_s -= FRAME_S
        if (self.direction > 0 and force_n > low + self.AIM_AT * (high - low)) or (
            self.direction < 0 and (force_n + force_rate * self._lag_s < high or self._pushing_s > self._lag_s + 0.5)
        ):
            self.relax()
            self._waiting_s = self._lag_s + 0.1
        if not self.direction and self._waiting_s <= 0:
            self.direction = 1 if force_n < low else -1 if force_n > 1.1 * high else 0

    def effort(self, force_n: float, speed: float, window: tuple[float, float]) -> float:
        low, high = window
        aim_n = low + self.AIM_AT * (high - low)
        wanted = max(self.CAUTION * aim_n / MAX_GRIP_N, 0.06)
        self._pushing_s += FRAME_S
        if self.direction < 0:
            return -max(self.EASING_EFFORT + self._push, 0.02)
        if self._pushing_s > self._lag_s and force_n > CONTACT_N:
            self._squeeze += FRAME_S * (max(aim_n - force_n, 0.0) / MAX_GRIP_N / SQUEEZE_S + 0.3 * STALLED_PUSH_PER_S)
        elif self._pushing_s > self._lag_s:
            rate = PUSH_PER_S * (wanted - speed / self._full_speed) + STALLED_PUSH_PER_S * (speed < STILL)
            self._push = min(max(self._push + rate * FRAME_S, PUSH_RANGE[0]), PUSH_RANGE[1])
        return min(max(wanted + self._push + self._squeeze, 0.02), 1.0)

    def relax(self) -> None:
        self.direction, self._pushing_s, self._squeeze = 0, 0.0, 0.0
