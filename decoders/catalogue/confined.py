"""A fitted decoder that moves only some of its DOFs."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Self

from decoders.base import Calibrated
from decoders.protocol import Decoder, Progress, name_of
from decoders.saved import DecoderFile, Donning
from decoders.signal.frames import Indices
from hal import DOFS, Command, ProsthesisState, Recording, Scheme
from hal.emg import Array


def confined_scheme(scheme: Scheme, dofs: Collection[str]) -> Scheme:
    """With only these of its DOFs. Its grasps go with `grip`."""
    kept = tuple(dof for dof in scheme.dofs if dof in dofs)
    return scheme._replace(dofs=kept, grasps=scheme.grasps if "grip" in kept else ())


class Confined(Calibrated[Any]):
    """A built-in decoder without the outputs of its other DOFs. Its file is the decoder's own, with the key `dofs`.

    Args:
        whole: The decoder. It is copied.
        dofs: Some of those that it moves.

    Raises:
        ValueError: If it moves none of them, or lacks one.
    """

    def __init__(self, whole: Calibrated[Any], dofs: Collection[str]) -> None:
        if isinstance(whole, Confined):
            whole = whole.whole()
        self._scheme = confined_scheme(whole.scheme, dofs)
        kept = self._scheme.dofs
        if not kept or len(kept) != len(dofs):
            raise ValueError(f"its dofs must be some of {', '.join(whole.scheme.dofs)}")
        # The samples are cleaned and rearranged here, and go straight to its `_advance`.
        self._recipe = type(whole)(whole.parameters, whole.emg, whole.fit, None, whole.donning)
        self.scaled_by_maxima = whole.scaled_by_maxima

        others = tuple(f"_{dof}" for dof in DOFS if dof not in kept)
        self._columns = tuple(name for name in whole.columns if not name.endswith(others))
        self._kept = [whole.columns.index(name) for name in self._columns]
        self.name = self._recipe.name
        super().__init__(whole.parameters, whole.emg, whole.fit, whole.cleaning, whole.donning)

    @classmethod
    def calibrate(cls, recordings: Sequence[Recording], options: Any, progress: Progress) -> Self:
        raise TypeError("Calibrate a decoder by its name, with the option dofs.")

    @property
    def scheme(self) -> Scheme:
        return self._scheme

    @property
    def columns(self) -> tuple[str, ...]:
        return self._columns

    def whole(self) -> Calibrated[Any]:
        """A copy that moves all its DOFs again."""
        return type(self._recipe)(self.parameters, self.emg, self.fit, self.cleaning, self.donning)

    def donned(self, donning: Donning | None) -> Self:
        return type(self)(self.whole().donned(donning), self.scheme.dofs)

    def to_json(self) -> str:
        file = DecoderFile.model_validate_json(super().to_json())
        return file.model_copy(update={"dofs": self.scheme.dofs}).to_json()

    def _start(self) -> None:
        self._recipe.bind(replace(self.emg, rate_hz=self.rate_hz))

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        return self._recipe._advance(samples, ends, poses).take(self._kept, axis=1)

    def _spare(self, stored: dict[str, Any]) -> Calibrated[Any]:
        return Confined(self._recipe._spare(stored), self.scheme.dofs)

    def _resting_sizes(self) -> Sequence[float]:
        return self._recipe._resting_sizes()

    def _ignored(self) -> Collection[int]:
        return self._recipe._ignored()


class ConfinedOwn:
    """A user's decoder, whose commands for other DOFs than the scheme's are zero. Its other attributes show through."""

    def __init__(self, decoder: Decoder, scheme: Scheme) -> None:
        self.decoder = decoder
        self.scheme = scheme
        self.name = name_of(decoder)
        self._still = {dof: 0.0 for dof in DOFS if dof not in scheme.dofs}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("decoder", "to_json", "decode", "donned"):  # those would move every DOF
            raise AttributeError(name)
        return getattr(self.decoder, name)

    def reset(self) -> None:
        self.decoder.reset()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        command = self.decoder.step(samples, state)
        if not isinstance(command, Command):
            return command  # the loop reports that
        return command._replace(**self._still)
