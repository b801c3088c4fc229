"""Affine maps and small networks, as they are saved and as they run."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numba import njit
from pydantic import model_validator

from decoders.saved import Strict
from hal.emg import Array


class Layer(Strict):
    """y = x @ weights + bias, with `weights` of shape (inputs, outputs)."""

    weights: list[list[float]]
    bias: list[float]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if not self.weights or not self.bias or any(len(row) != len(self.bias) for row in self.weights):
            raise ValueError("each row of weights must be as long as the bias")
        return self

    @classmethod
    def of(cls, weights: Array, bias: Array, centre: Array | None = None, scale: Array | None = None) -> "Layer":
        """From arrays. If they were fitted to (x - centre) / scale, the layer takes x itself."""
        if scale is not None:
            weights = weights / scale[:, None]
        if centre is not None:
            bias = bias - centre @ weights
        return cls(weights=weights.tolist(), bias=bias.tolist())


class Network:
    """Layers with tanh between them. A single layer is an affine map."""

    def __init__(self, layers: Sequence[Layer], inputs: int, outputs: int) -> None:
        if [inputs, *(len(layer.bias) for layer in layers)] != [*(len(layer.weights) for layer in layers), outputs]:
            raise ValueError(f"its layers do not lead from {inputs} features to {outputs} outputs")
        self._layers = [(np.array(layer.weights), np.array(layer.bias)) for layer in layers]

    def __call__(self, features: Array) -> Array:
        """Shape (frames, inputs) to (frames, outputs)."""
        for weights, bias in self._layers[:-1]:
            features = np.tanh(_affine(features, weights, bias))
        return _affine(features, *self._layers[-1])


def standard_scale(features: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of each column. A constant column gets an infinite scale, and so no weight."""
    centre, spread = features.mean(axis=0), features.std(axis=0)
    return centre, np.where(spread > 1e-9 * np.abs(centre) + 1e-30, spread, np.inf)


@njit(cache=True, error_model="numpy")
def _affine(features: Array, weights: Array, bias: Array) -> Array:
    """Unlike BLAS, it rounds each frame the same way whatever the block's length."""
    out = np.empty((len(features), len(bias)))
    for frame in range(len(features)):
        for j in range(len(bias)):
            out[frame, j] = bias[j]
        for i in range(len(weights)):
            for j in range(len(bias)):
                out[frame, j] += features[frame, i] * weights[i, j]
    return out
