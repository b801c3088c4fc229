"""What a calibrated muscle-model decoder is made of: the `parameters` of its file."""

from collections.abc import Iterable
from typing import Self

from pydantic import Field, model_validator

from decoders.control.grasp_lock import LockSettings
from decoders.learning.classifier import Classes
from decoders.learning.directions import Directions
from decoders.musculoskeletal.anatomy import Limb
from decoders.saved import Strict
from decoders.signal.amplitude import Estimator
from decoders.signal.load_compensation import LoadCompensation
from decoders.signal.normalisation import Channel
from decoders.signal.repair import Matrix
from hal import DOFS


class Control(Strict):
    """How one DOF's active moment becomes a command. Pairs are for the negative and the positive direction.

    Attributes:
        full_nm: The moment that commands full speed.
        threshold: Smaller commands are zero; from there they rise twice as fast, to be unchanged at twice it.
        phantom_gain: Radians of the model's joint for each radian that the prosthesis is away from neutral.
    """

    full_nm: tuple[float, float]
    threshold: tuple[float, float] = (0.05, 0.05)
    phantom_gain: tuple[float, float] = (1.0, 1.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if min(self.full_nm) < 1e-9 or not all(0 <= value <= 10 for value in self.threshold + self.phantom_gain):
            raise ValueError("full_nm must be positive, and threshold and phantom_gain within 0 to 10")
        return self


class Spare(Strict):
    """A mix that does without one channel. `weights` has a row for each muscle, with its offset last."""

    patterns: Matrix
    weights: Matrix


def drive_names(dofs: Iterable[str]) -> list[str]:
    """The model's inputs that come from `Directions`."""
    return [f"{dof}{sign}" for dof in dofs for sign in "-+"]


class Parameters(Strict):
    """The model's inputs are the channels, then the patterns, then the drives of the directions.

    Attributes:
        estimator: If there is one, it takes the place of the envelope that `high_hz` and `low_hz` describe.
        carrying: The load compensation, if there is a channel on an elbow flexor.
        patterns: For each, weights on the channels and an offset; its input is their sum, where that is positive.
        directions: The network that drives each direction of each DOF, in place of the patterns.
        latch: How to protect what the hand holds.
        stand_ins: For each channel, or for none: weights on the other channels, and an offset, to use if it fails.
        spares: For each channel, or for none: the mix to use while it is the first of those that have failed.
        grasps: The classifier that chooses among them. The muscles play no part in that.
    """

    high_hz: float = Field(default=30.0, ge=0.1)
    low_hz: float = Field(default=6.0, ge=0.1)
    estimator: Estimator | None = None
    channels: tuple[Channel, ...] = Field(min_length=1)
    carrying: LoadCompensation | None = None
    patterns: Matrix = ()
    directions: Directions | None = None
    controls: dict[str, Control] = Field(min_length=1)
    latch: LockSettings | None = None
    limb: Limb
    stand_ins: Matrix = ()
    spares: tuple[Spare, ...] = ()
    grasps: Classes | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not set(self.controls) <= set(DOFS):
            raise ValueError(f"controls must be among {', '.join(DOFS)}")
        count, inputs = len(self.channels), len(self.limb.model.inputs)
        drives = 2 * len(self.controls) if self.directions else 0
        if self.directions and (len(self.directions.knees), 2 * self.directions.dofs) != (count, drives):
            raise ValueError(f"the directions must take {count} channels to {len(self.controls)} DOFs")
        if count + len(self.patterns) + drives != inputs:
            raise ValueError(f"there are {count} channels and {len(self.patterns)} patterns for {inputs} inputs")
        if not {len(self.stand_ins), len(self.spares)} <= {0, count}:
            raise ValueError(f"there must be a stand-in and a spare for each of {count} channels, or none")
        shapes = [(self.stand_ins, len(self.stand_ins), count), (self.patterns, len(self.patterns), count)]
        for spare in self.spares:
            shapes += [(spare.patterns, len(self.patterns), count), (spare.weights, len(self.limb.model.names), inputs)]
        for matrix, rows, weights in shapes:
            if len(matrix) != rows or any(len(row) != weights + 1 for row in matrix):
                raise ValueError(f"a matrix of the mix must have {rows} rows, each of {weights} weights and an offset")
        return self
