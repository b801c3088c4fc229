"""What every rival can be given, so that it is compared fairly with `nms`: augmentation, and the grasp lock."""

from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from decoders.base import Calibrated
from decoders.control.grasp_lock import GraspLock, LockSettings
from decoders.learning.classifier import Classes
from decoders.saved import Strict
from hal.seeds import stream

Dof = Literal["flexion", "pronation", "grip", "deviation", "elbow"]
Dofs = Annotated[tuple[Dof, ...], Field(min_length=1, max_length=5)]
Share = Annotated[float, Field(ge=0, le=1)]

LISTED = BeforeValidator(lambda value: value.replace(",", " ").split() if isinstance(value, str) else value)
"""Lets an option that is a list be given as text, joined by commas."""


class RivalOptions(Strict):
    augment: bool = Field(False, description="train on the augmented examples of nms")
    grasp_lock: bool = Field(False, description="protect what the hand holds, as nms does")
    seed: int = Field(0, ge=0)

    @property
    def lock(self) -> LockSettings | None:
        return LockSettings() if self.grasp_lock else None

    @property
    def rng(self) -> np.random.Generator:
        return stream(self.seed, "rival")


class RivalParameters(Strict):
    latch: LockSettings | None = None
    grasps: Classes | None = None


P = TypeVar("P", bound=RivalParameters)


class Rival(Calibrated[P]):
    """A subclass passes its commands through `_lock`, which does nothing unless the grasp lock was chosen."""

    def _start(self) -> None:
        self._lock = GraspLock(self.scheme.dofs if self.parameters.latch else (), self.parameters.latch)
