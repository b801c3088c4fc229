"""All that a decoder must be."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from hal import Command, ProsthesisState
from hal.emg import Array

Progress = Callable[[float], None]
"""Told what share of a long job is done, 0..1."""


@runtime_checkable
class Decoder(Protocol):
    """Two methods. A decoder may also have `name`, `scheme`, `bind` and `signals`, as `Calibrated` does."""

    def reset(self) -> None:
        """Forget all past samples."""

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Take the newest EMG (samples by channels, any number of samples) and give the command now due.

        Args:
            samples: Float64, in mV where the unit is known. A missing one is NaN.
            state: The prosthesis's angles in radians, and its grip force.

        Returns:
            A speed for each DOF, within -1..1.
        """


def name_of(source: object) -> str:
    """What to call a decoder, a function or a class."""
    of_its_type = type(source).__name__
    in_the_code = getattr(source, "__name__", of_its_type)
    return str(getattr(source, "name", None) or in_the_code)
