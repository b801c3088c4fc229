"""What stands round a recipe while it runs: whole, sound frames go in, and safe commands come out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from math import isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.aids import Aids, Restraint, Standby
from decoders.control.grasp_choice import NONE, Choose
from decoders.saved import Donning
from decoders.signal.channels import match_channels
from decoders.signal.cleaner import Cleaner
from decoders.signal.framer import NO_POSE, Framer
from decoders.signal.frames import Indices
from hal import DOFS, GRASPS, Command, EmgInfo, ProsthesisState
from hal.emg import Array
from hal.kernels import MATRIX, BoundKernel, frame_kernel
from hal.motion import as_command

Advance = Callable[[Array, Indices, Array], Array]
"""A recipe's work: from samples, the ends of their frames and the poses, to a row of outputs for each frame."""

_NAMES = np.array([*GRASPS, ""], object)  # `NONE` is the last


class Spare(NamedTuple):
    """A recipe that was calibrated without one channel. `restart` makes it forget its past, and takes the stream."""

    advance: Advance
    restart: Callable[[EmgInfo], None]


class Harness:
    """All the state of a `Calibrated` that is not its recipe's. Call `bind` and `reset` before the first step.

    Args:
        emg: The stream of the calibration.
        columns: The recipe's outputs, with the commands first.
        aids: The preprocessing and the other aids, if there are any.
        donning: How the electrodes lie now, if they were put on again.
        spares: One for each channel, or none.

    Attributes:
        choose: The stage that chooses grasps, if there is one. Set it after each `reset`.
        grasps: For each frame of the last `decode`, the grasp that was chosen, or "".

    Raises:
        ValueError: If the donning or the spares are for another number of channels.
    """

    def __init__(
        self,
        emg: EmgInfo,
        columns: Sequence[str],
        aids: Aids | None,
        donning: Donning | None,
        spares: Sequence[Spare],
    ) -> None:
        channels = len(emg.names)
        if donning and len(donning.order) != channels:
            raise ValueError(f"its donning is not that of {channels} channels")
        if len(spares) not in (0, channels):
            raise ValueError(f"its spares are not those of {channels} channels")
        self.emg = emg
        self.aids = aids
        self._spares = spares
        self.donning = donning
        self._gains = np.array(donning.gains) if donning else np.ones(channels)
        self._columns = tuple(columns)
        self._dofs = tuple(name.removeprefix("command_") for name in columns if name.startswith("command_"))
        self._commanded = np.array([DOFS.index(dof) for dof in self._dofs], np.int64)
        self._pose = np.zeros((1, len(DOFS)))
        self._angles: tuple[float, ...] = ()
        self.choose: Choose | None = None
        self.grasps = _NAMES[:0]

    def bind(self, stream: EmgInfo) -> None:
        """Find the calibrated channels in a stream. Raises InputError if it lacks one."""
        order = match_channels(self.emg, stream)
        if self.donning:
            order = [order[channel] for channel in self.donning.order]
        self._stream = stream
        self._order = order

    def reset(self) -> None:
        """Forget all past samples."""
        calibrated = replace(self.emg, rate_hz=self._stream.rate_hz)
        self._framer = Framer(self._stream, self._order)
        aids = self.aids
        self._cleaner = Cleaner(calibrated, aids) if aids else None
        self._restraint = Restraint(aids, self._dofs) if aids and (aids.dead_zone or aids.lock) else None
        self._standby = Standby(self._spares)
        self._latest = np.zeros(len(self._columns))
        self._command = Command()
        state = (self._framer.measured, self._commanded, self._latest, np.zeros(len(DOFS)))
        self._make_safe = BoundKernel(_make_safe, state, (MATRIX,))

    def step(self, advance: Advance, samples: Array, state: ProsthesisState) -> Command:
        """The command of the last whole frame."""
        if (angles := tuple(state[:5])) != self._angles:  # filling an array is slow
            self._pose[0] = self._angles = angles
        for frames, ends, poses in self._framer.cut(samples, self._pose):
            self._outputs(advance, frames, ends, poses)
        return self._command

    def decode(self, advance: Advance, samples: Array, poses: Array | None) -> tuple[Indices, Array]:
        """The row of `samples` on which each frame ends, and the frames' outputs."""
        poses = NO_POSE if poses is None else np.atleast_2d(poses)
        rows = [np.empty(0, np.int64)]
        outputs = [np.empty((0, len(self._columns)))]
        grasps = [_NAMES[:0]]
        for piece in self._framer.cut(samples, poses):
            found = self._outputs(advance, *piece)
            outputs.append(found.copy())
            rows.append(self._framer.rows[: len(found)].copy())
            grasps.append(_NAMES[self._chosen if self.choose else np.full(len(found), NONE)])
        self.grasps = np.concatenate(grasps)
        return np.concatenate(rows), np.concatenate(outputs)

    def signals(self) -> dict[str, float]:
        """The latest frame's outputs other than commands."""
        first = len(self._commanded)
        values = self._latest[first:].tolist()
        return dict(zip(self._columns[first:], values, strict=True))

    def names(self) -> list[str]:
        """What the bound stream calls each calibrated channel."""
        return [self._stream.names[column] for column in self._order]

    def unused(self, ignored: Collection[int]) -> set[str]:
        """The names of the stream's channels that have no effect, if the recipe ignores these calibrated ones."""
        ignored = set(ignored)
        if self._cleaner:
            ignored.update(self._cleaner.ignored())
        used = {column for channel, column in enumerate(self._order) if channel not in ignored}
        return {name for column, name in enumerate(self._stream.names) if column not in used}

    def as_donned(self, levels: Sequence[float]) -> tuple[float, ...]:
        """Levels of the calibration, as the electrodes would measure them now."""
        gains = self._gains.tolist()
        return tuple(level / gain for level, gain in zip(levels, gains, strict=False))

    def _outputs(self, advance: Advance, samples: Array, ends: Indices, poses: Array) -> Array:
        if self.donning:
            samples *= self._gains
        if self._cleaner:
            self._cleaner.in_place(samples, ends)
        outputs = np.ascontiguousarray(advance(samples, ends, poses), np.float64)
        if self._spares and self._cleaner:
            self._stand_in(self._cleaner.replaced, samples, ends, poses, outputs)
        if self._restraint:
            self._make_safe(outputs)  # or the lock would clip an infinite command to full speed
            commands = outputs[:, : len(self._dofs)]
            commands[:] = self._restraint.advance(np.ascontiguousarray(commands), poses)
        if self.choose:
            self._chosen = self.choose(samples, ends, poses, outputs)
        self._command = as_command(self._make_safe(outputs))
        if self.choose and self._chosen[-1] != NONE and self._framer.measured[len(ends) - 1]:
            self._command = self._command.with_grasp(GRASPS[self._chosen[-1]])
        return outputs

    def _restart(self, spare: Spare) -> None:
        spare.restart(replace(self.emg, rate_hz=self._stream.rate_hz))

    def _stand_in(self, replaced: Indices, samples: Array, ends: Indices, poses: Array, outputs: Array) -> None:
        """Where a frame has lost a channel, put the outputs of that channel's spare in its place."""
        start = 0
        for frame, end in enumerate(ends.tolist()):
            decides = self._standby.see(replaced[frame], self._restart)
            if spare := self._standby.running:
                (found,) = spare.advance(samples[start:end], np.array([end - start]), poses[frame : frame + 1])
                if decides:
                    outputs[frame] = found
            start = end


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
