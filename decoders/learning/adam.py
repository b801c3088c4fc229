"""The one trainer: Adam on small batches, in single precision."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hal.emg import Array

SINGLE: Any = np.float32  # typed loosely: everything here works in either precision
BATCH = 256
RATE = 0.01
WARM_UP = 50  # steps over which the rate rises; from there it falls to zero


def minimise(
    gradients: Callable[..., Sequence[Array]],
    start: Sequence[Array],
    examples: int,
    steps: int,
    decay: float,
    rng: np.random.Generator,
) -> list[Array]:
    """Descend from the weights `start`, and return those at the end.

    Args:
        gradients: Takes a slice of the examples, then the weights; gives the cost's gradient by each of them.
        start: Arrays of any shapes.
        examples: How many there are. They must be in random order, because a batch is a run of them.
        steps: How many batches.
        decay: The cost of the weights is `decay` |w|^2 / 2.
        rng: Chooses the batches.
    """
    vector = _joined(start).astype(SINGLE)
    weights = _views(vector, start)
    momentum = np.zeros_like(vector)
    power = np.zeros_like(vector)
    first_rows = rng.integers(max(examples - BATCH, 1), size=steps)

    for step, row in enumerate(first_rows.tolist()):
        batch = slice(row, row + BATCH)
        gradient = _joined(gradients(batch, *weights))
        gradient = gradient + decay * vector
        momentum += 0.1 * (gradient - momentum)
        power += 0.01 * (gradient**2 - power)

        rising = (step + 1) / WARM_UP
        falling = 1 - step / steps
        rate = RATE * min(rising, falling)
        vector -= rate * momentum / (np.sqrt(power) + 1e-8)
        vector[np.abs(vector) < 1e-7] = 0  # decay would go on into subnormal numbers, which are slow
    return weights


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


def _views(vector: Array, parts: Sequence[Array]) -> list[Array]:
    """Arrays shaped like `parts`, which change along with `vector`."""
    views = []
    for part in parts:
        piece, vector = np.split(vector, [part.size])
        views.append(piece.reshape(part.shape))
    return views
