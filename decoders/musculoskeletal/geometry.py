"""MTU lengths and moment arms from joint angles."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray

from decoders.musculoskeletal.splines import Spline
from decoders.signal.frames import Indices
from hal import DOFS
from hal.emg import Array
from hal.kernels import frame_kernel, subkernel

Paths = NDArray[np.void]

MOST_AXES = len(DOFS)
PATH = np.dtype(
    [(name, "i8") for name in ("axes", "first", "corners")]
    + [(name, "i8", MOST_AXES) for name in ("dof", "intervals", "stride")]
    + [(name, "f8", MOST_AXES) for name in ("low", "per_rad")]
)
"""One spline: where its coefficients and its list of corners start, and then its axes."""


class Geometry:
    """Splines packed for the kernel. A moment arm is -d length / d angle.

    Beyond a spline's range the moment arms stay as at its edge, and the length continues in a straight line.

    Args:
        splines: One for each muscle.

    Attributes:
        arrays: The first four arguments of `geometry_frame`.
    """

    def __init__(self, splines: Sequence[Spline]) -> None:
        paths = np.zeros(len(splines), PATH)
        coefficients: list[float] = []
        corners: list[int] = []
        for path, spline in zip(paths, splines, strict=True):
            path["axes"], path["first"], path["corners"] = len(spline.axes), len(coefficients), len(corners)
            strides = [prod(spline.shape[index + 1 :]) for index in range(len(spline.axes))]
            for index, axis in enumerate(spline.axes):
                path["dof"][index] = DOFS.index(axis.dof)
                path["stride"][index] = strides[index]
                path["intervals"][index] = axis.intervals
                path["low"][index] = axis.low_rad
                path["per_rad"][index] = axis.intervals / (axis.high_rad - axis.low_rad)
            coefficients += spline.coefficients
            corners += map(sum, product(*(range(0, 4 * stride, stride) for stride in strides)))
        scratch = np.zeros((MOST_AXES + 2, 4**MOST_AXES + 8))  # the padding keeps rows out of one cache set
        self.arrays = (paths, np.array(coefficients), np.array(corners, np.int64), scratch)

    def __call__(self, poses: Array) -> tuple[Array, Array]:
        """Evaluate the splines.

        Args:
            poses: Finite radians, shape (frames, 5).

        Returns:
            Lengths of shape (frames, muscles) and moment arms of shape (frames, muscles, 5), in metres.
        """
        poses = np.ascontiguousarray(poses, np.float64).reshape(-1, len(DOFS))
        lengths = np.empty((len(poses), len(self.arrays[0])))
        arms = np.empty((*lengths.shape, len(DOFS)))
        _evaluate(self.arrays, poses, lengths, arms)
        return lengths, arms


@frame_kernel
def geometry_frame(
    paths: Paths, coefficients: Array, corners: Indices, scratch: Array, pose: Array, lengths: Array, arms: Array
) -> None:
    """Fill `lengths` (muscles,) and `arms` (muscles, 5) for one pose.

    The 4^axes coefficients round the pose are gathered in row 0 of `scratch`, and summed away an axis at a time.
    Each axis also leaves its derivative in a new row. The last row holds the position within each knot interval.
    """
    for m in range(len(paths)):
        path = paths[m]
        first, count = path.first, 1
        for axis in range(path.axes):
            position = (pose[path.dof[axis]] - path.low[axis]) * path.per_rad[axis]
            cell = int(min(position, path.intervals[axis] - 1.0)) if position > 0.0 else 0
            scratch[-1, axis] = position - cell
            first += cell * path.stride[axis]
            count *= 4
        for corner in range(count):
            scratch[0, corner] = coefficients[first + corners[path.corners + corner]]
        for axis in range(path.axes):
            t = min(max(scratch[-1, axis], 0.0), 1.0)
            (b0, b1, b2, b3), (d0, d1, d2, d3) = _basis(t)
            scratch[-1, axis] -= t
            count //= 4
            for row in range(axis + 1):
                for i in range(count):
                    c0, c1 = scratch[row, i], scratch[row, i + count]
                    c2, c3 = scratch[row, i + 2 * count], scratch[row, i + 3 * count]
                    scratch[row, i] = b0 * c0 + b1 * c1 + b2 * c2 + b3 * c3
                    if row == 0:
                        scratch[axis + 1, i] = d0 * c0 + d1 * c1 + d2 * c2 + d3 * c3
        lengths[m] = scratch[0, 0]
        for dof in range(MOST_AXES):
            arms[m, dof] = 0.0
        for axis in range(path.axes):
            lengths[m] += scratch[axis + 1, 0] * scratch[-1, axis]
            arms[m, path.dof[axis]] = -scratch[axis + 1, 0] * path.per_rad[axis]


@subkernel
def _basis(t: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The four cubic B-splines that are not zero at `t` in 0..1 of an interval, and their slopes."""
    s = 1.0 - t
    return (
        s**3 / 6,
        2 / 3 - t * t * (1 - t / 2),
        2 / 3 - s * s * (1 - s / 2),
        t**3 / 6,
    ), (
        -s * s / 2,
        t * (1.5 * t - 2),
        s * (2 - 1.5 * s),
        t * t / 2,
    )


@frame_kernel
def _evaluate(arrays: tuple[Paths, Array, Indices, Array], poses: Array, lengths: Array, arms: Array) -> None:
    for frame in range(len(poses)):
        geometry_frame(*arrays, poses[frame], lengths[frame], arms[frame])
