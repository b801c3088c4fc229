"""Affine maps and small networks, as they are saved and as they run."""

from collections.abc import Sequence
from typing import Any, Self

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
        widths = {len(row) for row in self.weights}
        if not self.bias or widths != {len(self.bias)}:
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
        given = [len(layer.bias) for layer in layers]
        taken = [len(layer.weights) for layer in layers]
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
    if not standardise:
        scale = np.ones_like(scale)
    mean = targets.mean(axis=0)
    spread = targets.std(axis=0) + 1e-12

    order = rng.permutation(len(features))
    x = ((features[order] - centre) / scale).astype(SINGLE)
    y = ((targets[order] - mean) / spread).astype(SINGLE)

    def gradients(rows: slice, *weights: Array) -> tuple[Array, ...]:
        return _gradients(x[rows], y[rows], *weights)

    trained = []
    for _ in range(networks):
        start = _untrained(x.shape[1], hidden, y.shape[1], rng)
        trained.append(minimise(gradients, start, len(x), steps, penalty, rng))
    return _side_by_side(trained, centre, scale, mean, spread)


def mean_network(networks: Sequence[Sequence[Layer]]) -> list[Layer]:
    """One wider network that gives the mean of these, which have one hidden layer each."""
    arrays = [(first.weights, first.bias, last.weights, last.bias) for first, last in networks]
    return _side_by_side(arrays)


def standard_scale(features: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of each column. A constant column gets an infinite scale, and so no weight."""
    centre = features.mean(axis=0)
    spread = features.std(axis=0)
    varies = spread > 1e-9 * np.abs(centre) + 1e-30
    return centre, np.where(varies, spread, np.inf)


def _untrained(inputs: int, hidden: int, outputs: int, rng: np.random.Generator) -> list[Array]:
    """w, b, v and c of y = tanh(x w + b) v + c."""
    shapes = [(inputs, hidden), (hidden,), (hidden, outputs), (outputs,)]
    scale = np.sqrt(inputs + hidden)
    return [rng.standard_normal(shape) / scale for shape in shapes]


def _gradients(x: Array, y: Array, w: Array, b: Array, v: Array, c: Array) -> tuple[Array, ...]:
    """Those of half the mean squared error, by w, b, v and c."""
    neurons = np.tanh(x @ w + b)
    by_output = (neurons @ v + c - y) / len(neurons)
    by_neuron = by_output @ v.T * (1 - neurons**2)
    by_hidden_layer = x.T @ by_neuron, by_neuron.sum(axis=0)
    by_last_layer = neurons.T @ by_output, by_output.sum(axis=0)
    return by_hidden_layer + by_last_layer


def _side_by_side(
    networks: Sequence[Sequence[Any]],
    centre: Array | None = None,
    scale: Array | None = None,
    mean: Array | float = 0.0,
    spread: Array | float = 1.0,
) -> list[Layer]:
    """The mean of networks, each as w, b, v and c, that take (x - centre) / scale to (y - mean) / spread."""
    w, b, v, c = zip(*networks, strict=True)
    hidden = Layer.of(np.hstack(w), np.hstack(b), centre, scale)
    weights = np.vstack(v) * spread / len(networks)
    bias = np.mean(c, axis=0) * spread + mean
    return [hidden, Layer.of(weights, bias)]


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
