"""What a calibrated muscle-model decoder is made of: the `parameters` of its file."""

from typing import Self

from pydantic import Field, model_validator

from decoders.nms.anatomy import Limb
from decoders.saved import Strict
from hal import DOFS


class Channel(Strict):
    """A channel's envelope at rest and in maximal contraction. Its input is (envelope - floor) / (peak - floor)."""

    floor: float = Field(ge=0, le=1e13)
    peak: float = Field(le=1e13)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.peak - self.floor < 1e-30:
            raise ValueError("a channel's peak must be above its floor")
        return self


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


class Parameters(Strict):
    """Envelope filters, a `Channel` for each of the model's inputs, a `Control` for each DOF, and the limb."""

    high_hz: float = Field(30.0, ge=0.1)
    low_hz: float = Field(6.0, ge=0.1)
    channels: tuple[Channel, ...] = Field(min_length=1)
    controls: dict[str, Control] = Field(min_length=1)
    limb: Limb

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not set(self.controls) <= set(DOFS):
            raise ValueError(f"controls must be among {', '.join(DOFS)}")
        if len(self.channels) != len(self.limb.model.inputs):
            raise ValueError(f"there are {len(self.channels)} channels for {len(self.limb.model.inputs)} inputs")
        return self
