"""The muscle model as data: what is calibrated and saved."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from decoders.musculoskeletal.copyable import Copyable
from decoders.musculoskeletal.curves import STANDARD, Curves
from decoders.saved import Strict

MAX_MUSCLES = 256
MAX_DELAY_S = 0.15

TimeConstant = Annotated[float, Field(ge=0, le=10)]
Weight = Annotated[float, Field(ge=-1e9, le=1e9)]


class Muscle(Strict):
    """One muscle-tendon unit (MTU). Its excitation is clip(weights . inputs + offset, 0, 1).

    Attributes:
        name: Its own among the model's muscles.
        max_force_n: The maximal isometric force.
        optimal_length_m, slack_length_m: Of the fibre, and of the tendon.
        pennation_rad: At the optimal length.
        strength: Multiplies `max_force_n`.
        path_scale: Multiplies the MTU's length before the fibre and tendon share it (k of Zhao 2023).
        twitch_s: The two time constants of the twitch; 0 leaves one out. CEINMS's C is -exp(-frame / time constant).
        shape: A in activation = (exp(A u) - 1) / (exp(A) - 1); 0 is linear.
        weights: One for each of the model's inputs.
        offset: Added to their weighted sum.

    Raises:
        ValueError: A value is out of range.
    """

    name: str
    max_force_n: float = Field(gt=0, le=1e6)
    optimal_length_m: float = Field(ge=1e-4, le=10)
    slack_length_m: float = Field(ge=1e-5, le=10)
    pennation_rad: float = Field(default=0.0, ge=0, lt=1.5)
    strength: float = Field(default=1.0, ge=0, le=1e3)
    path_scale: float = Field(default=1.0, gt=0, le=10)
    twitch_s: tuple[TimeConstant, TimeConstant] = (0.01, 0.01)
    shape: float = Field(default=-1.0, ge=-20, le=20)
    weights: tuple[Weight, ...] = ()
    offset: Weight = 0.0


class Model(Copyable):
    """Muscles, the inputs that excite them, and the laws they share. Paths are apart, in a `Geometry`.

    Fibre force is F0 [a fa(l / (lo (1 + optimal_shift (1 - a)))) fv(v) + fp(l / lo) + damping v] cos p, never
    negative, with sin p = lo sin p0 / l, and v the fibre's velocity over `max_velocity` optimal lengths a second.

    Attributes:
        muscles: At most 256.
        inputs: Names of the normalised envelopes, or whatever else excites the muscles.
        tendon: "elastic" balances the tendon's force with the fibre's; "rigid" keeps the tendon at its slack length.
        delay_s: Electromechanical delay, rounded down to whole frames.
        curves: fa, fp, fv and the tendon's.

    Raises:
        ValueError: A value is out of range, two muscles share a name, or one lacks a weight for each input.
    """

    muscles: tuple[Muscle, ...] = Field(min_length=1, max_length=MAX_MUSCLES)
    inputs: tuple[str, ...] = ()
    tendon: Literal["elastic", "rigid"] = "elastic"
    delay_s: float = Field(default=0.0, ge=0, le=MAX_DELAY_S)
    damping: float = Field(default=0.1, ge=0, le=10)
    optimal_shift: float = Field(default=0.15, ge=0, le=1)
    max_velocity: float = Field(default=10.0, ge=0.1, le=1e6)
    curves: Curves = STANDARD

    @model_validator(mode="after")
    def _check(self) -> Self:
        for muscle in self.muscles:
            if len(muscle.weights) != len(self.inputs):
                raise ValueError(f"{muscle.name} has {len(muscle.weights)} weights for {len(self.inputs)} inputs")
        if len(set(self.names)) != len(self.names):
            raise ValueError("two muscles have the same name")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The muscles', in order."""
        return tuple(muscle.name for muscle in self.muscles)

    def each(self, **fields: object) -> Self:
        """Copy the model, changing every muscle alike.

        Args:
            **fields: Those of a `Muscle` that differ.

        Returns:
            The copy.

        Raises:
            ValueError: A field is unknown or out of range.
        """
        return self.but(muscles=[dict(muscle) | fields for muscle in self.muscles])

    def wired(self, inputs: Sequence[str], weights: ArrayLike, offsets: ArrayLike = 0.0) -> Self:
        """Copy the model, to be excited by other inputs.

        Args:
            inputs: Their names.
            weights: Shape (muscles, inputs).
            offsets: One for all muscles, or one for each.

        Returns:
            The copy.

        Raises:
            ValueError: The shapes do not fit the model.
        """
        rows = np.asarray(weights, np.float64).tolist()
        levels = np.broadcast_to(np.asarray(offsets, np.float64), len(self.muscles)).tolist()
        muscles = [
            dict(muscle) | {"weights": row, "offset": level}
            for muscle, row, level in zip(self.muscles, rows, levels, strict=True)
        ]
        return self.but(inputs=inputs, muscles=muscles)
