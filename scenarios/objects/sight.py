"""What a wearer knows of the prosthesis: only what can be seen of it, and that late."""

from collections import deque
from math import exp, inf

import numpy as np

from hal import ProsthesisState
from hal.motion import FRAME_HZ
from scenarios.objects.moves import Item

FORCE_SD = 0.25  # of the logarithm of a force that is judged from how the hand gives. It lasts for a whole grasp
WIDE_OPEN = 1.25  # times its opening force: a sprung item looks the same under any greater one


class Sight:
    """The hand during one attempt. A prosthesis has no feeling, so its force must be judged by eye.

    Args:
        item: What is handled.
        delay_s: From a change until the wearer can act on it.
        state: The prosthesis now.
        rng: Draws the error in the force.
    """

    def __init__(self, item: Item, delay_s: float, state: ProsthesisState, rng: np.random.Generator) -> None:
        error = exp(FORCE_SD * rng.standard_normal())
        self._scale = 1.0 if item.sprung else error
        self._most_n = WIDE_OPEN * item.grip_n[0] if item.sprung else inf
        self._breaks_at_n = item.breaks_at_n
        self._states = deque([self.apparent(state)], maxlen=round(delay_s * FRAME_HZ) + 1)

    @property
    def seen(self) -> ProsthesisState:
        """The prosthesis as it looked a delay ago."""
        return self._states[0]

    def look(self, state: ProsthesisState) -> None:
        """Let one frame pass."""
        self._states.append(self.apparent(state))

    def apparent(self, state: ProsthesisState) -> ProsthesisState:
        """The state, with the force that the hand seems to have. One that breaks the item is plain to see."""
        if not state.grip_force_n or state.grip_force_n > self._breaks_at_n:
            return state
        return state._replace(grip_force_n=min(self._scale * state.grip_force_n, self._most_n))
