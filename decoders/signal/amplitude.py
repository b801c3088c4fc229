"""EMG amplitude that rides out artefacts, knows a failed channel, and is quick on a change but smooth when steady."""

from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from decoders.saved import Strict
from decoders.signal.bands import CHANNEL_FIELDS, COMB_FRAMES, SHARED_FIELDS, UPPER_FROM_HZ, design, measure
from decoders.signal.framer import check_frames
from decoders.signal.frames import Indices
from hal.emg import Array
from hal.kernels import frame_kernel, subkernel
from hal.motion import FRAME_S
from hal.signal.biquad import TINY

BAND_HZ, FAST_S = 70.0, 0.035
WARM_FRAMES = 12  # at the start the filters ring, and mains is not yet known
HOLD_FRAMES, LONGEST_HOLD, UNDO_FRAMES = 6, 50, 3
SWAY_MEMORY, SWAY_MARGIN = 100, 2.0  # a swaying cable is steady and stays below the band: only a rise above it counts
RUMBLE_GAIN = 0.25
KNOCK_JUMP = 1.4  # over the level so far: a knock that adds less is no matter
RINGING_MARGIN, RINGING_DECAY = 1.2, 0.9  # a knock's ringing stays under its last size times these, frame by frame
FLAT_FRAMES, SILENT = 5, 0.1  # the second is a share of the floor
LIFTED_FRAMES, NOISY = 20, 3.0  # the second is a multiple of the floor


class Estimator(Strict):
    """The settings of `Amplitude`.

    Attributes:
        band_hz: EMG is measured above this, by a fourth-order filter.
        fast_s: The time constant of the first smoothing.
        slow_s: That of the second, which is passed by as the surprise grows from `steady` to `changed`. The surprise
            is the mean over channels of ((fast - level) / (fast + level + floor))^2.
        overall_s: If not 0, all levels are scaled together to follow the sum of the first smoothing, with this time
            constant. So a change of effort shows quickly, while the pattern stays smooth.
        shares: Whether to measure what share of each level lies above 200 Hz, where the sample rate allows.
        mains: Whether to listen for mains, and comb it out.
        artefact_ratio: A channel is held while its excess below 40 Hz is this many times its size in band; 0 never.
        knock_ratio: All are held once that holds for their sums, which have jumped, and until they stop ringing.
        leak: The share of what lies below 40 Hz that an artefact is taken to have in band too. Its power is taken off.
    """

    band_hz: float = Field(ge=1)
    fast_s: float = Field(ge=1e-3, le=10)
    slow_s: float = Field(ge=1e-3, le=10)
    steady: float = Field(default=1.0, ge=0, le=100)
    changed: float = Field(default=1.0, ge=0, le=100)
    overall_s: float = Field(default=0.0, ge=0, le=10)
    shares: bool = False
    mains: bool = True
    artefact_ratio: float = Field(default=0.0, ge=0, le=1e6)
    knock_ratio: float = Field(default=0.0, ge=0, le=1e6)
    leak: float = Field(default=0.0, ge=0, le=10)

    @classmethod
    def plain(cls, rate_hz: float, mains: bool = True, artefact_ratio: float = 0.0) -> "Estimator":
        """One that needs no calibration, with its band kept well inside what the rate can carry."""
        band_hz = min(BAND_HZ, 0.15 * rate_hz)
        return cls(band_hz=band_hz, fast_s=FAST_S, slow_s=0.1, mains=mains, artefact_ratio=artefact_ratio)


SHARED = np.dtype(
    [
        *SHARED_FIELDS,
        ("envelopes", "i8"),
        ("fast_gain", "f8"),
        ("slow_gain", "f8"),
        ("steady", "f8"),
        ("changed", "f8"),
        ("artefact_ratio", "f8"),
        ("knock_ratio", "f8"),
        ("leak", "f8"),
        ("thud", "f8"),  # the excess of all channels together
        ("ringing", "f8"),  # the most that a passing knock can still give, summed over the channels; else 0
        ("surprise", "f8"),
        ("overall_gain", "f8"),
        ("overall", "f8"),  # the factor on every level
    ]
)
SENSOR = np.dtype(
    [
        *CHANNEL_FIELDS,
        ("floor", "f8"),  # the level at rest
        ("waiting", "f8"),  # the latest size in band, which is used a frame later
        ("due", "f8"),  # the one before it
        ("low", "f8"),  # the latest size below the band
        ("rumble", "f8"),  # the same, smoothed
        ("kept", "f8"),  # the share of the due size that is no leak
        ("upper", "f8"),  # the latest size above 200 Hz
        ("sway", "f8"),  # the usual size below the band
        ("excess", "f8"),  # the rise above that, over the size in band
        ("fast", "f8"),
        ("earlier", "f8", UNDO_FRAMES),  # the last values of `fast`
        ("level", "f8"),
        ("fast_share", "f8"),
        ("share", "f8"),  # of the level, above 200 Hz
        ("hold_frames", "i8"),  # still to come
        ("held_frames", "i8"),  # so far
        ("lifted_frames", "i8"),
        ("failed", "i8"),
    ]
)


class AmplitudeState(NamedTuple):
    """One `SHARED`, a `SENSOR` for each channel, and the rings of their past samples."""

    shared: NDArray[np.void]
    sensors: NDArray[np.void]
    past: Array


class Amplitudes(NamedTuple):
    """Each of shape (frames, channels), but for `surprises` and `thuds`, of shape (frames,)."""

    levels: Array
    excesses: Array
    failed: Array
    surprises: Array
    shares: Array
    thuds: Array


class Amplitude:
    """The estimator in motion.

    Args:
        estimator: Its settings.
        rate_hz: The stream's.
        floors: Each channel's level at rest.
        envelopes: Whether the electrodes give envelopes. Those are only smoothed: they show neither mains nor failure.
        kept_s: How much of the filtered past to keep, at the least.
    """

    def __init__(
        self, estimator: Estimator, rate_hz: float, floors: Array, envelopes: bool = False, kept_s: float = 0.0
    ) -> None:
        shared, sensors = np.zeros(1, SHARED), np.zeros(len(floors), SENSOR)
        for name in ("steady", "changed", "artefact_ratio", "knock_ratio", "leak"):
            shared[name] = getattr(estimator, name)
        shared["fast_gain"] = 1 - exp(-FRAME_S / estimator.fast_s)
        shared["slow_gain"] = 1 - exp(-FRAME_S / estimator.slow_s)
        shared["overall_gain"] = estimator.overall_s and 1 - exp(-FRAME_S / estimator.overall_s)
        shared["overall"] = 1.0
        shared["upper"] = estimator.shares and rate_hz >= UPPER_FROM_HZ and not envelopes
        shared["envelopes"], sensors["floor"] = envelopes, floors
        ring = max(design(shared, estimator.band_hz, estimator.mains, rate_hz), 1 << int(kept_s * rate_hz).bit_length())
        self.state = AmplitudeState(shared, sensors, np.zeros((len(floors), ring, 2)))

    def advance(self, samples: Array, ends: Indices) -> Amplitudes:
        """Continue through whole frames of finite samples; frame k ends before row `ends[k]`."""
        samples = np.require(samples, np.float64, ["C", "W"])
        check_frames(samples, ends, len(self.state.sensors))
        out = np.empty((6, len(ends), len(self.state.sensors)))
        _advance(self.state, samples, ends, out)
        return Amplitudes(out[0], out[1], out[2], out[3, :, 0], out[4], out[5, :, 0])


def held_at_rest(state: AmplitudeState) -> NDArray[np.bool_]:
    """For each channel, whether an artefact is being bridged at a level that commands nothing."""
    sensors = state.sensors
    return (sensors["held_frames"] > 0) & (sensors["level"] < 1.5 * sensors["floor"])


@subkernel
def amplitude_frame(state: AmplitudeState, samples: Array, start: int, end: int) -> None:
    """Take in `samples[start:end]`, leaving `level` and `failed` in each sensor. Scale the levels by `overall`."""
    shared, sensors, past = state.shared[0], state.sensors, state.past
    if end == start:
        return
    for c in range(len(sensors)):
        sensor = sensors[c]
        # Each measure waits a frame, because an artefact's slow part shows only after its sharp edge.
        sensor.due = sensor.waiting
        if shared.envelopes:
            sensor.waiting = _mean_size(samples, start, end, c)
        else:
            sensor.waiting, sensor.low, sensor.upper = measure(shared, sensor, past, samples, start, end, c)
    knocked = shared.frames >= WARM_FRAMES and _knocked(shared, sensors)

    surprise, humming = 0.0, 0
    for c in range(len(sensors)):
        sensor = sensors[c]
        band, low, upper = sensor.waiting, sensor.low, sensor.upper
        due = _without_leak(shared, sensor)
        if shared.frames < WARM_FRAMES:
            sensor.fast = sensor.level = sensor.floor
            sensor.sway, sensor.earlier[shared.frames % UNDO_FRAMES] = low, sensor.floor
            sensor.fast_share = sensor.share = min(upper / band, 1.0)
        elif not _held(shared, sensor, max(sensor.due, band), low, knocked):
            sensor.earlier[shared.frames % UNDO_FRAMES] = sensor.fast
            sensor.fast += shared.fast_gain * (due - sensor.fast)
            sensor.fast_share += shared.fast_gain * (min(upper / band, 1.0) - sensor.fast_share)
        elif sensor.held_frames == 1:  # in a contraction it is noticed late, so undo what it may have added
            for earlier in range(UNDO_FRAMES):
                sensor.fast = min(sensor.fast, sensor.earlier[earlier])
            sensor.level = min(sensor.level, 1.2 * sensor.fast)
        elif sensor.held_frames > LONGEST_HOLD:  # a command must not stick
            sensor.fast += shared.fast_gain * (sensor.floor - sensor.fast)
        if not sensor.failed:
            size = sensor.fast + sensor.level + sensor.floor + TINY
            surprise += ((sensor.fast - sensor.level) / size) ** 2
        humming += sensor.comb_frames > 0
    shared.surprise = surprise / len(sensors)
    change = (shared.surprise - shared.steady) / (shared.changed - shared.steady + TINY)
    gain = shared.slow_gain + min(max(change, 0.0), 1.0) * (1.0 - shared.slow_gain)
    fast_sum = level_sum = TINY
    for c in range(len(sensors)):
        sensor = sensors[c]
        sensor.level += (shared.fast_gain if sensor.failed else gain) * (sensor.fast - sensor.level)
        sensor.share += gain * (sensor.fast_share - sensor.share)
        sensor.failed = not shared.envelopes and _failed(sensor, 4 * humming <= len(sensors))
        if not sensor.failed:
            fast_sum += sensor.fast
            level_sum += sensor.level
    shared.overall += shared.overall_gain * (fast_sum / level_sum - shared.overall)
    shared.frames += 1
    shared.head += end - start


@subkernel
def _mean_size(samples: Array, start: int, end: int, c: int) -> float:
    total = TINY
    for i in range(start, end):
        total += abs(samples[i, c])
    return total / (end - start)


@subkernel
def _without_leak(shared: Any, sensor: Any) -> float:
    """A rocking electrode rumbles below the band, and some of that reaches into it. Of EMG, this takes about 1 %."""
    sensor.rumble += RUMBLE_GAIN * (sensor.low - sensor.rumble)
    left = sensor.due**2 - (shared.leak * sensor.rumble) ** 2
    size = sqrt(max(left, min(sensor.due, sensor.floor) ** 2))
    sensor.kept = size / (sensor.due + TINY)
    return size


@subkernel
def _knocked(shared: Any, sensors: Any) -> bool:
    """Whether a knock is passing. It starts with a thud below the band, and then rings within it, ever more faintly.

    One channel cannot tell that from EMG, but all together can. EMG that rises above the ringing ends it.
    """
    band = due = rise = before = TINY
    for c in range(len(sensors)):
        sensor = sensors[c]
        if not sensor.failed:
            band += sensor.waiting
            due += sensor.due
            rise += sensor.low - SWAY_MARGIN * sensor.sway
            before += max(sensor.fast, sensor.floor)
    size = max(band, due)
    shared.thud = rise / size if size > KNOCK_JUMP * before else 0.0
    if shared.knock_ratio and shared.thud > shared.knock_ratio:
        shared.ringing = max(RINGING_MARGIN * size, shared.ringing)
    elif KNOCK_JUMP * before < size < shared.ringing:
        shared.ringing *= RINGING_DECAY
    else:
        shared.ringing = 0.0
    return shared.ringing > 0


@subkernel
def _held(shared: Any, sensor: Any, band: float, low: float, knocked: bool) -> bool:
    """Whether a movement artefact is passing: one has far more below 40 Hz than EMG has."""
    sensor.excess = (low - SWAY_MARGIN * sensor.sway) / max(band, sensor.fast)
    memory = min(shared.frames - WARM_FRAMES + 2, SWAY_MEMORY)
    sensor.sway += (min(low, 3 * sensor.sway + sensor.floor) - sensor.sway) / memory
    if shared.artefact_ratio and sensor.excess > shared.artefact_ratio:
        sensor.hold_frames = HOLD_FRAMES
    sensor.held_frames = sensor.held_frames + 1 if sensor.hold_frames or knocked else 0
    sensor.hold_frames = max(sensor.hold_frames - 1, 0)
    return sensor.held_frames > 0


@subkernel
def _failed(sensor: Any, few_hum: bool) -> bool:
    """Stuck, silent, held too long, or lifted: noisy, and picking up mains that the other channels do not."""
    if few_hum and sensor.comb_frames > COMB_FRAMES - 100 and sensor.fast > NOISY * sensor.floor:
        sensor.lifted_frames += 1
    else:
        sensor.lifted_frames = 0
    dead = sensor.flat_frames >= FLAT_FRAMES or sensor.fast < SILENT * sensor.floor
    return dead or sensor.held_frames > LONGEST_HOLD or sensor.lifted_frames >= LIFTED_FRAMES


@frame_kernel
def _advance(state: AmplitudeState, samples: Array, ends: Indices, out: Array) -> None:
    start = 0
    for frame, end in enumerate(ends):
        amplitude_frame(state, samples, start, end)
        start = end
        for c, sensor in enumerate(state.sensors):
            out[0, frame, c], out[1, frame, c] = sensor.level * state.shared[0].overall, sensor.excess
            out[2, frame, c], out[3, frame, c] = sensor.failed, state.shared[0].surprise
            out[4, frame, c], out[5, frame, c] = sensor.share, state.shared[0].thud
