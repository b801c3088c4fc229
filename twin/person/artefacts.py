"""Voltages that are not EMG. Each generator has its own random stream, and adds mV to a block in place."""

from math import cos, pi, sin, sqrt
from typing import NamedTuple

import numpy as np
from numba import float64, int64

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel
from hal.motion import FRAME_S
from twin.person.dice import Dice, dice_from, normal
from twin.person.motion_artefact import MotionArtefact

MAINS_MV = 0.25
HARMONICS = {1: 1.0, 2: 0.06, 3: 0.3, 5: 0.15, 7: 0.07}
SWING_MV = 0.5  # RMS
SWING_SD = 0.5  # of its log, between channels
TUGS_PER_S = 0.8
TUG_MV = 3.0
TUGGED_SHARE = 0.3  # of the channels
TAPS_PER_S = 1.5
TAP_MV = 2.0
IMPACT_M_S2 = 12.0
STRETCH_MV_PER_MM = 1.5
CREAK_MV_PER_MM_S = 0.2
POPS_PER_S = 1.5
POP_MV = 1.5
TRANSIENT_S = 0.5
RISE_S = 0.003
RINGING_S = 0.06
CRACKLE_S = 0.03


class Knock(NamedTuple):
    """A sharp step that decays, the ringing of what was struck, and the broadband crackle of a slipping contact."""

    decay_s: float
    ring_hz: float
    crackle: float
    ringing: float = 0.4


class Transients:
    """Short waveforms, started in one frame and played out over the next."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self.rng = rng
        self.channels = channels
        self._time = np.arange(round(TRANSIENT_S * rate_hz)) / rate_hz
        self._rise = 1 - np.exp(-self._time / RISE_S)
        self._ringing = np.exp(-self._time / RINGING_S)
        self._crackling = sqrt(rate_hz / 2048) * np.exp(-self._time / CRACKLE_S)
        self._fade = np.minimum(1, 10 * (1 - self._time / TRANSIENT_S))
        self._pending = np.zeros((len(self._time), channels))
        self._played = len(self._pending)
        self._add_knock = BoundKernel(_add_knock, (self._pending, dice_from(rng)), (VECTOR, VECTOR, VECTOR))
        self._play = BoundKernel(_play, (self._pending,), (MATRIX, int64))

    def happens(self, per_s: float) -> bool:
        return self.rng.random() < per_s * FRAME_S

    def start(self, knock: Knock, sizes_mv: Array) -> None:
        """Lay a knock over what is still sounding."""
        step = self._rise * np.exp(-self._time / knock.decay_s)
        ring = knock.ringing * self._ringing * np.sin(2 * pi * knock.ring_hz * self._time)
        shape = self._fade * (step + ring)
        crackle = self._fade * knock.crackle * self._crackling
        sounding = self._pending[self._played :]
        self._pending[: len(sounding)] = sounding
        self._pending[len(sounding) :] = 0
        self._played = 0
        self._add_knock(shape, crackle, sizes_mv)

    def play(self, block: Array) -> None:
        if self._played < len(self._pending):
            self._play(block, self._played)
            self._played += len(block)


@frame_kernel
def _add_knock(pending: Array, dice: Dice, shape: Array, crackle: Array, sizes_mv: Array) -> None:
    for sample in range(len(shape)):
        for channel in range(len(sizes_mv)):
            pending[sample, channel] += sizes_mv[channel] * (shape[sample] + crackle[sample] * normal(dice))


@frame_kernel
def _play(pending: Array, block: Array, first: int) -> None:
    left = pending[first:]
    for sample in range(min(len(block), len(left))):
        for channel in range(block.shape[1]):
            block[sample, channel] += left[sample, channel]


class Cable(Transients):
    """Moving cables rock the electrodes, in spells. In busy spells they also tug at some, hard enough to saturate."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        super().__init__(channels, rate_hz, rng)
        self._motion = MotionArtefact(channels, rate_hz, rng)
        self._swing_mv = SWING_MV * rng.lognormal(sigma=SWING_SD, size=channels)

    def add(self, block: Array, level: float) -> None:
        self._motion.add(block, self._swing_mv, level)
        if self.happens(TUGS_PER_S * self._motion.busy):
            self._tug(level)
        self.play(block)

    def _tug(self, level: float) -> None:
        rng = self.rng
        pulled = rng.random(self.channels) < TUGGED_SHARE
        pulled[rng.integers(self.channels)] = True
        size_mv = level * TUG_MV * rng.lognormal(sigma=0.5)
        sizes_mv = size_mv * rng.standard_normal(self.channels) * pulled
        knock = Knock(decay_s=rng.uniform(0.03, 0.12), ring_hz=rng.uniform(15, 45), crackle=0.08, ringing=0.15)
        self.start(knock, sizes_mv)


class Taps(Transients):
    """Knocks on the socket, at random and when the hand strikes something. They reach every channel."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        super().__init__(channels, rate_hz, rng)
        self._struck = False

    def add(self, block: Array, accel_m_s2: float, level: float) -> None:
        struck = accel_m_s2 > IMPACT_M_S2
        if self.happens(TAPS_PER_S) or (struck and not self._struck):
            size_mv = level * TAP_MV * self.rng.lognormal(sigma=0.4)
            sizes_mv = size_mv * self.rng.standard_normal(self.channels)
            self.start(Knock(decay_s=0.015, ring_hz=self.rng.uniform(40, 90), crackle=0.05), sizes_mv)
        self._struck = struck
        self.play(block)


class LiftOff(Transients):
    """A loose electrode pops as it touches and leaves the skin, and picks up mains through its high impedance."""

    def add(self, block: Array, time_s: float, channel: int, mains_hz: float) -> None:
        hum_mv = MAINS_MV * (1 + 0.4 * sin(1.3 * time_s))
        phases = 2 * pi * mains_hz * (time_s + self._time[: len(block)])
        block[:, channel] += hum_mv * np.sin(phases)
        if self.happens(POPS_PER_S):
            sizes_mv = np.zeros(self.channels)
            sizes_mv[channel] = self.rng.normal(0, POP_MV)
            self.start(Knock(decay_s=0.03, ring_hz=20, crackle=0.1), sizes_mv)
        self.play(block)


class SkinStretch:
    """A moving socket stretches the skin, which changes its potential, and rocks the electrodes while it moves."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self._sensitivity = rng.standard_normal(channels)
        self._motion = MotionArtefact(channels, rate_hz, rng)
        self._add_ramp = BoundKernel(_add_ramp, (self._sensitivity,), (MATRIX, float64, float64))
        self._start_mm: float | None = None
        self._last_mm = 0.0

    def add(self, block: Array, stretch_mm: float, level: float) -> None:
        if self._start_mm is None:
            self._start_mm = stretch_mm
        step_mm = stretch_mm - self._start_mm - self._last_mm
        mv_per_mm = level * STRETCH_MV_PER_MM
        self._add_ramp(block, mv_per_mm * self._last_mm, mv_per_mm * step_mm)
        creak_mv = CREAK_MV_PER_MM_S * abs(step_mm) / FRAME_S
        self._motion.add(block, self._sensitivity, level * creak_mv)
        self._last_mm += step_mm


@frame_kernel
def _add_ramp(sensitivity: Array, block: Array, start_mv: float, rise_mv: float) -> None:
    for sample in range(len(block)):
        ramp_mv = start_mv + rise_mv * (sample + 1) / len(block)
        for channel in range(len(sensitivity)):
            block[sample, channel] += ramp_mv * sensitivity[channel]


class Mains:
    """Pick-up through each pair's imbalance. The grid's frequency and the coupling both wander."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        imbalance = rng.lognormal(sigma=0.6, size=channels)
        peaks_mv = sqrt(2) * MAINS_MV * np.outer(list(HARMONICS.values()), imbalance)
        phases = 2 * pi * rng.random(peaks_mv.shape)
        hum = (np.array(list(HARMONICS), float), peaks_mv * np.cos(phases), peaks_mv * np.sin(phases))
        self._add_hum = BoundKernel(_add_hum, hum, (MATRIX, float64, float64, float64))
        self._rate_hz = rate_hz
        self._offset_hz = rng.uniform(-0.08, 0.08)
        self._start_s = rng.uniform(0, 100)

    def add(self, block: Array, time_s: float, level: float, mains_hz: float) -> None:
        now_s = self._start_s + time_s
        coupling = level * (1 + 0.15 * sin(0.7 * now_s) + 0.1 * sin(1.9 * now_s))
        rad_s = 2 * pi * (mains_hz + self._offset_hz)
        phase = rad_s * time_s + 1.5 * sin(0.2 * now_s)
        self._add_hum(block, coupling, phase, rad_s / self._rate_hz)


@frame_kernel
def _add_hum(
    orders: Array, in_phase: Array, quadrature: Array, block: Array, size: float, phase: float, step: float
) -> None:
    """Each harmonic is a phasor that turns by the same angle in every sample."""
    for harmonic, order in enumerate(orders):
        x, y = size * cos(order * phase), size * sin(order * phase)
        turn_x, turn_y = cos(order * step), sin(order * step)
        for sample in range(len(block)):
            for channel in range(block.shape[1]):
                block[sample, channel] += x * in_phase[harmonic, channel] - y * quadrature[harmonic, channel]
            x, y = x * turn_x - y * turn_y, x * turn_y + y * turn_x
