"""EMG to the normalised inputs of the muscle model."""

import numpy as np

from decoders.dynamics import paper
from decoders.dynamics.parameters import Inputs
from decoders.signal.frames import Indices
from hal.emg import Array


class InputStage:
    """The paper's filters, then the scaling of `Inputs`. It keeps the filters' state."""

    def __init__(self, inputs: Inputs, rate_hz: float, envelopes: bool = False) -> None:
        self._envelope = paper.envelope(rate_hz, len(inputs.channels), inputs.smoothing_hz, envelopes)
        self._power = inputs.power
        self._floors, self._spans = inputs.scaling()

    def advance(self, samples: Array, ends: Indices) -> Array:
        return self.scaled(self._envelope.advance(samples, ends))

    def scaled(self, envelopes: Array) -> Array:
        return (np.maximum(envelopes, 0.0) ** self._power - self._floors) / self._spans
