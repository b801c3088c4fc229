"""Amplitudes to the muscle model's inputs: normalise, stand in for failed channels, take off tone, detect patterns."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from decoders.nms.carrying import carrying_frame, pack_carrying
from decoders.nms.parameters import Parameters
from hal.emg import Array

FLOOR, GAIN, LEVEL, FAILED, NORMAL = range(5)


def pack_inputs(saved: Parameters) -> tuple[NDArray[Any], ...]:
    """The arguments of `inputs_frame`. The caller fills the rows `LEVEL` and `FAILED` of the first."""
    width = len(saved.channels) + 1
    channels = np.array([(c.floor, 1 / (c.peak - c.floor), 0, 0, 0) for c in saved.channels]).T.copy()
    stand_ins, patterns = (np.array(rows, np.float64).reshape(-1, width) for rows in (saved.stand_ins, saved.patterns))
    return (
        channels,
        stand_ins,
        *pack_carrying(saved.carrying, len(saved.channels)),
        patterns,
        np.zeros(len(saved.limb.model.inputs)),
    )


def fit_stand_ins(inputs: Array) -> Array:
    """For each channel, the ridge regression that predicts it from the others: shape (channels, channels + 1)."""
    covariance = np.atleast_2d(np.cov(inputs.T))
    precision = np.linalg.inv(covariance + (0.01 * covariance.diagonal().mean() + 1e-12) * np.eye(len(covariance)))
    weights = np.eye(len(precision)) - precision / precision.diagonal()[:, None]
    return np.column_stack([weights, np.zeros(len(weights))])


@njit(cache=True, error_model="numpy", inline="always")
def inputs_frame(
    channels: Array, stand_ins: Array, carry: NDArray[np.void], minima: Array, patterns: Array, inputs: Array
) -> None:
    """Fill `inputs`: first the channels, then the patterns.

    Several failed channels lean on each other's last values, and settle within a few frames. When most have failed
    there is too little to go on, and all are taken as they are: silent.
    """
    count = channels.shape[1]
    repair = len(stand_ins) > 0 and 2 * channels[FAILED].sum() < count
    normal = channels[NORMAL]
    for c in range(count):
        if not (repair and channels[FAILED, c]):
            normal[c] = (channels[LEVEL, c] - channels[FLOOR, c]) * channels[GAIN, c]
    for c in range(count):
        if repair and channels[FAILED, c]:
            normal[c] = min(_rectified(stand_ins, c, normal), 1.0)
        inputs[c] = normal[c]
    if len(carry):
        carrying_frame(carry, minima, normal, inputs)
    for p in range(len(patterns)):
        inputs[count + p] = _rectified(patterns, p, inputs)


@njit(cache=True, error_model="numpy", inline="always")
def _rectified(rows: Array, row: int, inputs: Array) -> float:
    total = rows[row, -1]
    for c in range(rows.shape[1] - 1):
        total += rows[row, c] * inputs[c]
    return max(total, 0.0)
