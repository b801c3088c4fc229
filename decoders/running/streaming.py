"""Any decoder over a recording that arrives in pieces, causally and in flat memory."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from decoders.base import Calibrated
from decoders.protocol import Decoder
from decoders.running.supervision import decode, start
from decoders.signal.frames import frame_ends, hold
from hal import DOFS, DecoderFault, EmgBlock, EmgInfo, InputError, ProsthesisState, Recording
from hal.emg import Array
from hal.recording import Names

ROWS_AT_ONCE = 1000
OUTPUTS = ("command_", "moment_", "angle_")


class _Step(NamedTuple):
    """One call of a decoder's `step`, and the time of its last sample."""

    time_s: float
    samples: Array
    state: ProsthesisState


def output_columns(decoder: Decoder) -> list[str]:
    """`time`, then the commands, and the moments or angles and the grasps as far as the decoder has them."""
    if isinstance(decoder, Calibrated):
        names = [name for name in decoder.columns if name.startswith(OUTPUTS)]
    else:
        names = [f"command_{dof}" for dof in DOFS]
    return ["time", *names, *(f"grasp_{grasp}" for grasp in grasps_of(decoder))]


def grasps_of(decoder: object) -> tuple[str, ...]:
    """Those that its scheme says that it chooses among."""
    return tuple(getattr(getattr(decoder, "scheme", None), "grasps", ()))


def decode_chunks(decoder: Decoder, chunks: Iterable[Recording]) -> Iterator[Array]:
    """A row of `output_columns` for each 10 ms frame, at the time of its last sample. Angles are in degrees."""
    later = iter(chunks)
    first = next(later)
    chunks = chain([first], later)
    if isinstance(decoder, Calibrated):
        yield from _decoded(decoder, first.info, chunks)
    else:
        steps = _as_in_the_loop(first.info, chunks)
        yield from _stepped(decoder, first.info, steps)


def replay(decoder: Decoder, info: EmgInfo, steps: Iterable[tuple[Array, ProsthesisState]]) -> Iterator[Array]:
    """As `decode_chunks` for a user's decoder, but with the very calls to `step` that a run made."""

    def timed() -> Iterator[_Step]:
        passed = 0
        for samples, state in steps:
            passed += len(samples)
            time_s = (passed - 1) / info.rate_hz
            yield _Step(time_s, samples, state)

    return _stepped(decoder, info, timed())


def _decoded(decoder: Calibrated[Any], info: EmgInfo, chunks: Iterable[Recording]) -> Iterator[Array]:
    """One of ours takes a whole chunk in one call."""
    decoder.bind(info)
    names = [name for name in decoder.columns if name.startswith(OUTPUTS)]
    grasps = np.array(grasps_of(decoder), object)
    columns = [decoder.columns.index(name) for name in names]
    angles = [name.startswith("angle_") for name in names]
    units = np.where(angles, np.degrees(1), 1.0)
    for chunk in chunks:
        rows, outputs = decoder.decode(chunk.emg, chunk.poses())
        outputs = outputs[:, columns] * units
        yield np.column_stack([chunk.time[rows], outputs, decoder.decoded_grasps[:, None] == grasps])


def labels_of(decoder: Decoder, recording: Recording) -> Names:
    """The `label` of a classifier after each 10 ms frame of a recording; "" where it has none."""
    rows = _rows(decoder, recording.info, _as_in_the_loop(recording.info, [recording]))
    labels = [getattr(decoder, "label", None) for _ in rows]
    return np.array(["" if label is None else str(label) for label in labels], object)


def _as_in_the_loop(info: EmgInfo, chunks: Iterable[Recording]) -> Iterator[_Step]:
    """The chunks, cut into the frames that the control loop would have given."""
    pending = np.empty((0, len(info.names)))  # the start of a frame that the next chunk ends
    pose = np.array(ProsthesisState().pose)
    frames = consumed = 0
    for chunk in chunks:
        waiting = len(pending)
        samples = np.concatenate([pending, chunk.emg])
        passed = consumed + len(samples)
        ends = frame_ends(passed, info.rate_hz, frames) - consumed
        *blocks, pending = np.split(samples, ends)

        last_rows = np.maximum(ends - 1 - waiting, 0)
        times_s = chunk.time[last_rows].tolist()
        poses = hold(chunk.poses()[last_rows], pose)
        for time_s, block, pose in zip(times_s, blocks, poses, strict=True):
            frames += 1
            consumed += len(block)
            state = ProsthesisState(*pose.tolist())
            state = state._replace(time_s=consumed / info.rate_hz)
            yield _Step(time_s, block, state)


def _stepped(decoder: Decoder, info: EmgInfo, steps: Iterable[_Step]) -> Iterator[Array]:
    rows = _rows(decoder, info, steps)
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        table = np.array(batch, np.float64)
        commands = table[:, 1:]
        commands.clip(-1.0, 1.0, out=commands)
        yield table


def _rows(decoder: Decoder, info: EmgInfo, steps: Iterable[_Step]) -> Iterator[tuple[float, ...]]:
    grasps = grasps_of(decoder)
    for number, (time_s, samples, state) in enumerate(steps):
        try:
            if number == 0:
                start(decoder, info)
            command = decode(decoder, EmgBlock(samples), state)
        except DecoderFault as fault:
            raise InputError(f"At {time_s:.2f} s of the recording: {fault}") from fault
        yield time_s, *command, *(grasp == command.grasp for grasp in grasps)
