"""Raw EMG to the normalised inputs of the muscle model."""

import numpy as np

from decoders.dynamics import paper
from decoders.dynamics.parameters import Inputs
from decoders.frames import Indices
from decoders.nms.parameters import Channel
from hal import InputError
from hal.emg import Array

QUIETEST = 0.02  # of the loudest channel's span: a silent channel's noise must not be blown up


class InputStage:
    """The paper's filters, then the scaling of `Inputs`. It keeps the filters' state."""

    def __init__(self, inputs: Inputs, rate_hz: float) -> None:
        self._envelope = paper.envelope(rate_hz, len(inputs.channels), inputs.smoothing_hz)
        self._power, (self._floors, self._spans) = inputs.power, inputs.scaling()

    def advance(self, samples: Array, ends: Indices) -> Array:
        return self.scaled(self._envelope.advance(samples, ends))

    def scaled(self, envelopes: Array) -> Array:
        return (np.maximum(envelopes, 0.0) ** self._power - self._floors) / self._spans


def levels(floors: Array, peaks: Array) -> tuple[Channel, ...]:
    floors = floors.clip(min=0)
    if (peaks - floors).max() < 1e-20:
        raise InputError("Every EMG channel of the recordings is flat. Check the leads and the amplifier's gain.")
    spans = np.maximum(peaks - floors, np.maximum(floors / 2, QUIETEST * (peaks - floors).max()))
    return tuple(
        Channel(floor=float(f"{f:.6g}"), peak=float(f"{f + s:.6g}")) for f, s in zip(floors, spans, strict=True)
    )
