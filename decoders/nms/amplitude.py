"""EMG amplitude that ignores mains and movement artefacts, and is quick on a change but smooth when steady."""

from math import cos, exp, pi, sin, sqrt
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import Field

from decoders.envelope import TINY, butterworth
from decoders.frames import Indices
from decoders.saved import Strict
from hal.emg import Array
from hal.motion import FRAME_S

Sensors = NDArray[np.void]

DRIFT_HZ, ARTEFACT_HZ = 20.0, 40.0
MAINS_HZ = (50.0, 60.0)
DRIFT, ARTEFACT, BAND_1, BAND_2 = range(4)

MAINS_MEMORY, MAINS_LEFT, MAINS_FRAMES = 15, 0.55, 6000
HOLD_FRAMES, LONGEST_HOLD = 6, 50
SWAY_MEMORY, SWAY_MARGIN = 100, 2.0
FLAT_FRAMES, SILENT = 5, 0.1
WARM_FRAMES = 12


class Estimator(Strict):
    """The settings of `Amplitude`.

    Attributes:
        band_hz: EMG is measured above this, by a fourth-order filter.
        fast_s, slow_s: The time constants on a change, and when steady.
        steady, changed: Surprises up to the first give the slow constant, and from the second the fast one. The
            surprise is the mean over channels of ((fast - level) / (fast + level + floor))^2.
        mains: Whether to listen for mains, and comb it out.
        artefact_ratio: A channel is held while it has this many times more below 40 Hz than in band; 0 never.
    """

    band_hz: float = Field(ge=1)
    fast_s: float = Field(ge=1e-3, le=10)
    slow_s: float = Field(ge=1e-3, le=10)
    steady: float = Field(0.0, ge=0, le=10)
    changed: float = Field(0.0, ge=0, le=10)
    mains: bool = True
    artefact_ratio: float = Field(0.0, ge=0, le=1e6)


SETTINGS = np.dtype(
    [(name, "f8") for name in ("fast_gain", "slow_gain", "steady", "changed", "artefact_ratio", "surprise")]
    + [("sections", "f8", (4, 6)), ("taps", "f8", (2, 2)), ("lags", "i8", 2)]
    + [(name, "i8") for name in ("mains", "frames", "head")]
)
SENSOR = np.dtype(
    [(name, "f8") for name in ("floor", "offset", "previous", "waiting", "sway", "fast", "level", "excess")]
    + [("memory", "f8", (4, 2)), ("combed", "f8", 2)]
    + [(name, "i8") for name in ("comb", "comb_frames", "hold_frames", "held", "flat_frames")]
)


class Amplitude:
    """The estimator in motion. `arrays` are the first three arguments of `amplitude_frame`."""

    def __init__(self, estimator: Estimator, rate_hz: float, floors: Array) -> None:
        settings = np.zeros(1, SETTINGS)
        for name in ("steady", "changed", "artefact_ratio", "mains"):
            settings[name] = getattr(estimator, name)
        settings["fast_gain"] = 1 - exp(-FRAME_S / estimator.fast_s)
        settings["slow_gain"] = 1 - exp(-FRAME_S / estimator.slow_s)
        filters = (("high", DRIFT_HZ, 2), ("low", ARTEFACT_HZ, 2), ("high", estimator.band_hz, 4))
        settings["sections"] = np.vstack([butterworth(kind, hz, rate_hz, order) for kind, hz, order in filters])
        settings["lags"], settings["taps"] = zip(*(_one_period(hz, rate_hz) for hz in MAINS_HZ), strict=True)
        settings["mains"] *= rate_hz > 2.5 * max(MAINS_HZ)
        sensors = np.zeros(len(floors), SENSOR)
        sensors["floor"] = floors
        past = np.zeros((len(floors), 1 << int(settings["lags"].max() + 2).bit_length()))
        self.arrays = (settings, sensors, past)

    def advance(self, samples: Array, ends: Indices) -> tuple[Array, Array, Array]:
        """For each frame: levels and low-band excesses, both of shape (frames, channels), and the surprise."""
        levels, excesses = np.empty((2, len(ends), samples.shape[1]))
        surprises = np.empty(len(ends))
        _advance(*self.arrays, np.require(samples, np.float64, "CW"), ends, levels, excesses, surprises)
        return levels, excesses, surprises


@njit(cache=True)
def has_failed(sensor: Any) -> bool:
    """Whether a channel is stuck at one value, or far quieter than it ever is at rest."""
    return sensor.flat_frames >= FLAT_FRAMES or sensor.fast < SILENT * sensor.floor


def _one_period(hz: float, rate_hz: float) -> tuple[int, tuple[float, float]]:
    """A lag, and weights for it and the next, that delay a sine of `hz` by exactly one period."""
    lag, part = divmod(rate_hz / hz, 1)
    turn = min(2 * pi * hz / rate_hz, 3.0)
    later = sin(turn * part) / sin(turn)
    return int(lag), (cos(turn * part) - later * cos(turn), later)


@njit(cache=True, error_model="numpy")
def amplitude_frame(settings: Sensors, sensors: Sensors, past: Array, samples: Array, start: int, end: int) -> None:
    """Take in `samples[start:end]`, leaving each channel's amplitude in its sensor's `level`."""
    shared = settings[0]
    if end == start:
        return
    surprise = 0.0
    for c in range(len(sensors)):
        sensor = sensors[c]
        band, low = _measure(shared, sensor, past, samples, start, end, c)
        # Each measure waits a frame, because an artefact's slow part shows only after its sharp edge.
        measure, sensor.waiting = sensor.waiting, band
        if shared.frames < WARM_FRAMES:  # the filters ring, and mains is not yet known
            sensor.fast = sensor.level = sensor.floor
            sensor.sway = low
        elif not _disturbed(shared, sensor, max(measure, band), low):
            sensor.fast += shared.fast_gain * (measure - sensor.fast)
        surprise += ((sensor.fast - sensor.level) / (sensor.fast + sensor.level + sensor.floor + TINY)) ** 2
    shared.surprise = surprise / len(sensors)
    change = min(max((shared.surprise - shared.steady) / (shared.changed - shared.steady + TINY), 0.0), 1.0)
    gain = shared.slow_gain + change * (1.0 - shared.slow_gain)
    for c in range(len(sensors)):
        sensors[c].level += gain * (sensors[c].fast - sensors[c].level)
    shared.frames += 1
    shared.head += end - start


@njit(cache=True, error_model="numpy", inline="always")
def _measure(
    shared: Any, sensor: Any, past: Array, samples: Array, start: int, end: int, c: int
) -> tuple[float, float]:
    if not shared.frames:
        sensor.offset = samples[start, c]
    band = low = power = left_50 = left_60 = power_50 = power_60 = 0.0
    flat, mask = True, past.shape[1] - 1
    for i in range(start, end):
        flat &= samples[i, c] == sensor.previous
        sensor.previous = samples[i, c]
        x = _section(shared, sensor, DRIFT, samples[i, c] - sensor.offset)
        now = shared.head + i - start
        past[c, now & mask] = x
        at_50, at_60 = now - shared.lags[0], now - shared.lags[1]
        ago_50 = shared.taps[0, 0] * past[c, at_50 & mask] + shared.taps[0, 1] * past[c, (at_50 - 1) & mask]
        ago_60 = shared.taps[1, 0] * past[c, at_60 & mask] + shared.taps[1, 1] * past[c, (at_60 - 1) & mask]
        power += x * x
        power_50 += ago_50 * ago_50
        power_60 += ago_60 * ago_60
        left_50 += (x - ago_50) ** 2
        left_60 += (x - ago_60) ** 2
        if sensor.comb_frames:
            x = (x - (ago_60 if sensor.comb else ago_50)) * sqrt(0.5)
        low += abs(_section(shared, sensor, ARTEFACT, x))
        band += abs(_section(shared, sensor, BAND_2, _section(shared, sensor, BAND_1, x)))
    sensor.flat_frames = sensor.flat_frames + 1 if flat else 0
    if shared.mains and shared.frames >= 3:
        _listen(
            shared, sensor, (left_50 + TINY) / (power + power_50 + TINY), (left_60 + TINY) / (power + power_60 + TINY)
        )
    return band / (end - start) + TINY, low / (end - start)


@njit(cache=True, error_model="numpy")
def _listen(shared: Any, sensor: Any, left_50: float, left_60: float) -> None:
    memory = min(shared.frames - 2, MAINS_MEMORY)
    sensor.combed[0] += (left_50 - sensor.combed[0]) / memory
    sensor.combed[1] += (left_60 - sensor.combed[1]) / memory
    sensor.comb_frames = max(sensor.comb_frames - 1, 0)
    best = int(sensor.combed[1] < sensor.combed[0])
    if sensor.combed[best] < MAINS_LEFT and memory >= MAINS_MEMORY // 3:
        sensor.comb, sensor.comb_frames = best, MAINS_FRAMES


@njit(cache=True, error_model="numpy")
def _disturbed(shared: Any, sensor: Any, band: float, low: float) -> bool:
    sensor.excess = (low - SWAY_MARGIN * sensor.sway) / (max(band, sensor.fast) + TINY)
    sensor.sway += (min(low, 3 * sensor.sway + sensor.floor) - sensor.sway) / min(
        shared.frames - WARM_FRAMES + 2, SWAY_MEMORY
    )
    if shared.artefact_ratio and sensor.excess > shared.artefact_ratio:
        sensor.hold_frames = HOLD_FRAMES
    if not sensor.hold_frames:
        sensor.held = 0
        return False
    sensor.hold_frames -= 1
    sensor.held += 1
    return True


@njit(cache=True, error_model="numpy")
def _section(shared: Any, sensor: Any, s: int, x: float) -> float:
    y = shared.sections[s, 0] * x + sensor.memory[s, 0] + TINY  # never decays to a slow subnormal number
    sensor.memory[s, 0] = shared.sections[s, 1] * x - shared.sections[s, 4] * y + sensor.memory[s, 1]
    sensor.memory[s, 1] = shared.sections[s, 2] * x - shared.sections[s, 5] * y
    return y


@njit(cache=True, error_model="numpy")
def _advance(
    settings: Sensors,
    sensors: Sensors,
    past: Array,
    samples: Array,
    ends: Indices,
    levels: Array,
    excesses: Array,
    surprises: Array,
) -> None:
    start = 0
    for frame in range(len(ends)):
        amplitude_frame(settings, sensors, past, samples, start, ends[frame])
        start = ends[frame]
        surprises[frame] = settings[0].surprise
        for c in range(len(sensors)):
            levels[frame, c], excesses[frame, c] = sensors[c].level, sensors[c].excess
