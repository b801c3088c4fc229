"""Blocks of any length in, whole 10 ms frames out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoders.signal.frames import HIGHEST_POSE, LARGEST_SAMPLE, LOWEST_POSE, Indices
from hal import DOFS, EmgInfo, InputError, ProsthesisState
from hal.emg import Array, frame_end
from hal.kernels import ANY_MATRIX, BoundKernel, frame_kernel, kernel
from hal.motion import FRAME_HZ

MOST_FRAMES = 50  # at once; a longer block is given in several pieces
NO_POSE = np.full((1, len(DOFS)), np.nan)

_frame_end = kernel(frame_end)

CLOCK = np.dtype(
    [
        ("rate_hz", "f8"),
        ("pose", "f8", len(DOFS)),  # the last that was known
        ("frames", "i8"),  # complete so far
        ("passed", "i8"),  # samples so far
        ("filled", "i8"),  # rows of the buffer that hold samples
        ("given", "i8"),  # how many of those belong to frames that have been handed out
    ]
)


class Buffers(NamedTuple):
    """The state of a `Framer`. `ends`, `poses`, `rows` and `measured` have a row for each frame of a piece."""

    clock: NDArray[np.void]
    columns: Indices
    last: Array
    samples: Array
    ends: Indices
    poses: Array
    rows: Indices
    measured: NDArray[np.bool_]


class Framer:
    """Cuts a stream into frames, so that what follows does not depend on how the stream arrived.

    A missing sample (NaN, infinite, over 1e12) repeats its channel's last one. A missing angle repeats the last one,
    and an angle out of range is clipped.

    Args:
        info: The stream.
        columns: Those of the stream to keep, in the order wanted; by default all.

    Attributes:
        rows: For each frame of the latest piece, the row of the block on which it ended.
        measured: For each of them, whether its last sample had any channel present.

    Raises:
        InputError: If the stream has no such column.
    """

    def __init__(self, info: EmgInfo, columns: Sequence[int] | None = None) -> None:
        self._width = len(info.names)
        kept = np.array(range(self._width) if columns is None else columns, np.int64)
        if ((kept < 0) | (kept >= self._width)).any():
            raise InputError(f"The stream has columns 0 to {self._width - 1}, but {columns} were asked for.")
        clock = np.zeros(1, CLOCK)
        clock["rate_hz"], clock["pose"] = info.rate_hz, ProsthesisState().pose
        self._samples = np.zeros((int((MOST_FRAMES + 1) * info.rate_hz / FRAME_HZ) + 2, len(kept)))
        room = MOST_FRAMES + 1  # just under 100 Hz, one sample can end two frames
        self._ends, self._poses = np.zeros(room, np.int64), np.zeros((room, len(DOFS)))
        self.rows, self.measured = np.zeros(room, np.int64), np.zeros(room, np.bool_)
        last = np.zeros(len(kept))
        buffers = Buffers(clock, kept, last, self._samples, self._ends, self._poses, self.rows, self.measured)
        self._fill = BoundKernel(_fill, (buffers,), (ANY_MATRIX, ANY_MATRIX, numba.int64))

    def cut(self, samples: ArrayLike, poses: Array = NO_POSE) -> Iterator[tuple[Array, Indices, Array]]:
        """Continue the stream with a block.

        Args:
            samples: Shape (n, channels), for any n.
            poses: Radians in the order of `DOFS`, shape (n, 5) or (1, 5); by default the last pose, at first neutral.

        Yields:
            The frames that the block completes, as `samples, ends, poses`. Frame k ends before row `ends[k]` of
            `samples`, and has the pose `poses[k]`. The arrays are used again for the next piece.

        Raises:
            InputError: If the samples or the poses have another shape.
        """
        block, poses = np.asarray(samples, np.float64), np.asarray(poses, np.float64)
        if not block.size:
            return
        length, row = len(block) if block.ndim else 0, 0
        if block.shape != (length, self._width):
            raise InputError(
                f"The decoder takes samples by {self._width} channels, but got shape {block.shape}. "
                "Call bind(info) to tell it about another stream."
            )
        if poses.shape != (1, 5) and poses.shape != (length, 5):
            raise InputError(f"Poses of shape {poses.shape} do not suit {length} samples. Give 5 angles for each.")
        while row < length:
            row, frames, used = self._fill(block, poses, row)
            if frames:
                yield self._samples[:used], self._ends[:frames], self._poses[:frames]


@frame_kernel
def _fill(buffers: Buffers, block: Array, poses: Array, row: int) -> tuple[int, int, int]:
    """Take `block` from `row` on, until it ends or the buffers are full. Returns the next row, frames and samples."""
    clock, samples, last = buffers.clock[0], buffers.samples, buffers.last
    if clock.given:
        clock.filled -= clock.given
        for i in range(clock.filled):
            for c in range(len(last)):
                samples[i, c] = samples[clock.given + i, c]
        clock.given = 0
    frames, due = 0, _frame_end(clock.frames, clock.rate_hz)
    while row < len(block) and frames < MOST_FRAMES:
        measured, filled = False, clock.filled
        for c in range(len(last)):
            value = block[row, buffers.columns[c]]
            if abs(value) <= LARGEST_SAMPLE:
                last[c], measured = value, True
            samples[filled, c] = last[c]
        clock.filled += 1
        clock.passed += 1
        while due <= clock.passed:
            for d in range(len(LOWEST_POSE)):
                angle = poses[min(row, len(poses) - 1), d]
                if abs(angle) <= LARGEST_SAMPLE:
                    clock.pose[d] = min(max(angle, LOWEST_POSE[d]), HIGHEST_POSE[d])
                buffers.poses[frames, d] = clock.pose[d]
            clock.given = buffers.ends[frames] = clock.filled - (clock.passed - due)
            buffers.rows[frames], buffers.measured[frames] = row, measured
            frames += 1
            clock.frames += 1
            due = _frame_end(clock.frames, clock.rate_hz)
        row += 1
    return row, frames, clock.given


@kernel
def check_frames(samples: Array, ends: Indices, channels: int) -> None:
    """Kernels do not check their indices, so each public stage first calls this."""
    start = 0
    for end in ends:
        if not start <= end <= len(samples):
            raise ValueError("the ends of the frames must rise, and lie within the samples")
        start = end
    if samples.shape[1] != channels:
        raise ValueError("the samples have another number of channels than this stage was made for")
