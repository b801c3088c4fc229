"""The preprocessing of `DECODER+clean`: EMG in, and the same EMG out without mains, artefacts or failed channels.

It acts on the verdicts of `Amplitude`, so any decoder behind it is protected by the same rules as `nms`.
"""

from typing import Any, Self

import numpy as np

from decoders.saved import Strict
from decoders.signal.amplitude import (
    LONGEST_HOLD,
    WARM_FRAMES,
    Amplitude,
    AmplitudeState,
    Estimator,
    amplitude_frame,
    held_at_rest,
)
from decoders.signal.bands import COMBED
from decoders.signal.framer import MOST_FRAMES, check_frames
from decoders.signal.frames import Indices
from decoders.signal.load_compensation import LoadCompensation, LoadState, compensate_frame, load_state
from decoders.signal.normalisation import Channel
from decoders.signal.repair import Matrix, RepairState, repair_frame, repair_state
from hal import EmgInfo
from hal.emg import Array
from hal.kernels import INDICES, MATRIX, BoundKernel, frame_kernel, subkernel
from hal.motion import FRAME_HZ
from hal.signal.biquad import TINY

REPLAY_FRAMES = 10  # a held channel repeats this much of its past
OVERLOADED = 3.0  # times the loudest channel in maximal contraction: no muscle does that, but a loose lead does
USUAL_ARTEFACT_RATIO = 3.0


class Cleaning(Strict):
    """What a calibration found out for a `Cleaner`. Without one, channels are not repaired.

    Attributes:
        estimator: How mains and artefacts are recognised; by default, with a cautious threshold.
        channels: Each channel's level at rest and in maximal contraction.
        stand_ins: For each channel, weights on the others and an offset, which give its level if it fails.
        narrow: Whether only the estimator's band is passed on, which is that above 70 Hz.
        load_compensation: How the tone of carrying is taken off, if it is.
    """

    estimator: Estimator | None = None
    channels: tuple[Channel, ...] = ()
    stand_ins: Matrix = ()
    narrow: bool = False
    load_compensation: LoadCompensation | None = None

    def of_channels(self, kept: list[int]) -> Self:
        """For a decoder that uses only these. With fewer channels what rests on the others is dropped."""
        if kept == list(range(len(self.channels))):
            return self
        channels = tuple(self.channels[channel] for channel in kept)
        return self.model_copy(update={"channels": channels, "stand_ins": (), "load_compensation": None})


class Cleaner:
    """Takes out drift and mains, bridges artefacts and replaces failed channels. It delays the EMG by one frame.

    Envelopes pass unchanged, because they show none of these.

    Args:
        info: The stream, with its channels in the order of the calibration.
        cleaning: From `decoders.learning.fit_cleaning`; by default it needs no calibration, and repairs nothing.

    Attributes:
        in_place: `advance` without its checks or its copy, for the arrays of a `Framer`.
        replaced: For each frame that `in_place` was last given, the first channel that was replaced, or -1.

    Raises:
        ValueError: If `cleaning` is for another number of channels.
    """

    def __init__(self, info: EmgInfo, cleaning: Cleaning | None = None) -> None:
        cleaning = cleaning or Cleaning()
        channels = cleaning.channels or (Channel(floor=0, peak=1),) * len(info.names)
        if len(channels) != len(info.names):
            raise ValueError(f"its cleaning is for {len(channels)} channels, not {len(info.names)}")
        estimator = cleaning.estimator or Estimator.plain(info.rate_hz, artefact_ratio=USUAL_ARTEFACT_RATIO)
        self._repair = repair_state(channels, cleaning.stand_ins)
        floors, kept_s = self._repair.channels["floor"], (REPLAY_FRAMES + 4) / FRAME_HZ
        self._amplitude = Amplitude(estimator, info.rate_hz, floors, info.envelopes, kept_s).state
        self._amplitude.shared["narrow"] = cleaning.narrow
        delay = round(info.rate_hz / FRAME_HZ)  # an artefact is known a frame after its sharp edge
        most = OVERLOADED * max(channel.peak for channel in channels)
        load = load_state(cleaning.load_compensation, len(channels))
        self.replaced = np.full(MOST_FRAMES + 1, -1)
        state = (self._amplitude, self._repair, load, np.zeros((2, len(channels))), self.replaced, delay, most)
        self.in_place = BoundKernel(_clean, state, (MATRIX, INDICES))

    def advance(self, samples: Array, ends: Indices) -> Array:
        """Continue through whole frames.

        Args:
            samples: Finite, shape (n, channels).
            ends: The row before which each frame ends.

        Returns:
            The cleaned samples, up to the last of `ends`.

        Raises:
            ValueError: If the shapes do not suit.
        """
        cleaned, ends = np.array(samples, np.float64, order="C"), np.array(ends, np.int64)
        check_frames(cleaned, ends, len(self._repair.channels))
        self.in_place(cleaned, ends)
        return cleaned[: ends.max(initial=0)]

    def ignored(self) -> list[int]:
        """The channels whose present samples are not passed on: replaced, or held at their resting level."""
        return np.flatnonzero(self._repair.channels["replaced"] | held_at_rest(self._amplitude)).tolist()


@frame_kernel
def _clean(
    amplitude: AmplitudeState,
    repair: RepairState,
    load: LoadState,
    scratch: Array,
    replaced: Indices,
    delay: int,
    most: float,
    samples: Array,
    ends: Indices,
) -> None:
    shared, sensors, past = amplitude.shared[0], amplitude.sensors, amplitude.past
    if shared.envelopes:
        return
    start, mask = 0, past.shape[1] - 1
    for frame, end in enumerate(ends):
        first, length = shared.head - delay, end - start  # in the rings, the samples that are now due
        amplitude_frame(amplitude, samples, start, end)
        for c in range(len(sensors)):
            sensor = sensors[c]
            channel = repair.channels[c]
            overloaded = max(sensor.waiting, sensor.fast) > most
            channel.level, channel.failed = sensor.fast, sensor.failed or overloaded
            if shared.frames <= WARM_FRAMES or sensor.held_frames > LONGEST_HOLD:
                _limit(past, c, first, length, sensor.fast)
            elif sensor.held_frames:
                _copy(past, c, first, length, c, REPLAY_FRAMES * delay, 1.0)
            elif shared.narrow and shared.leak:
                _copy(past, c, first, length, c, 0, sensor.kept)
        lost = repair_frame(repair)
        replaced[frame % len(replaced)] = lost
        if lost >= 0:
            _replace(sensors, past, repair, first, length)
        for c in range(len(sensors)):
            for i in range(length):
                samples[start + i, c] = past[c, np.uintp((first + i) & mask), COMBED]
        if len(load.load):
            _relieve(sensors, repair, load, scratch, samples[start:end])
        start = end


@subkernel
def _relieve(sensors: Any, repair: RepairState, load: LoadState, scratch: Array, frame: Array) -> None:
    """Scale each channel down to the level that it would have without its tone."""
    inputs, relieved = scratch[0], scratch[1]
    for c, channel in enumerate(repair.channels):
        inputs[c] = repair.normal[c] if channel.replaced else (sensors[c].level - channel.floor) * channel.gain
    if repair.channels[load.load[0].channel].failed:
        load.load[0].frames = 0
    compensate_frame(load, inputs, relieved)
    for c, channel in enumerate(repair.channels):
        if relieved[c] < inputs[c]:
            floor = channel.floor * channel.gain
            gain = (floor + relieved[c]) / (floor + inputs[c])
            for i in range(len(frame)):
                frame[i, c] *= gain


@subkernel
def _copy(past: Array, c: int, first: int, length: int, source: int, lag: int, gain: float) -> None:
    """Put `gain` times the samples of channel `source`, from `lag` samples earlier, in place of channel c's."""
    mask = past.shape[1] - 1
    for i in range(first, first + length):
        past[c, i & mask, COMBED] = gain * past[source, (i - lag) & mask, COMBED]


@subkernel
def _limit(past: Array, c: int, first: int, length: int, most: float) -> None:
    """Scale the samples down to a mean size of `most`."""
    total, mask = TINY, past.shape[1] - 1
    for i in range(first, first + length):
        total += abs(past[c, i & mask, COMBED])
    _copy(past, c, first, length, c, 0, min(most * length / total, 1.0))


@subkernel
def _replace(sensors: Any, past: Array, repair: RepairState, first: int, length: int) -> None:
    """A failed channel borrows the waveform of the sound one that is most like it, at the level of its stand-in."""
    for c, channel in enumerate(repair.channels):
        if channel.replaced:
            donor, weight = c, -np.inf
            for other in range(len(sensors)):
                if not repair.channels[other].failed and repair.stand_ins[c, other] > weight:
                    donor, weight = other, repair.stand_ins[c, other]
            level = channel.floor + repair.normal[c] / channel.gain
            _copy(past, c, first, length, donor, 0, level / max(sensors[donor].fast, sensors[donor].floor, TINY))
