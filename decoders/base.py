"""What all built-in decoders share: binding to a stream, safety against bad input, cleaning, and saving."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from decoders.aids import Aids
from decoders.control.grasp_choice import Choose, grasp_choice
from decoders.harness import Harness, Spare
from decoders.protocol import Decoder, Progress
from decoders.saved import DecoderFile, Donning, Fit, Pattern, Strict, validated
from decoders.signal.cleaner import Cleaning
from decoders.signal.frames import Indices
from hal import Command, EmgInfo, InputError, ProsthesisState, Recording, Scheme
from hal.emg import Array
from hal.levels import Levels
from hal.recording import Names

RMS_PER_SIZE = 1.25  # of Gaussian noise, over its mean absolute value
WARM_UP_S = 0.02

P = TypeVar("P", bound=Strict)


class Calibrated(ABC, Generic[P]):
    """A decoder that works in 10 ms frames, however the stream is cut. Between frames the last command holds.

    Bad input is made safe before a subclass sees it. A missing sample (NaN, infinite) repeats the channel's last
    one, and a frame that ends with no channel present is a stop. A missing angle repeats the last one, and an angle
    out of range is clipped. Commands are always finite and within -1..1.

    A subclass sets `name`, `Options` and `Parameters`, and writes `calibrate`, `scheme`, `_start` and `_advance`.
    It may call its own attributes what it likes: the base runs on a `Harness`, under a name that no subclass shares.

    Args:
        parameters: All that calibration found.
        emg: The stream that it was fitted to.
        fit: The calibration's report.
        cleaning: The preprocessing in front of it, if it was calibrated with `+clean`; or all of its `Aids`.
        donning: How the electrodes lie now, if it was updated after they were put on again.

    Attributes:
        name: The decoder's, with `+clean` and its other aids if it has `cleaning`.
        rate_hz: The rate of the stream that it is bound to.
        takes_envelopes: Whether this kind of decoder can work from electrodes that give envelopes.
        scaled_by_maxima: Whether it scales each channel between rest and maximal contraction, and learns nothing else
            of the electrodes. An update then measures both again.

    Raises:
        ValueError: If the parameters do not fit together.
    """

    name: str
    Options: ClassVar[type[Strict]] = Strict
    Parameters: ClassVar[type[Strict]]
    takes_envelopes: ClassVar[bool] = True
    scaled_by_maxima: bool = False

    def __init__(
        self, parameters: P, emg: EmgInfo, fit: Fit, cleaning: Cleaning | None = None, donning: Donning | None = None
    ) -> None:
        self.parameters = parameters
        self.emg = emg
        self.fit = fit
        self.cleaning = cleaning
        self.donning = donning
        aids = Aids.of(cleaning) if cleaning else None
        if aids:
            self.name += aids.suffix
        spares = [self._spare(stored) for stored in aids.spares] if aids else []
        self.__harness = Harness(emg, self.columns, aids, donning, [Spare(s._advance, s.bind) for s in spares])
        self.bind(emg)
        _check_channels(fit, len(emg.names))

        # Compile now, not in the control loop.
        silence = np.zeros((int(WARM_UP_S * emg.rate_hz) + 1, len(emg.names)))
        self.step(silence, ProsthesisState())
        self.reset()

    @classmethod
    @abstractmethod
    def calibrate(cls, recordings: Sequence[Recording], options: Any, progress: Progress) -> Self:
        """Fit to recordings. `decoders.calibrate` also checks them, and is what a script should call.

        Args:
            recordings: EMG with targets.
            options: An instance of `Options`.
            progress: Told what share of the work is done.

        Returns:
            The decoder.

        Raises:
            InputError: If the recordings do not suit it.
        """

    @classmethod
    def labeller(cls, recordings: Sequence[Recording], options: Any) -> Decoder:
        """Fit its classifier to classes that stand for themselves, for `score --classes all`.

        Args:
            recordings: EMG with `labels`.
            options: An instance of `Options`.

        Returns:
            A decoder that moves nothing, and has the class of its latest frame as `label`.

        Raises:
            InputError: If this kind of decoder has no classifier.
        """
        raise InputError(f"{cls.name} is no classifier. With --classes all, choose lda, nms, ann or one of your own.")

    @property
    @abstractmethod
    def scheme(self) -> Scheme:
        """How the decoder is operated, and its DOFs."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The outputs: every `command_<dof>` first, then any `moment_<dof>`, `angle_<dof>`, `activation_<muscle>`."""
        return tuple(f"command_{dof}" for dof in self.scheme.dofs)

    @property
    def calibration_levels(self) -> Levels:
        """The units and levels of the calibration's EMG, under the bound stream's names."""
        harness = self.__harness
        rest = self.fit.rest or [RMS_PER_SIZE * size for size in self._resting_sizes()]
        peak = self.fit.peak or [0.0] * len(rest)
        levels = Levels(harness.emg, harness.as_donned(rest), harness.as_donned(peak))
        return levels.renamed(harness.names())

    @property
    def calibration_patterns(self) -> list[Pattern]:
        """Those of the calibration, on the channels of `calibration_levels`."""
        as_donned = self.__harness.as_donned
        return [Pattern(cue=pattern.cue, levels=as_donned(pattern.levels)) for pattern in self.fit.patterns]

    def donned(self, donning: Donning | None) -> Self:
        """Copy the decoder for electrodes that lie otherwise. `decoders.update` finds out how they lie.

        Args:
            donning: Takes the place of any earlier one; None gives the decoder as it was calibrated.

        Returns:
            The copy, bound to the stream that it was calibrated on.
        """
        harness = self.__harness
        return type(self)(self.parameters, harness.emg, self.fit, harness.aids, donning)

    @abstractmethod
    def _start(self) -> None:
        """Build empty filters for `self.rate_hz`. Raises ValueError if the parameters do not fit together."""

    @abstractmethod
    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        """Decode whole frames, to shape (len(ends), len(columns)) in SI units.

        Args:
            samples: Finite and C-contiguous, in the channel order of `self.emg`. Frame k ends before row `ends[k]`.
            ends: At least one; the last is `len(samples)`.
            poses: Radians within range, shape (len(ends), 5).
        """

    def _grasp_choice(self) -> Choose | None:
        """A new stage that chooses grasps. By default it runs `parameters.grasps`, if the scheme has any."""
        scheme = self.scheme
        if not scheme.grasps:
            return None
        return grasp_choice(self.parameters.grasps, self.emg, self.rate_hz, scheme.dofs)  # type: ignore[attr-defined]

    def _spare(self, stored: dict[str, Any]) -> "Calibrated[Any]":
        """A decoder of the same kind and columns, from the stored parameters of a spare."""
        parameters: Any = validated(self.Parameters, stored, "one of its spares is wrong", "")
        spare = type(self)(parameters, self.emg, Fit(), None, self.donning)
        if spare.columns != self.columns:
            raise ValueError("its spares have other outputs")
        return spare

    def _resting_sizes(self) -> Sequence[float]:
        """For a file that has no levels: each channel's mean size at rest as far as its parameters tell, or else 0."""
        return ()

    def _ignored(self) -> Collection[int]:
        """The channels of `self.emg` that cannot affect the present command."""
        return ()

    def bind(self, info: EmgInfo) -> None:
        """Adopt a stream's rate and channel order, and reset. Channels that were not calibrated are ignored.

        Args:
            info: The stream.

        Raises:
            InputError: If it lacks a channel of the calibration.
        """
        self.__harness.bind(info)
        self.rate_hz = info.rate_hz
        self.reset()

    def reset(self) -> None:
        """Forget all past samples."""
        self.__harness.reset()
        self._start()
        self.__harness.choose = self._grasp_choice()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """Continue the stream with a block, and give the command now due.

        Args:
            samples: Shape (n, channels), for any n.
            state: The prosthesis's.

        Returns:
            The command of the last whole frame.

        Raises:
            InputError: If the samples have another number of channels than the bound stream.
        """
        return self.__harness.step(self._advance, samples, state)

    def decode(self, samples: Array, poses: Array | None = None) -> tuple[Indices, Array]:
        """Continue the stream with a block, and give every frame that it completes.

        Args:
            samples: Shape (n, channels).
            poses: Radians in the order of `DOFS`, shape (n, 5) or (5,); by default the last pose, at first neutral.

        Returns:
            The row of `samples` on which each frame ends, and the outputs, shape (frames, len(columns)).

        Raises:
            InputError: If the samples or the poses have another shape.
        """
        return self.__harness.decode(self._advance, samples, poses)

    @property
    def decoded_grasps(self) -> Names:
        """For each frame that `decode` last gave, the grasp that was chosen, or ""."""
        return self.__harness.grasps

    def signals(self) -> dict[str, float]:
        """The latest frame's outputs other than commands, by name, in SI units."""
        return self.__harness.signals()

    def ignored_channels(self) -> set[str]:
        """The names of the bound stream's channels that cannot affect the present command."""
        return self.__harness.unused(self._ignored())

    def to_json(self) -> str:
        """The text of its file."""
        harness = self.__harness
        file = DecoderFile(
            decoder=self.name,
            emg=harness.emg,
            fit=self.fit,
            clean=harness.aids.stored() if harness.aids else None,
            donning=harness.donning,
            parameters=self.parameters.model_dump(mode="json"),
        )
        return file.to_json()


def _check_channels(fit: Fit, channels: int) -> None:
    older = not (fit.rest or fit.peak)
    if not (older or len(fit.rest) == len(fit.peak) == channels):
        raise ValueError(f"its levels are not those of {channels} channels")
    if any(len(pattern.levels) != channels for pattern in fit.patterns):
        raise ValueError(f"its patterns are not those of {channels} channels")
