"""The causal EMG envelope: filter, rectify, smooth, and take the value at the end of each frame."""

import numpy as np

from decoders.signal.framer import check_frames
from decoders.signal.frames import Indices
from hal.emg import Array
from hal.kernels import Arrays, frame_kernel, kernel
from hal.signal.biquad import biquad, butterworth, section

OFFSET, LATEST = range(2)


class Envelope:
    """`after(|before(x - x[0])|)`. Taking off the first sample keeps an amplifier's offset from ringing the filter.

    Args:
        before: Second-order sections, as SciPy has them, shape (sections, 6).
        after: The same, for the smoothing.
        channels: How many.
        envelopes: Whether the electrodes already give envelopes (`EmgInfo.envelopes`). They are then only smoothed.

    Attributes:
        arrays: Its state, for use in a kernel.
    """

    def __init__(self, before: Array, after: Array, channels: int, envelopes: bool = False) -> None:
        before = before[:0] if envelopes else before
        sections = np.vstack([before, after])
        self._offset = 0.0 if envelopes else np.nan  # NaN stands for the first sample, once there is one
        self._memory, self._values = np.zeros((len(sections), 2, channels)), np.zeros((2, channels))
        self.arrays = (sections, len(before), self._memory, self._values)
        self.reset()

    @classmethod
    def standard(
        cls, rate_hz: float, channels: int, high_hz: float = 30.0, low_hz: float = 6.0, envelopes: bool = False
    ) -> "Envelope":
        """An envelope of second-order Butterworth filters; the defaults are those of Sartori 2018.

        Args:
            rate_hz: The stream's.
            channels: How many.
            high_hz: The corner of the high-pass.
            low_hz: That of the smoothing.
            envelopes: Whether the electrodes already give envelopes.

        Returns:
            The stage, at rest.
        """
        return cls(butterworth("high", high_hz, rate_hz), butterworth("low", low_hz, rate_hz), channels, envelopes)

    def reset(self) -> None:
        """Forget all past samples."""
        self._memory[:] = self._values[LATEST] = 0.0
        self._values[OFFSET] = self._offset

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Continue through whole frames.

        Args:
            samples: Finite, shape (n, channels).
            ends: The row before which each frame ends.

        Returns:
            Shape (frames, channels). It may dip below 0.

        Raises:
            ValueError: If the shapes do not suit.
        """
        return envelopes_of(self.arrays, np.ascontiguousarray(samples, np.float64), ends)


@frame_kernel
def envelope_frame(arrays: Arrays, samples: Array, start: int, end: int) -> None:
    """Run `samples[start:end]` through an Envelope's filters. Each channel's value is left in `arrays[-1][LATEST]`."""
    sections, rectify_at, memory, values = arrays
    channels = values.shape[1]
    if end > start and np.isnan(values[OFFSET, 0]):
        for c in range(channels):
            values[OFFSET, c] = samples[start, c]
    for i in range(start, end):
        for c in range(channels):
            values[LATEST, c] = samples[i, c] - values[OFFSET, c]
        for s in range(len(sections)):
            taps = section(sections, s)
            for c in range(channels):
                x = abs(values[LATEST, c]) if s == rectify_at else values[LATEST, c]
                values[LATEST, c] = biquad(x, taps, memory, s, c)


@kernel
def envelopes_of(arrays: Arrays, samples: Array, ends: Indices) -> Array:
    """`Envelope.advance`, for use in a kernel."""
    channels = arrays[-1].shape[1]
    check_frames(samples, ends, channels)
    out = np.empty((len(ends), channels))
    start = 0
    for frame, end in enumerate(ends):
        envelope_frame(arrays, samples, start, end)
        for c in range(channels):
            out[frame, c] = arrays[-1][LATEST, c]
        start = end
    return out
