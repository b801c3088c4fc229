"""Affine maps and small networks, as they are saved and as they run."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from decoders.learning.adam import SINGLE, minimise
from decoders.saved import Strict
from hal.emg import Array
from hal.kernels import Arrays, kernel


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
    """Layers with tanh between them. A single layer is an affine map.

    Args:
        layers: From `train_network`, or one from `fit_ridge`.
        inputs: How many features it takes.
        outputs: How many values it gives.

    Raises:
        ValueError: If the layers do not lead from the one to the other.
    """

    def __init__(self, layers: Sequence[Layer], inputs: int, outputs: int) -> None:
        given, taken = [len(layer.bias) for layer in layers], [len(layer.weights) for layer in layers]
        if [inputs, *given] != [*taken, outputs]:
            raise ValueError(f"its layers do not lead from {inputs} features to {outputs} outputs")
        self.arrays = tuple(np.array([*layer.weights, layer.bias]) for layer in layers)

    def __call__(self, features: Array) -> Array:
        """Shape (frames, inputs) to (frames, outputs)."""
        return network_of(self.arrays, np.ascontiguousarray(features, np.float64))


def train_network(
    features: Array,
    targets: Array,
    hidden: int = 24,
    networks: int = 3,
    penalty: float = 1e-3,
    rng: np.random.Generator | None = None,
    steps: int = 1500,
    standardise: bool = True,
) -> list[Layer]:
    """Train perceptrons with one hidden tanh layer apart, and join them into one wider network that gives their mean.

    Args:
        features: Shape (examples, inputs).
        targets: Shape (examples, outputs).
        hidden: Neurons in each network.
        networks: How many.
        penalty: Weight decay.
        rng: For the first weights and the batches; by default a fixed one.
        steps: Batches of 256 examples, for each network.
        standardise: Give every feature the same spread; otherwise they are only centred.

    Returns:
        Two layers, for `Network`.
    """
    rng = rng or np.random.default_rng(0)
    centre, scale = standard_scale(features)
    scale = scale if standardise else np.ones_like(scale)
    mean, spread = targets.mean(axis=0), targets.std(axis=0) + 1e-12
    order = rng.permutation(len(features))
    x = ((features[order] - centre) / scale).astype(SINGLE)
    y = ((targets[order] - mean) / spread).astype(SINGLE)

    def gradients(rows: slice, w: Array, b: Array, v: Array, c: Array) -> tuple[Array, ...]:
        neurons = np.tanh(x[rows] @ w + b)
        errors = (neurons @ v + c - y[rows]) / len(neurons)
        back = errors @ v.T * (1 - neurons**2)
        return x[rows].T @ back, back.sum(axis=0), neurons.T @ errors, errors.sum(axis=0)

    def start() -> list[Array]:
        shapes = (x.shape[1], hidden), (hidden,), (hidden, y.shape[1]), (y.shape[1],)
        return [rng.standard_normal(shape) / np.sqrt(x.shape[1] + hidden) for shape in shapes]

    trained = [minimise(gradients, start(), len(x), steps, penalty, rng) for _ in range(networks)]
    w, b, v, c = zip(*trained, strict=True)
    return [
        Layer.of(np.hstack(w), np.hstack(b), centre, scale),
        Layer.of(np.vstack(v) * spread / networks, np.mean(c, axis=0) * spread + mean),
    ]


def standard_scale(features: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of each column. A constant column gets an infinite scale, and so no weight."""
    centre, spread = features.mean(axis=0), features.std(axis=0)
    return centre, np.where(spread > 1e-9 * np.abs(centre) + 1e-30, spread, np.inf)


@kernel
def network_of(layers: Arrays, features: Array) -> Array:
    """A `Network`'s outputs, for use in a kernel. Unlike BLAS, it rounds a frame the same way in any block."""
    for number, layer in enumerate(layers):
        if features.shape[1] != len(layer) - 1:
            raise ValueError("the network was made for another number of features")
        out = np.empty((len(features), layer.shape[1]))
        for frame in range(len(features)):
            for j in range(layer.shape[1]):
                out[frame, j] = layer[-1, j]
            for i in range(len(layer) - 1):
                feature = features[frame, i]
                for j in range(layer.shape[1]):
                    out[frame, j] += feature * layer[i, j]
            if number < len(layers) - 1:
                for j in range(layer.shape[1]):
                    out[frame, j] = 1.0 - 2.0 / (np.exp(2.0 * out[frame, j]) + 1.0)  # tanh, at a third of its cost
        features = out
    return features
