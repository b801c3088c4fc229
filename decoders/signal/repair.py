"""Doing without a failed channel: its level is inferred from the others."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoders.signal.normalisation import Channel, floors_and_peaks
from hal.emg import Array
from hal.kernels import subkernel

Matrix = Sequence[Sequence[Annotated[float, Field(ge=-1e9, le=1e9)]]]

CHANNEL = np.dtype([("floor", "f8"), ("gain", "f8"), ("level", "f8"), ("failed", "i8"), ("replaced", "i8")])


class RepairState(NamedTuple):
    """The caller sets `level` and `failed` of the `channels`; `repair_frame` sets `replaced`, and fills `normal`."""

    channels: NDArray[np.void]
    stand_ins: Array
    normal: Array


def repair_state(channels: Sequence[Channel], stand_ins: Matrix) -> RepairState:
    """The state at rest. Raises ValueError unless there is a stand-in for each channel, or for none."""
    count = len(channels)
    if len(stand_ins) not in (0, count) or any(len(row) != count + 1 for row in stand_ins):
        raise ValueError(f"there must be no stand-ins, or {count} of {count} weights and an offset")
    packed = np.zeros(count, CHANNEL)
    floors, peaks = floors_and_peaks(channels)
    packed["floor"], packed["gain"] = floors, 1 / (peaks - floors)
    return RepairState(packed, np.array(stand_ins, np.float64).reshape(-1, count + 1), np.zeros(count))


def fit_stand_ins(inputs: Array) -> Array:
    """For each channel, the weights on the others that predict it, by ridge regression; then an offset of zero."""
    moments = inputs.T @ inputs / len(inputs)
    penalty = 0.01 * moments.diagonal().mean() + 1e-12
    precision = np.linalg.inv(moments + penalty * np.eye(len(moments)))
    weights = np.eye(len(precision)) - precision / precision.diagonal()[:, None]
    return np.column_stack([weights, np.zeros(len(weights))]).round(5)


@subkernel
def repair_frame(state: RepairState) -> int:
    """Normalise the levels, with stand-ins for those that failed. Returns the first that was replaced, or -1.

    Stand-ins lean on each other's last values, and settle within a few frames. When half the channels have failed
    there is too little to go on, and all are taken as they are.
    """
    channels, stand_ins, normal = state
    failures, first = 0, -1
    for c in range(len(channels)):
        failures += channels[c].failed
    possible = len(stand_ins) > 0 and 2 * failures < len(channels)
    for c in range(len(channels)):
        channel = channels[c]
        channel.replaced = possible and channel.failed != 0
        if not channel.replaced:
            normal[c] = (channel.level - channel.floor) * channel.gain
    for c in range(len(channels)):
        if channels[c].replaced:
            normal[c] = min(rectified(stand_ins, c, normal), 1.0)
            first = c if first < 0 else first
    return first


@subkernel
def rectified(rows: Array, row: int, inputs: Array) -> float:
    """max(weights . inputs + offset, 0), for a row of weights that ends in its offset."""
    total = rows[row, -1]
    for c in range(rows.shape[1] - 1):
        total += rows[row, c] * inputs[c]
    return max(total, 0.0)
