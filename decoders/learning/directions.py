"""Which directions a person means, and how hard: a small network on the logarithms of the channels' amplitudes.

A change of gain or of effort only shifts a logarithm, so a motion keeps its pattern. For each DOF the network gives the
odds of the negative direction, of rest and of the positive direction, and apart from them an effort:

    x = [log(input + knee), shares]
    z = W [x, max(U x + c, 0), 1]
    drive = (p(positive) - p(negative)) exp(z_effort),    p = softmax(z_odds)

The shares are how much of each channel lies above 200 Hz. Tissue filters high frequencies out, so they tell a near
muscle from a far one, whatever the gain.

A DOF that is not meant stays still, as with a classifier, and yet all DOFs can move at once, as with a regression.
"""

from math import exp, log
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from decoders.learning.adam import SINGLE, minimise
from decoders.saved import Strict
from decoders.signal.normalisation import Channel, floors_and_peaks
from decoders.signal.repair import Matrix
from hal.emg import Array
from hal.kernels import kernel, subkernel

NEGATIVE, REST, POSITIVE, EFFORT = range(4)
"""The network's outputs for one DOF."""

KNEE_FLOORS = 2.0  # amplitudes well below this many resting levels look alike
LEAST_KNEE = 0.005  # of maximal contraction, for envelopes that rest at zero
LOWEST = 0.5  # of the knee
MOST_LOG_EFFORT = 0.4
DECAY = 3e-4
EFFORT_WEIGHT = 2.0  # of the error in effort, beside that in direction
GENTLE = 0.3  # an error in effort counts relative to the effort plus this
SHARPNESS = 1.5  # the training examples are more varied than people are, which leaves the odds too even


class Weights(Strict):
    """One network. Every row ends in its offset.

    Attributes:
        patterns: [U c], with a column for each of x.
        outputs: W, with four rows for each DOF, and a column for each of x and then each pattern.
    """

    patterns: Matrix
    outputs: Matrix


class Directions(Strict):
    """The network as it is saved.

    Attributes:
        knees: For each channel, as a share of its maximal contraction.
        shares: Each channel's usual share, which stands in while it has failed; none if shares are not used.
        networks: The usual one. Then for each channel, or for none, the one to use while that channel has failed.
    """

    knees: tuple[float, ...] = Field(min_length=1)
    shares: tuple[Annotated[float, Field(ge=0, le=1)], ...] = ()
    networks: tuple[Weights, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        channels = len(self.knees)
        sane_knees = all(1e-9 <= knee <= 1e9 for knee in self.knees)
        spares = len(self.networks) - 1
        if not sane_knees or spares not in (0, channels):
            raise ValueError("the knees must be positive, with a spare network for each or for none")
        if len(self.shares) not in (0, channels):
            raise ValueError("there must be a share for each channel, or for none")

        inputs = channels + len(self.shares)
        patterns = len(self.networks[0].patterns)
        for network in self.networks:
            hidden_fits = _has_shape(network.patterns, patterns, inputs + 1)
            last_fits = _has_shape(network.outputs, 4 * self.dofs, inputs + patterns + 1)
            if not (hidden_fits and last_fits):
                raise ValueError(f"every network must take {channels} channels through {patterns} patterns")
        return self

    @property
    def dofs(self) -> int:
        """How many it drives."""
        return len(self.networks[0].outputs) // 4


def _has_shape(matrix: Matrix, rows: int, columns: int) -> bool:
    return [len(row) for row in matrix] == [columns] * rows


def knees_of(channels: tuple[Channel, ...]) -> Array:
    """Each channel's knee, in the units of its normalised input."""
    floors, peaks = floors_and_peaks(channels)
    knees = KNEE_FLOORS * floors / (peaks - floors)
    return (knees + LEAST_KNEE).round(6)


class Trainer:
    """Fits networks to examples: the odds by cross-entropy, and the effort by least squares where there is one.

    Args:
        inputs: Normalised amplitudes in random order, shape (examples, channels).
        shares: Of the same shape, or with no columns.
        targets: Commands, shape (examples, DOFs).
        knees: From `knees_of`.
        rng: For the first weights and the batches.
    """

    def __init__(self, inputs: Array, shares: Array, targets: Array, knees: Array, rng: np.random.Generator) -> None:
        self._knees = knees
        self._rng = rng
        self._dofs = targets.shape[1]
        self._usual_shares = shares.mean(axis=0).round(4)

        shifted = np.maximum(inputs + knees, LOWEST * knees)
        ones = np.ones(len(inputs))
        self._raw = np.column_stack([np.log(shifted), shares, ones]).astype(SINGLE)
        self._whitener = _whitener(self._raw[:, :-1], len(knees))

        classes = [targets < 0, targets == 0, targets > 0]  # NEGATIVE, REST and POSITIVE
        self._meant = np.stack(classes, axis=1).astype(SINGLE)
        self._efforts = np.abs(targets).astype(SINGLE)
        moving = self._efforts > 0
        self._effort_weights = EFFORT_WEIGHT * moving / (GENTLE + self._efforts)

    def untrained(self, patterns: int) -> list[Array]:
        """The weights to start from: into the patterns, straight to the outputs, and from the patterns to those."""
        features = len(self._whitener)
        outputs = 4 * self._dofs
        hidden = self._rng.standard_normal((patterns, features))
        hidden /= np.sqrt(features)

        usual_effort = self._efforts[self._efforts > 0].mean()
        direct = np.zeros((outputs, features))
        direct[EFFORT * self._dofs :, -1] = np.log(usual_effort)
        indirect = 0.05 * self._rng.standard_normal((outputs, patterns))
        return [hidden, direct, indirect]

    def train(self, start: list[Array], steps: int, replaced: tuple[int, Array] | None = None) -> list[Array]:
        """Continue from some weights. `replaced` is a channel, and the inputs that stand in for its own."""
        raw = self._with_stand_in(*replaced) if replaced else self._raw
        features = raw @ self._whitener.T.astype(SINGLE)

        def gradients(rows: slice, *weights: Array) -> tuple[Array, ...]:
            return self._gradients(features[rows], rows, *weights)

        return minimise(gradients, start, len(features), steps, DECAY, self._rng)

    def saved(self, networks: list[list[Array]]) -> Directions:
        """From the weights of the usual network, and then of any spares."""
        return Directions(
            knees=self._knees.tolist(),
            shares=self._usual_shares.tolist(),
            networks=tuple(map(self._saved, networks)),
        )

    def _with_stand_in(self, channel: int, inputs: Array) -> Array:
        raw = self._raw.copy()
        raw[:, channel] = np.log(inputs + self._knees[channel])
        if len(self._usual_shares):
            column = len(self._knees) + channel
            raw[:, column] = self._usual_shares[channel]
        return raw

    def _saved(self, weights: list[Array]) -> Weights:
        """With the whitening folded in, and the outputs in order of DOF."""
        hidden, direct, indirect = weights
        hidden = hidden @ self._whitener
        direct = direct @ self._whitener

        offsets = direct[:, -1]
        outputs = np.column_stack([direct[:, :-1], indirect, offsets])
        by_kind = outputs.reshape(4, self._dofs, -1)
        by_kind[:EFFORT] *= SHARPNESS
        by_dof = by_kind.swapaxes(0, 1).reshape(outputs.shape)
        return Weights(patterns=hidden.round(5).tolist(), outputs=by_dof.round(5).tolist())

    def _gradients(
        self, features: Array, rows: slice, hidden: Array, direct: Array, indirect: Array
    ) -> tuple[Array, ...]:
        examples = len(features)
        patterns = np.maximum(features @ hidden.T, 0)
        outputs = features @ direct.T + patterns @ indirect.T
        outputs = outputs.reshape(examples, 4, -1)

        odds = np.exp(outputs[:, :EFFORT].clip(-30, 30))
        total = odds[:, NEGATIVE] + odds[:, REST] + odds[:, POSITIVE]
        probabilities = odds / total[:, None]
        log_efforts = np.minimum(outputs[:, EFFORT], MOST_LOG_EFFORT)
        excess = np.exp(log_efforts) - self._efforts[rows]

        errors = np.empty_like(outputs)
        errors[:, :EFFORT] = probabilities - self._meant[rows]
        errors[:, EFFORT] = excess * self._effort_weights[rows]
        by_output = errors.reshape(examples, -1) / SINGLE(examples)
        by_pattern = (by_output @ indirect) * (patterns > 0)
        return by_pattern.T @ features, by_output.T @ features, by_output.T @ patterns


def _whitener(raw: Array, channels: int) -> Array:
    """The matrix from [x, 1] to the pattern of the logarithms, the shares, the overall size and a 1.

    All but the last get a mean of zero and a spread of about one.
    """
    inputs = raw.shape[1]
    split = np.eye(inputs + 1, inputs)
    split[:channels, :channels] -= 1 / channels  # the pattern
    split[-1, :channels] = 1 / channels  # the overall size

    parts = raw @ split.T
    mean = parts.mean(axis=0)
    spread = parts.std(axis=0) + 0.01
    standardised = np.column_stack([split, -mean]) / spread[:, None]
    keeps_the_one = np.eye(inputs + 1)[-1]
    return np.vstack([standardised, keeps_the_one])


class DirectionState(NamedTuple):
    """The networks, each transposed so that an input's weights lie together, and room for their values.

    The caller fills in `shares`.
    """

    knees: Array
    usual_shares: Array
    shares: Array
    patterns: Array
    outputs: Array
    values: Array
    scores: Array


def direction_state(saved: Directions | None) -> DirectionState:
    """The state at rest. Without a network, `knees` is empty."""
    if saved is None:
        nothing = np.zeros(0)
        no_network = np.zeros((1, 2, 2))
        return DirectionState(nothing, nothing, nothing, no_network, no_network, nothing, nothing)

    networks = saved.networks
    inputs = len(saved.knees) + len(saved.shares)
    patterns = np.array([network.patterns for network in networks], np.float64)
    patterns = patterns.reshape(len(networks), -1, inputs + 1)  # there may be none
    outputs = np.array([network.outputs for network in networks], np.float64)
    _, rows, columns = outputs.shape
    return DirectionState(
        knees=np.array(saved.knees),
        usual_shares=np.array(saved.shares, np.float64),
        shares=np.array(saved.shares, np.float64),
        patterns=patterns.swapaxes(1, 2).copy(),
        outputs=outputs.swapaxes(1, 2).copy(),
        values=np.zeros(columns - 1),
        scores=np.zeros(rows),
    )


@kernel(fastmath={"contract"}, allocates=False)
def direction_frame(state: DirectionState, failed: int, inputs: Array, drives: Array) -> None:
    """Fill in each DOF's negative and then its positive drive. `failed` is the first failed channel, or -1."""
    knees, values, scores = state.knees, state.values, state.scores
    network = 1 + failed if len(state.patterns) > 1 else 0
    for c in range(len(knees)):
        knee = knees[c]
        values[c] = log(max(inputs[c] + knee, LOWEST * knee))
    for c in range(len(state.shares)):
        values[len(knees) + c] = state.shares[c]
    patterns = values[len(knees) + len(state.shares) :]
    _affine(state.patterns[network], values, patterns)
    for p in range(len(patterns)):
        patterns[p] = max(patterns[p], 0.0)
    _affine(state.outputs[network], values, scores)

    for dof in range(len(scores) // 4):
        own = scores[4 * dof :]
        best = max(own[NEGATIVE], own[REST], own[POSITIVE])
        negative = exp(own[NEGATIVE] - best)
        rest = exp(own[REST] - best)
        positive = exp(own[POSITIVE] - best)
        effort = exp(min(own[EFFORT], 0.0))
        drive = (positive - negative) / (negative + rest + positive) * effort
        drives[2 * dof] = max(-drive, 0.0)
        drives[2 * dof + 1] = max(drive, 0.0)


@subkernel
def _affine(weights: Array, inputs: Array, out: Array) -> None:
    """`weights` has a row for each of the first inputs, and then one of offsets."""
    for column in range(len(out)):
        out[column] = weights[-1, column]
    for row in range(len(weights) - 1):
        value = inputs[row]
        for column in range(len(out)):
            out[column] += value * weights[row, column]
