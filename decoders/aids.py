"""The aids of `nms`, for any decoder: their settings, and what they do while it runs."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Self, TypeVar

import numpy as np
from pydantic import Field

from decoders.control.dead_zone import DeadZone
from decoders.control.grasp_lock import GraspLock, LockSettings
from decoders.saved import suffix_of
from decoders.signal.cleaner import Cleaning
from hal.emg import Array

T = TypeVar("T")


class Aids(Cleaning):
    """A `Cleaning`, and the aids that act after the decoder. It is the key `clean` of a decoder file.

    Attributes:
        spares: For each channel, the parameters of a decoder that was calibrated without it; or none.
        dead_zone: The least command that moves a DOF.
        lock: The grasp lock's settings, if there is one.
    """

    spares: tuple[dict[str, Any], ...] = ()
    dead_zone: float = Field(default=0.0, ge=0, le=0.5)
    lock: LockSettings | None = None

    @classmethod
    def of(cls, cleaning: Cleaning) -> Self:
        """The same, with no further aids unless it has them."""
        return cleaning if isinstance(cleaning, cls) else cls(**dict(cleaning))

    @property
    def suffix(self) -> str:
        """What they add to a decoder's name, such as `+clean+band`."""
        return self.suffix_with(self.spares)

    def suffix_with(self, spares: Sequence[object]) -> str:
        """The same for a user's decoder, whose spares cannot be stored."""
        used = {
            "band": self.narrow,
            "load": self.load_compensation,
            "spares": spares,
            "zone": self.dead_zone,
            "lock": self.lock,
        }
        return suffix_of(["clean", *filter(used.get, used)])

    def stored(self) -> dict[str, Any]:
        """For a decoder file. An aid that is not used has no key."""
        unused = {name for name, value in self if not value} - {"estimator", "channels", "stand_ins"}
        return self.model_dump(mode="json", exclude=unused)


class Restraint:
    """The dead zone, and then the grasp lock.

    Args:
        aids: Their settings.
        dofs: Those of the commands.
    """

    def __init__(self, aids: Aids, dofs: tuple[str, ...]) -> None:
        self._dead_zone = DeadZone(np.full((len(dofs), 2), aids.dead_zone))
        self._lock = GraspLock(dofs if aids.lock else (), aids.lock)

    def advance(self, commands: Array, poses: Array) -> Array:
        """New commands, of shape (frames, dofs)."""
        return self._lock.advance(self._dead_zone(commands), poses)


class Standby(Generic[T]):
    """Chooses among a decoder's spares. The last one that was needed keeps running, since a loose lead comes and goes.

    Args:
        spares: One for each channel, or none.
    """

    def __init__(self, spares: Sequence[T]) -> None:
        self._spares = spares
        self.running: T | None = None

    def see(self, replaced: int, restart: Callable[[T], None]) -> bool:
        """Whether `running` is to decide a frame that has lost this channel, or -1. A new one is first restarted."""
        if replaced < 0 or not self._spares:
            return False
        if self._spares[replaced] is not self.running:
            self.running = self._spares[replaced]
            restart(self.running)
        return True
