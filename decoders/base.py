"""What all built-in decoders share: binding to a stream, safety against bad input, cleaning, and saving."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import isfinite
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from decoders.protocol import Progress
from decoders.saved import CLEAN, DecoderFile, Donning, Fit, Pattern, Strict
from decoders.signal.channels import match_channels
from decoders.signal.cleaner import Cleaner, Cleaning
from decoders.signal.framer import NO_POSE, Framer
from decoders.signal.frames import Indices
from hal import DOFS, Command, EmgInfo, ProsthesisState, Recording, Scheme
from hal.emg import Array
from hal.kernels import MATRIX, BoundKernel, frame_kernel
from hal.levels import Levels

RMS_PER_SIZE = 1.25  # of Gaussian noise, over its mean absolute value

P = TypeVar("P", bound=Strict)


class Calibrated(ABC, Generic[P]):
    """A decoder that works in 10 ms frames, however the stream is cut. Between frames the last command holds.

    Bad input is made safe before a subclass sees it. A missing sample (NaN, infinite) repeats the channel's last
    one, and a frame that ends with no channel present is a stop. A missing angle repeats the last one, and an angle
    out of range is clipped. Commands are always finite and within -1..1.

    A subclass sets `name`, `Options` and `Parameters`, and writes `calibrate`, `scheme`, `_start` and `_advance`.

    Args:
        parameters: All that calibration found.
        emg: The stream that it was fitted to.
        fit: The calibration's report.
        cleaning: The preprocessing in front of it, if it was calibrated with `+clean`.
        donning: How the electrodes lie now, if it was updated after they were put on again.

    Attributes:
        name: The decoder's, with `+clean` if it has `cleaning`.
        rate_hz: The rate of the stream that it is bound to.
        takes_envelopes: Whether this kind of decoder can work from electrodes that give envelopes.

    Raises:
        ValueError: If the parameters do not fit together.
    """

    name: str
    Options: ClassVar[type[Strict]] = Strict
    Parameters: ClassVar[type[Strict]]
    takes_envelopes: ClassVar[bool] = True

    def __init__(
        self, parameters: P, emg: EmgInfo, fit: Fit, cleaning: Cleaning | None = None, donning: Donning | None = None
    ) -> None:
        self.parameters, self.emg, self.fit, self.cleaning = parameters, emg, fit, cleaning
        self.donning = donning
        if donning and len(donning.order) != len(emg.names):
            raise ValueError(f"its donning is not that of {len(emg.names)} channels")
        self._gains = np.array(donning.gains if donning else [1.0] * len(emg.names))
        if cleaning:
            self.name += CLEAN
        commands = [column for column in self.columns if column.startswith("command_")]
        self._commanded = np.array([DOFS.index(column.removeprefix("command_")) for column in commands], np.int64)
        self._pose = np.zeros((1, len(DOFS)))
        self.bind(emg)
        if {len(fit.rest), len(fit.peak)} not in ({0}, {len(emg.names)}):
            raise ValueError(f"its levels are not those of {len(emg.names)} channels")
        if any(len(pattern.levels) != len(emg.names) for pattern in fit.patterns):
            raise ValueError(f"its patterns are not those of {len(emg.names)} channels")
        # Compile now, not in the control loop.
        self.step(np.zeros((int(0.02 * emg.rate_hz) + 1, len(emg.names))), ProsthesisState())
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
        names = [self._stream.names[column] for column in self._order]
        rest = self.fit.rest or tuple(RMS_PER_SIZE * size for size in self._resting_sizes())
        peak = self.fit.peak or (0.0,) * len(rest)
        return Levels(self.emg, self._as_donned(rest), self._as_donned(peak)).renamed(names)

    @property
    def calibration_patterns(self) -> list[Pattern]:
        """Those of the calibration, on the channels of `calibration_levels`."""
        return [Pattern(cue=pattern.cue, levels=self._as_donned(pattern.levels)) for pattern in self.fit.patterns]

    def donned(self, donning: Donning | None) -> Self:
        """Copy the decoder for electrodes that lie otherwise. `decoders.update` finds out how they lie.

        Args:
            donning: Takes the place of any earlier one; None gives the decoder as it was calibrated.

        Returns:
            The copy, bound to the stream that it was calibrated on.
        """
        return type(self)(self.parameters, self.emg, self.fit, self.cleaning, donning)

    def _as_donned(self, levels: Sequence[float]) -> tuple[float, ...]:
        return tuple(level / gain for level, gain in zip(levels, self._gains.tolist(), strict=False))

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
        self._order = match_channels(self.emg, info)
        if self.donning:
            self._order = [self._order[channel] for channel in self.donning.order]
        self._stream, self.rate_hz = info, info.rate_hz
        self.reset()

    def reset(self) -> None:
        """Forget all past samples."""
        self._framer = Framer(self._stream, self._order)
        self._cleaner = self.cleaning and Cleaner(replace(self.emg, rate_hz=self.rate_hz), self.cleaning)
        self._latest, self._command = np.zeros(len(self.columns)), Command()
        kept = (self._framer.measured, self._commanded, self._latest, np.zeros(len(DOFS)))
        self._make_safe = BoundKernel(_make_safe, kept, (MATRIX,))
        self._start()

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
        self._pose[0] = state[:5]
        for frames in self._framer.cut(samples, self._pose):
            self._outputs(*frames)
        return self._command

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
        rows, outputs = [np.empty(0, np.int64)], [np.empty((0, len(self._latest)))]
        for frames in self._framer.cut(samples, NO_POSE if poses is None else np.atleast_2d(poses)):
            outputs.append(self._outputs(*frames).copy())
            rows.append(self._framer.rows[: len(outputs[-1])].copy())
        return np.concatenate(rows), np.concatenate(outputs)

    def signals(self) -> dict[str, float]:
        """The latest frame's outputs other than commands, by name, in SI units."""
        first = len(self._commanded)
        return dict(zip(self.columns[first:], self._latest[first:].tolist(), strict=True))

    def ignored_channels(self) -> set[str]:
        """The names of the bound stream's channels that cannot affect the present command."""
        ignored = {*self._ignored(), *(self._cleaner.ignored() if self._cleaner else ())}
        used = {column for channel, column in enumerate(self._order) if channel not in ignored}
        return {name for column, name in enumerate(self._stream.names) if column not in used}

    def to_json(self) -> str:
        """The text of its file."""
        return DecoderFile(
            decoder=self.name,
            emg=self.emg,
            fit=self.fit,
            clean=self.cleaning.model_dump(mode="json") if self.cleaning else None,
            donning=self.donning,
            parameters=self.parameters.model_dump(mode="json"),
        ).to_json()

    def _outputs(self, samples: Array, ends: Indices, poses: Array) -> Array:
        if self.donning:
            samples *= self._gains
        if self._cleaner:
            self._cleaner.in_place(samples, ends)
        outputs = np.ascontiguousarray(self._advance(samples, ends, poses), np.float64)
        self._command = tuple.__new__(Command, self._make_safe(outputs))  # in half the time of Command(...)
        return outputs


@frame_kernel
def _make_safe(
    measured: NDArray[np.bool_], dofs: Indices, latest: Array, speeds: Array, outputs: Array
) -> tuple[float, ...]:
    """Clip the commands, or stop where a frame is not sound. Copy the last frame to `latest`, and give its command."""
    if outputs.shape[1] != len(latest) or not 0 < len(outputs) <= len(measured):
        raise ValueError("a decoder must give a row of its columns for each frame")
    for frame in range(len(outputs)):
        sound = measured[frame]
        for d in range(len(dofs)):
            sound &= isfinite(outputs[frame, d])
        for d in range(len(dofs)):
            outputs[frame, d] = min(max(outputs[frame, d], -1.0), 1.0) if sound else 0.0
    for column in range(len(latest)):
        latest[column] = outputs[-1, column]
    for d, dof in enumerate(dofs):
        speeds[dof] = latest[d]
    return speeds[0], speeds[1], speeds[2], speeds[3], speeds[4]
