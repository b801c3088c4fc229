"""An emulated amplifier's inputs and converter."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from hal.devices.faults import Faults
from hal.devices.frames import COUNTER_WRAP
from hal.emg import Array, EmgInfo
from hal.signal.resampling import linear


class Converter:
    """Turns a rig's EMG into a device's samples: wired to its inputs, at the client's rate, counted, with faults.

    Inputs are wired by name if the rig has all the names, and otherwise in order. At a rate other than the rig's,
    samples are interpolated linearly, without a filter against aliasing.

    Attributes:
        places: The inputs, among the first `inputs`, that something is wired to.
    """

    def __init__(self, info: EmgInfo, wiring: Mapping[str, int], rate_hz: float, inputs: int, faults: Faults) -> None:
        by_name = all(name in info.names for name in wiring)
        columns = [info.names.index(name) for name in wiring] if by_name else range(len(info.names))
        wired = [(column, place) for column, place in zip(columns, wiring.values(), strict=False) if place < inputs]
        self._columns = [column for column, _ in wired]
        self.places = [place for _, place in wired]
        self._faults = faults
        self._step = info.rate_hz / rate_hz
        self._next = 1.0  # position of the next sample, where 0 is the last one of the previous block
        self._previous = np.zeros((1, len(wired)))
        self._count = COUNTER_WRAP - 100 if "counter-wrap" in faults else 0
        self._jumped = False
        self._last = self._previous[:0], np.arange(0)

    def convert(self, samples: Array) -> tuple[Array, NDArray]:
        """Samples of shape (n, len(places)), and the counter's n values."""
        samples = self._resample(samples[:, self._columns])
        jumping = "counter-jump" in self._faults
        self._count += 1000 * (jumping and not self._jumped)
        self._jumped = jumping
        counter = np.arange(self._count, self._count + len(samples))
        self._count += len(samples)
        if "zeros" in self._faults:
            samples[:] = 0.0
        if "half-dead" in self._faults:
            samples[:, ::2] = 0.0
        if "repeat" not in self._faults or not len(self._last[0]):
            self._last = samples, counter
        return (samples[:0], counter[:0]) if "silent" in self._faults else self._last

    def _resample(self, samples: Array) -> Array:
        if self._step == 1:
            return samples
        known = np.concatenate([self._previous, samples])
        positions = np.arange(self._next, len(samples), self._step)
        self._next += len(positions) * self._step - len(samples)
        self._previous = known[-1:]
        return linear(known, positions.clip(0, len(samples)))
