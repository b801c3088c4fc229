"""Protecting what the hand holds: a moment's false opening drops it, and a turn of the wrist in letting go shoves it.

The hand holds something once it has closed as told, and then stopped although it is still told to close. The angle
tells this, and not the force, so that recordings decode as they ran.
"""

from math import inf, radians
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoders.saved import Strict
from hal import DOFS
from hal.emg import Array
from hal.kernels import kernel, subkernel
from hal.motion import FRAME_HZ, RANGES

GRIP = DOFS.index("grip")
SLOWEST, FIRM = 0.05, 0.12  # a slower hand may not move at all; one this fast passes a sensor's step in a few frames
STALLED_FRAMES = 10
CLOSED_RAD = radians(4)  # a hand that has not closed by this much may be overruled, or have no sensor
GIVE_RAD = radians(15)  # a hand that closes this much further was only slow to start
EMPTY_RAD = RANGES["grip"][1] - radians(2)
CROSSTALK, FADING = 0.6, 0.97  # the share of the arm's speed that may show as opening, and what a frame leaves of it


class LockSettings(Strict):
    """The lead of an opening command is its size, less what the other DOFs' recent commands could have caused.

    Attributes:
        release_s: For how long the lead must be `clear` before the hand opens. Half the lead takes four times as long.
        clear: A lead that counts in full.
        care: The other DOFs move at this share of their speed while the hand holds something.
        still_s: They halt as the hand is about to open, and for this long afterwards.
    """

    release_s: float = Field(default=0.15, ge=0.01, le=10)
    clear: float = Field(default=0.35, ge=0.01, le=1)
    care: float = Field(default=0.6, ge=0.1, le=1)
    still_s: float = Field(default=0.4, ge=0, le=10)


LOCK = np.dtype(
    [(name, "i8") for name in ("column", "dofs", "held", "still")]
    + [(name, "f8") for name in (*LockSettings.model_fields, "angle", "closed", "held_at", "stalled", "busy", "meant")]
)
"""`meant` rises from 0 to 1 as an opening command persists, and `still` counts frames down."""


class GraspLock:
    """Keeps a hand that holds something closed until opening is clearly meant, and the wrist gentle meanwhile.

    Args:
        dofs: Those of the commands. Without `grip` among them, nothing is changed.
        settings: By default those of `nms`.
    """

    def __init__(self, dofs: tuple[str, ...], settings: LockSettings | None = None) -> None:
        self._state = lock_state(settings or LockSettings(), dofs)

    def advance(self, commands: Array, poses: Array) -> Array:
        """Continue through some frames.

        Args:
            commands: Shape (frames, dofs). They are changed in place.
            poses: The prosthesis's, in radians, shape (frames, 5).

        Returns:
            The commands.

        Raises:
            ValueError: If the shapes do not suit.
        """
        if len(self._state):
            _advance(self._state, commands, poses)
        return commands


def lock_state(settings: LockSettings | None, dofs: tuple[str, ...]) -> NDArray[np.void]:
    """The state, which is empty without settings or a grip."""
    if settings is None or "grip" not in dofs:
        return np.zeros(0, LOCK)
    state = np.zeros(1, LOCK)
    for name, value in (*settings, ("column", dofs.index("grip")), ("dofs", len(dofs)), ("angle", inf)):
        state[name] = value
    return state


@subkernel
def lock_frame(state: NDArray[np.void], grip_rad: float, commands: Array) -> None:
    """Take out of a frame's `commands` what would endanger a held thing."""
    lock = state[0]
    speed = commands[lock.column]
    _notice_holding(lock, grip_rad, speed)
    lock.busy = FADING * lock.busy if lock.busy > 1e-6 else 0.0
    for dof in range(lock.dofs):
        lock.busy = max(lock.busy, abs(commands[dof]) * (dof != lock.column))
    lead = min((-speed - CROSSTALK * lock.busy) / lock.clear, 1.0)
    lock.meant = lock.meant + lead**2 / (lock.release_s * FRAME_HZ) if lock.held and lead > 0.0 else 0.0
    lock.still = max(lock.still - 1, 0)
    laden = lock.held and grip_rad < EMPTY_RAD
    if lock.meant > 1.0:
        lock.held, lock.still = False, round(lock.still_s * FRAME_HZ) * laden
    pace = 0.0 if lock.still else 1.0
    if laden:
        pace *= lock.care * max(1.0 - 2.0 * lock.meant, 0.0)
    for dof in range(lock.dofs):
        commands[dof] *= pace
    commands[lock.column] = max(speed, 0.0) if lock.held else speed


@kernel
def _advance(state: NDArray[np.void], commands: Array, poses: Array) -> None:
    if commands.shape[1] != state[0].dofs or poses.shape != (len(commands), len(DOFS)):
        raise ValueError("the lock needs a command for each of its DOFs, and a pose, in every frame")
    for frame in range(len(commands)):
        for dof in range(commands.shape[1]):
            commands[frame, dof] = min(max(commands[frame, dof], -1.0), 1.0)
        lock_frame(state, poses[frame, GRIP], commands[frame])


@subkernel
def _notice_holding(lock: Any, grip_rad: float, speed: float) -> None:
    moved, lock.angle = grip_rad - lock.angle, grip_rad
    if moved < 0.0 or speed > 0.0 or lock.held:
        lock.closed = min(max(lock.closed + moved, 0.0), 2.0 * CLOSED_RAD)
    lock.stalled = lock.stalled + min(speed / FIRM, 1.0) if speed > SLOWEST and moved <= 0.0 else 0.0
    if lock.stalled >= STALLED_FRAMES:
        lock.held, lock.held_at = True, grip_rad
    lock.held &= lock.closed > CLOSED_RAD and grip_rad < lock.held_at + GIVE_RAD
