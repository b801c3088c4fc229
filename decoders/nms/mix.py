"""The channel mix: a signed matrix and offsets from inputs to excitations, fitted through the muscle model."""

from typing import NamedTuple

import numpy as np

from decoders.protocol import Progress
from hal.emg import Array

MOST_COMPONENTS = 16  # a grid's channels are mixed through this many principal components


class Examples(NamedTuple):
    """Steady frames, in which a muscle's moment is its activation times a known capacity.

    Attributes:
        inputs: Shape (n, channels).
        capacity: Nm at full activation, in the frame's pose and motion: shape (n, muscles, DOFs).
        targets: Commands, shape (n, DOFs).
        weights: What each frame counts for, shape (n,).
    """

    inputs: Array
    capacity: Array
    targets: Array
    weights: Array


def fit_mix(
    examples: Examples,
    start: Array,
    shape: float,
    full_nm: Array,
    pull: float,
    effort: float,
    steps: int = 25,
    progress: Progress = lambda share: None,
) -> Array:
    """Levenberg-Marquardt on the mix, of shape (muscles, channels + 1) with the offsets last.

    Minimises the sum over DOFs of 1 - R^2, plus `pull` times the squared change of the weights from `start`, plus
    `effort` times the mean sum of squared activations, which keeps antagonists from cancelling each other.
    `full_nm` is the moment of a full command, shape (2, DOFs), the negative direction first.
    """
    inputs = np.column_stack([examples.inputs, np.ones(len(examples.inputs))])
    basis = np.eye(inputs.shape[1])
    if inputs.shape[1] > MOST_COMPONENTS + 1:
        components = np.linalg.eigh(examples.inputs.T @ examples.inputs)[1][:, -MOST_COMPONENTS:]
        basis = np.column_stack([basis[:, :-1] @ components, basis[:, -1]])
    reduced, started = inputs @ basis, inputs @ start.T
    share = examples.weights / examples.weights.sum()
    scale = np.sqrt(share)[:, None] / (examples.targets.std(axis=0) + 1e-9)
    muscles, width = len(start), basis.shape[1]
    pulls = np.tile(np.r_[np.full(width - 1, pull), 1e-9], muscles)

    def evaluate(change: Array) -> tuple[float, Array, Array, Array, Array]:
        drive = started + reduced @ change.reshape(muscles, width).T
        activation = np.expm1(shape * drive.clip(0, 1)) / np.expm1(shape)
        moments = (activation[:, None] @ examples.capacity)[:, 0]
        gain = np.where(moments < 0, 1 / full_nm[0], 1 / full_nm[1])
        commands = moments * gain
        enough = (np.abs(commands) > 1) & (commands * examples.targets >= np.abs(commands))  # full speed either way
        misses = np.where(enough, 0.0, commands - examples.targets) * scale
        cost = (misses**2).sum() + effort * share @ (activation**2).sum(axis=1) + pulls @ change**2
        slope = ((drive > 0) & (drive < 1)) * shape * (activation + 1 / np.expm1(shape))
        return cost, misses, activation, slope, gain * scale * ~enough

    change, damping = np.zeros(muscles * width), 1e-3
    cost, misses, activation, slope, gain = evaluate(change)
    pairs, upper = np.triu_indices(width), np.triu_indices(muscles)
    products = (reduced[:, pairs[0]] * reduced[:, pairs[1]]).astype(np.float32)
    for step in range(steps):
        progress(step / steps)
        by_drive = examples.capacity * slope[:, :, None] * gain[:, None, :]
        pressure = (by_drive @ misses[:, :, None])[:, :, 0] + effort * share[:, None] * activation * slope
        gradient = (pressure.T @ reduced).ravel() + pulls * change
        by_drive = by_drive.astype(np.float32)
        coupling = by_drive @ by_drive.transpose(0, 2, 1)
        coupling[:, np.arange(muscles), np.arange(muscles)] += effort * share[:, None] * slope**2
        blocks = coupling[:, upper[0], upper[1]].T @ products
        hessian = blocks[_symmetric(muscles)[:, None, :, None], _symmetric(width)[None, :, None, :]]
        hessian = hessian.reshape(len(change), -1) + np.diag(pulls)
        for _ in range(8):
            trial = change - np.linalg.solve(hessian + damping * np.eye(len(change)), gradient)
            result = evaluate(trial)
            if result[0] < cost:
                break
            damping *= 5
        else:
            break
        gained, change, damping = cost - result[0], trial, damping / 4
        cost, misses, activation, slope, gain = result
        if gained < 2e-4 * cost:
            break
    return start + change.reshape(muscles, width) @ basis.T


def _symmetric(size: int) -> Array:
    """For each element of a symmetric matrix, its place in the packed upper triangle."""
    places = np.zeros((size, size), np.int64)
    places[np.triu_indices(size)] = np.arange(size * (size + 1) // 2)
    return np.maximum(places, places.T)
