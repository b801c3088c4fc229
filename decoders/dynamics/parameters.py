"""What `nms-dynamics` can be told, and what its calibration finds."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from decoders.learning.network import Layer
from decoders.musculoskeletal.anatomy import Limb, Segments
from decoders.musculoskeletal.joints import Joint
from decoders.musculoskeletal.options import LimbOptions
from decoders.saved import Strict
from decoders.signal.features import Floor, LagList, Window
from decoders.signal.normalisation import Channel, floors_and_peaks
from hal import DOFS
from hal.emg import Array
from hal.errors import unknown


class DynamicsOptions(LimbOptions):
    """Beside the choice of muscles and their lengths:

    Attributes:
        form: "paper" is the model of Zhao 2023: five muscles with a channel each, for flexion and deviation.
        dofs: Joined by commas. By default, all whose angles were recorded and vary.
        mass_kg, height_m: The subject's, for the hand's inertia and weight.
        peak_effort: In the paper's form, the share of maximal that the strongest EMG is, if no contraction was maximal.
        centring: In the extended form, remove the drift of quick swings, if the measured ones are centred.
        networks: In the extended form, let networks that recognise the movement excite the muscles too.
        sensitivity: Add the paper's sensitivity analysis to the report.
    """

    form: Literal["extended", "paper"] = "extended"
    dofs: tuple[str, ...] = ()
    mass_kg: float = Field(73.0, ge=10, le=300)
    height_m: float = Field(1.74, ge=0.8, le=2.5)
    peak_effort: float = Field(0.3, ge=0.01, le=1)
    centring: bool = True
    networks: bool = True
    sensitivity: bool = False

    @field_validator("dofs", mode="before")
    @classmethod
    def _split(cls, given: object) -> object:
        return [dof.strip() for dof in given.split(",") if dof.strip()] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if misspelt := [dof for dof in self.dofs if dof not in DOFS]:
            raise unknown("DOF", misspelt[0], DOFS)
        chosen = [name for name in ("muscles", "limb", "tendon", *Segments.model_fields) if getattr(self, name)]
        if self.form == "paper" and chosen:
            raise ValueError(f"form=paper has the paper's own muscles; leave out {chosen[0]}")
        return self


class Inputs(Strict):
    """Envelopes to the model's inputs: (envelope^power - floor^power) / (peak^power - floor^power)."""

    smoothing_hz: float = Field(ge=0.1)
    power: float = Field(ge=0.05, le=1)
    channels: tuple[Channel, ...] = Field(min_length=1)

    def scaling(self) -> tuple[Array, Array]:
        """The floors and the spans, after the power."""
        floors, peaks = floors_and_peaks(self.channels) ** self.power
        return floors, np.maximum(peaks - floors, 1e-30)


class Patterns(Strict):
    """Networks from the time-domain features of the channels in `columns` to further inputs of the model."""

    columns: list[Annotated[int, Field(ge=0)]] = Field(min_length=1)
    window_s: Window
    floor: Floor
    lags_s: LagList
    layers: list[Layer] = Field(min_length=1)

    @property
    def count(self) -> int:
        return len(self.layers[-1].bias)


class Parameters(Strict):
    """The model's inputs are the channels, and then the outputs of any `patterns`.

    `centred` has the least swing, in radians, of each DOF that goes through `Centring`.
    """

    inputs: Inputs
    joints: dict[str, Joint] = Field(min_length=1)
    limb: Limb
    centred: dict[str, PositiveFloat] = Field(default_factory=dict)
    patterns: Patterns | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not set(self.joints) <= set(DOFS):
            raise ValueError(f"joints must be among {', '.join(DOFS)}")
        if not set(self.centred) <= set(self.joints):
            raise ValueError("a centred DOF has no joint")
        channels = len(self.inputs.channels)
        if self.patterns and max(self.patterns.columns) >= channels:
            raise ValueError(f"its networks read more than its {channels} channels")
        inputs = len(self.limb.model.inputs) - (self.patterns.count if self.patterns else 0)
        if channels != inputs:
            raise ValueError(f"there are {channels} channels for {inputs} inputs")
        return self
