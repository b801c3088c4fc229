"""Any decoder over a recording that arrives in pieces, causally and in flat memory."""

from collections.abc import Iterable, Iterator
from math import isfinite

import numpy as np

from decoders.base import Calibrated
from decoders.frames import frame_ends, hold
from decoders.protocol import Decoder
from hal import DOFS, Command, InputError, ProsthesisState, Recording
from hal.emg import Array


def output_columns(decoder: Decoder) -> list[str]:
    """`time`, then the commands, and the moments or angles as far as the decoder has them."""
    if isinstance(decoder, Calibrated):
        return ["time", *(name for name in decoder.columns if name.startswith(("command_", "moment_", "angle_")))]
    return ["time", *(f"command_{dof}" for dof in DOFS)]


def decode_chunks(decoder: Decoder, chunks: Iterable[Recording]) -> Iterator[Array]:
    """A row of `output_columns` for each 10 ms frame, at the time of its last sample. Angles are in degrees."""
    stepper = None
    for number, chunk in enumerate(chunks):
        if number == 0:
            if hasattr(decoder, "bind"):
                decoder.bind(chunk.info)
            stepper = decoder if isinstance(decoder, Calibrated) else _Stepper(decoder, chunk)
        if stepper and len(chunk.time):
            rows, outputs = stepper.decode(chunk.emg, chunk.poses())
            if isinstance(decoder, Calibrated):
                names = output_columns(decoder)[1:]
                units = [np.degrees(1) if name.startswith("angle_") else 1.0 for name in names]
                outputs = outputs[:, [decoder.columns.index(name) for name in names]] * units
            yield np.column_stack([chunk.time[rows], outputs])


class _Stepper:
    """Feeds a user's decoder a frame at a time, as the control loop would."""

    def __init__(self, decoder: Decoder, first: Recording) -> None:
        self._decoder, self._rate_hz = decoder, first.info.rate_hz
        self._pending, self._pose = first.emg[:0], np.array(ProsthesisState().pose)
        self._frames = self._consumed = 0

    def decode(self, samples: Array, poses: Array) -> tuple[Array, Array]:
        waiting, samples = len(self._pending), np.concatenate([self._pending, samples])
        ends = frame_ends(self._consumed + len(samples), self._rate_hz, self._frames) - self._consumed
        *blocks, self._pending = np.split(samples, ends)
        rows = np.maximum(ends - 1 - waiting, 0)
        commands = np.empty((len(ends), len(DOFS)))
        for frame, (block, pose) in enumerate(zip(blocks, hold(poses[rows], self._pose), strict=True)):
            self._pose = pose
            commands[frame] = self._step(block)
        return rows, commands

    def _step(self, block: Array) -> Command:
        self._consumed += len(block)
        time_s = self._consumed / self._rate_hz
        try:
            if not self._frames:
                self._decoder.reset()
            command = self._decoder.step(block, ProsthesisState(*self._pose.tolist(), time_s=time_s))
            sound = isinstance(command, Command) and isfinite(sum(command))
        except Exception as error:
            raise InputError(f"The decoder failed at {time_s:.2f} s with {type(error).__name__}: {error}") from error
        if not sound:
            raise InputError(f"At {time_s:.2f} s the decoder gave {command!r:.200}; it must give a finite hal.Command.")
        self._frames += 1
        return command
