"""Any decoder over a recording that arrives in pieces, causally and in flat memory."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from decoders.base import Calibrated
from decoders.protocol import Decoder
from decoders.running.supervision import decode, start
from decoders.signal.frames import frame_ends, hold
from hal import DOFS, DecoderFault, EmgBlock, EmgInfo, InputError, ProsthesisState, Recording
from hal.emg import Array

ROWS_AT_ONCE = 1000


def output_columns(decoder: Decoder) -> list[str]:
    """`time`, then the commands, and the moments or angles as far as the decoder has them."""
    if isinstance(decoder, Calibrated):
        return ["time", *(name for name in decoder.columns if name.startswith(("command_", "moment_", "angle_")))]
    return ["time", *(f"command_{dof}" for dof in DOFS)]


def decode_chunks(decoder: Decoder, chunks: Iterable[Recording]) -> Iterator[Array]:
    """A row of `output_columns` for each 10 ms frame, at the time of its last sample. Angles are in degrees."""
    first = next(rest := iter(chunks))
    if not isinstance(decoder, Calibrated):
        yield from _stepped(decoder, first.info, _frames(first, rest))
        return
    decoder.bind(first.info)
    names = output_columns(decoder)[1:]
    columns = [decoder.columns.index(name) for name in names]
    units = [np.degrees(1) if name.startswith("angle_") else 1.0 for name in names]
    for chunk in chain([first], rest):
        rows, outputs = decoder.decode(chunk.emg, chunk.poses())
        yield np.column_stack([chunk.time[rows], outputs[:, columns] * units])


def replay(decoder: Decoder, info: EmgInfo, steps: Iterable[tuple[Array, ProsthesisState]]) -> Iterator[Array]:
    """As `decode_chunks` for a user's decoder, but with the very calls to `step` that a run made."""

    def timed() -> Iterator[tuple[float, Array, ProsthesisState]]:
        passed = 0
        for samples, state in steps:
            passed += len(samples)
            yield (passed - 1) / info.rate_hz, samples, state

    return _stepped(decoder, info, timed())


def _frames(first: Recording, rest: Iterator[Recording]) -> Iterator[tuple[float, Array, ProsthesisState]]:
    """Each frame's time, samples and state, as the control loop would have given them."""
    pending, pose = first.emg[:0], np.array(ProsthesisState().pose)
    frames = consumed = 0
    for chunk in chain([first], rest):
        waiting, samples = len(pending), np.concatenate([pending, chunk.emg])
        ends = frame_ends(consumed + len(samples), chunk.info.rate_hz, frames) - consumed
        *blocks, pending = np.split(samples, ends)
        rows = np.maximum(ends - 1 - waiting, 0)
        poses = hold(chunk.poses()[rows], pose)
        for time_s, block, pose in zip(chunk.time[rows].tolist(), blocks, poses, strict=True):
            frames, consumed = frames + 1, consumed + len(block)
            state = ProsthesisState(*pose.tolist())
            yield time_s, block, state._replace(time_s=consumed / chunk.info.rate_hz)


def _stepped(
    decoder: Decoder, info: EmgInfo, frames: Iterator[tuple[float, Array, ProsthesisState]]
) -> Iterator[Array]:
    def row(number: int, time_s: float, samples: Array, state: ProsthesisState) -> tuple[float, ...]:
        try:
            if number == 0:
                start(decoder, info)
            command = decode(decoder, EmgBlock(samples), state)
        except DecoderFault as fault:
            raise InputError(f"At {time_s:.2f} s of the recording: {fault}") from fault
        return time_s, *(min(max(speed, -1.0), 1.0) for speed in command)

    rows = (row(number, *frame) for number, frame in enumerate(frames))
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        yield np.array(batch, np.float64)
