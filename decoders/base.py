"""What all built-in decoders share: framing, binding to a stream, safety against bad input, and saving."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import isfinite
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from decoders.channels import match_channels
from decoders.frames import HIGHEST_POSE, LARGEST_SAMPLE, LOWEST_POSE, Indices, frame_ends, hold, present
from decoders.protocol import Progress
from decoders.saved import DecoderFile, Fit, Strict
from hal import DOFS, Command, EmgInfo, InputError, ProsthesisState, Recording, Scheme
from hal.emg import Array, frame_end

P = TypeVar("P", bound=Strict)


class Calibrated(ABC, Generic[P]):
    """A decoder that works in 10 ms frames, however the stream is cut. Between frames the last command holds.

    Bad input is made safe before a subclass sees it. A missing sample (NaN, infinite) repeats the channel's last
    one, and a frame that ends with no channel present is a stop. A missing angle repeats the last one, and an angle
    out of range is clipped. Commands are always finite and within -1..1.

    A subclass sets `name`, `Options` and `Parameters`, and writes `calibrate`, `scheme`, `_start` and `_advance`.

    Attributes:
        parameters: All that calibration found.
        emg: The stream that it was fitted to.
        fit: The calibration's report.
        rate_hz: The rate of the stream that it is bound to.
    """

    name: ClassVar[str]
    Options: ClassVar[type[Strict]] = Strict
    Parameters: ClassVar[type[Strict]]

    def __init__(self, parameters: P, emg: EmgInfo, fit: Fit) -> None:
        self.parameters = parameters
        self.emg = emg
        self.fit = fit
        self._commanded = [DOFS.index(column[8:]) for column in self.columns if column.startswith("command_")]
        self.bind(emg)

    @classmethod
    @abstractmethod
    def calibrate(cls, recordings: Sequence[Recording], options: Any, progress: Progress) -> Self:
        """Fit to recordings. `options` is an instance of `Options`."""

    @property
    @abstractmethod
    def scheme(self) -> Scheme:
        """How the decoder is operated, and its DOFs."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The outputs: every `command_<dof>` first, then any `moment_<dof>`, `angle_<dof>`, `activation_<muscle>`."""
        return tuple(f"command_{dof}" for dof in self.scheme.dofs)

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

    def bind(self, info: EmgInfo) -> None:
        """Adopt a stream's rate and channel order, and reset. Channels that were not calibrated are ignored."""
        order = match_channels(self.emg, info)
        self._order = None if order == list(range(len(info.names))) else order
        self._width = len(info.names)
        self.rate_hz = info.rate_hz
        self.reset()

    def reset(self) -> None:
        self._frames = self._consumed = 0
        self._pending = np.empty((0, len(self.emg.names)))
        self._last_sample = np.zeros(len(self.emg.names))
        self._last_pose = np.array(ProsthesisState().pose)
        self._latest = np.zeros(len(self.columns))
        self._commands, self._command = self._latest[: len(self._commanded)], Command()
        self._one_end, self._one_pose = np.zeros(1, np.int64), np.zeros((1, len(DOFS)))
        self._start()

    def step(self, samples: Array, state: ProsthesisState) -> Command:
        """The usual block is one whole frame of sound samples, and takes a short way. Any other goes to `decode`."""
        due = frame_end(self._frames, self.rate_hz) - self._consumed
        if type(samples) is np.ndarray and samples.shape == (due, self._width) and due and not len(self._pending):
            block = samples if self._order is None else samples.take(self._order, axis=1)
            if block.dtype != self._latest.dtype or not block.flags.carray:
                block = np.array(block, np.float64, order="C")
            self._one_end[0], self._one_pose[0] = due, state[:5]
            if self._advance_one(block):
                self._frames += 1
                self._consumed += due
                return self._obey()
        self.decode(samples, np.array(state.pose))
        return self._command

    def decode(self, samples: Array, poses: Array | None = None) -> tuple[Indices, Array]:
        """Continue the stream with a block, and give every frame that it completes.

        Args:
            samples: Shape (n, channels).
            poses: Radians in the order of `DOFS`, shape (n, 5) or (5,); by default the last pose, at first neutral.

        Returns:
            The row of `samples` on which each frame ends, and the outputs, shape (frames, len(columns)).
        """
        waiting = len(self._pending)
        samples = np.concatenate([self._pending, self._checked(samples)]) if waiting else self._checked(samples)
        ends = frame_ends(self._consumed + len(samples), self.rate_hz, self._frames) - self._consumed
        used = int(ends[-1]) if len(ends) else 0
        self._pending = samples[used:].copy()
        if not len(ends):
            return ends, np.empty((0, len(self._latest)))
        rows = np.maximum(ends - 1 - waiting, 0)
        poses = self._last_pose if poses is None else np.asarray(poses, np.float64)
        poses = poses[rows] if poses.ndim == 2 else poses[None].repeat(len(ends), axis=0)
        poses = hold(poses, self._last_pose).clip(LOWEST_POSE, HIGHEST_POSE)
        finite = np.ascontiguousarray(hold(samples[:used], self._last_sample))
        outputs = self._advance(finite, ends, poses) if used else np.zeros((len(ends), len(self._latest)))
        commands = outputs[:, : len(self._commanded)]
        usable = present(samples[np.maximum(ends - 1, 0)]).any(axis=1) & np.isfinite(commands).all(axis=1)
        commands[:] = np.where(usable.reshape(-1, 1), commands.clip(-1.0, 1.0), 0.0)
        self._frames += len(ends)
        self._consumed += used
        self._last_pose[:], self._latest[:] = poses[-1], outputs[-1]
        if used:
            self._last_sample[:] = finite[-1]
        self._obey()
        return rows, outputs

    def signals(self) -> dict[str, float]:
        """The latest frame's outputs other than commands, in SI units."""
        first = len(self._commanded)
        return dict(zip(self.columns[first:], self._latest[first:].tolist(), strict=True))

    def to_json(self) -> str:
        parameters = self.parameters.model_dump(mode="json")
        return DecoderFile(decoder=self.name, emg=self.emg, fit=self.fit, parameters=parameters).to_json()

    def _advance_one(self, block: Array) -> bool:
        """Decode the frame of `_one_end` and `_one_pose` into `_latest`; or, if anything is missing, return False."""
        if not (np.abs(block).max() <= LARGEST_SAMPLE and np.abs(self._one_pose).max() <= LARGEST_SAMPLE):
            return False
        poses = np.minimum(np.maximum(self._one_pose, LOWEST_POSE), HIGHEST_POSE)
        self._latest[:] = self._advance(block, self._one_end, poses)[0]
        self._last_sample[:], self._last_pose[:] = block[-1], poses[0]
        speeds = self._commands.tolist()
        self._commands[:] = [min(max(speed, -1.0), 1.0) for speed in speeds] if isfinite(sum(speeds)) else 0.0
        return True

    def _obey(self) -> Command:
        speeds = [0.0] * len(DOFS)
        for dof, speed in zip(self._commanded, self._commands.tolist(), strict=True):
            speeds[dof] = speed
        self._command = Command._make(speeds)
        return self._command

    def _checked(self, samples: Array) -> Array:
        samples = np.asarray(samples, np.float64)
        if not samples.size:
            return self._pending[:0]
        if samples.ndim != 2 or samples.shape[1] != self._width:
            raise InputError(
                f"The decoder takes samples by {self._width} channels, but got shape {samples.shape}. "
                "Call bind(info) to tell it about another stream."
            )
        return samples if self._order is None else samples[:, self._order]
