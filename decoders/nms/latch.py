"""Protecting a held grip: a moment's false opening is enough to drop what the hand holds.

The hand holds something once it has been told to close and has not moved. It then opens only after opening has been
a main part of the command for a while. The angle tells this, and not the force, so that recordings decode as they ran.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hal.emg import Array
from hal.motion import FRAME_HZ

STALLED_FRAMES = 10
MAIN_PART = 0.6  # of the fastest command

LATCH = np.dtype(
    [(name, "i8") for name in ("column", "dofs", "release", "stalled", "opening", "held")] + [("angle", "f8")]
)


def pack_latch(dofs: tuple[str, ...], release_s: float) -> NDArray[np.void]:
    """The latch's state: empty if there is no grip, or no delay."""
    state = np.zeros(int("grip" in dofs and release_s > 0), LATCH)
    if len(state):
        state["column"], state["dofs"], state["release"] = dofs.index("grip"), len(dofs), round(release_s * FRAME_HZ)
    return state


@njit(cache=True, inline="always")
def latch_frame(state: NDArray[np.void], grip_rad: float, commands: Array) -> None:
    """Take the opening out of a frame's `commands`, unless it is meant."""
    latch = state[0]
    speed, fastest = commands[latch.column], 0.0
    for dof in range(latch.dofs):
        fastest = max(fastest, abs(commands[dof]))
    if speed > 0.0 and grip_rad <= latch.angle:
        latch.stalled += 1
    else:
        latch.stalled, latch.angle = 0, grip_rad
    latch.opening = latch.opening + 1 if speed < -MAIN_PART * fastest else 0
    latch.held = (latch.held or latch.stalled >= STALLED_FRAMES) and latch.opening <= latch.release
    if latch.held and speed < 0.0:
        commands[latch.column] = 0.0
