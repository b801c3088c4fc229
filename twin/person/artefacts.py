"""Voltages that are not EMG. Each generator has its own random stream, and adds mV to a block in place."""

import numpy as np

from hal.emg import Array
from hal.motion import FRAME_S

MAINS_MV = 0.25
HARMONICS = {1: 1.0, 2: 0.06, 3: 0.3, 5: 0.15, 7: 0.07}
SWING_MV = 1.2
TUGS_PER_S = 0.8
TUG_MV = 3.0
TAPS_PER_S = 1.5
TAP_MV = 2.0
IMPACT_M_S2 = 12.0
STRETCH_MV_PER_MM = 1.5
CREAK_MV_PER_MM_S = 0.04
POPS_PER_S = 1.5
POP_MV = 1.5
TRANSIENT_S = 0.5


class Transients:
    """Short waveforms, started in one frame and played out over the next."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        self.rng, self.channels = rng, channels
        self.time = np.arange(round(TRANSIENT_S * rate_hz)) / rate_hz
        self._white = np.sqrt(rate_hz / 2048)
        self._pending = np.zeros((0, channels))

    def happens(self, per_s: float) -> bool:
        return self.rng.random() < per_s * FRAME_S

    def jolt(self, sizes_mv: Array, decay_s: float, ring_hz: float, crackle: float) -> None:
        """A sharp step that decays, the ringing of what was struck, and the broadband crackle of a slipping contact."""
        t = self.time
        step = (1 - np.exp(-t / 0.003)) * np.exp(-t / decay_s)
        ring = 0.4 * np.sin(2 * np.pi * ring_hz * t) * np.exp(-t / 0.06)
        noise = crackle * self._white * self.rng.standard_normal((len(t), self.channels)) * np.exp(-t / 0.03)[:, None]
        wave = ((step + ring)[:, None] + noise) * sizes_mv * np.minimum(1, 10 * (1 - t / TRANSIENT_S))[:, None]
        wave[: len(self._pending)] += self._pending
        self._pending = wave

    def play(self, block: Array) -> None:
        if len(self._pending):
            block[: len(self._pending)] += self._pending[: len(block)]
            self._pending = self._pending[len(block) :]


class Cable(Transients):
    """The cables swing at a few hertz. Now and then they tug at some electrodes, hard enough to saturate."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        super().__init__(channels, rate_hz, rng)
        self._omega = 2 * np.pi * rng.uniform(1.5, 3) * np.array([1, 2.1, 3.3, 5.2])
        self._swing = SWING_MV * rng.standard_normal((4, channels)) * np.array([[1], [0.5], [0.25], [0.1]])

    def add(self, block: Array, time: Array, level: float) -> None:
        block += np.sin(time[:, None] * self._omega) @ (level * self._swing)
        if self.happens(TUGS_PER_S):
            rng = self.rng
            pulled = rng.random(self.channels) < 0.3
            pulled[rng.integers(self.channels)] = True
            sizes = level * TUG_MV * np.exp(0.5 * rng.standard_normal()) * rng.standard_normal(self.channels) * pulled
            self.jolt(sizes, rng.uniform(0.03, 0.12), rng.uniform(15, 45), crackle=0.08)
        self.play(block)


class Taps(Transients):
    """Knocks on the socket, at random and when the hand strikes something. They reach every channel."""

    def __init__(self, channels: int, rate_hz: float, rng: np.random.Generator) -> None:
        super().__init__(channels, rate_hz, rng)
        self._struck = False

    def add(self, block: Array, accel_m_s2: float, level: float) -> None:
        struck = accel_m_s2 > IMPACT_M_S2
        if self.happens(TAPS_PER_S) or (struck and not self._struck):
            sizes = level * TAP_MV * np.exp(0.4 * self.rng.standard_normal()) * self.rng.standard_normal(self.channels)
            self.jolt(sizes, 0.015, self.rng.uniform(40, 90), crackle=0.05)
        self._struck = struck
        self.play(block)


class LiftOff(Transients):
    """A loose electrode pops as it touches and leaves the skin, and picks up mains through its high impedance."""

    def add(self, block: Array, time: Array, channel: int, mains_hz: float) -> None:
        block[:, channel] += MAINS_MV * np.sin(2 * np.pi * mains_hz * time) * (1 + 0.4 * np.sin(1.3 * time[0]))
        if self.happens(POPS_PER_S):
            self.jolt(self.rng.normal(0, POP_MV) * (np.arange(self.channels) == channel), 0.03, 20, crackle=0.1)
        self.play(block)


class SkinStretch:
    """A moving socket stretches the skin, which changes its potential, and creaks as it sticks and slips."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self._rng, self._sensitivity = rng, rng.standard_normal(channels)
        self._start_mm: float | None = None
        self._last_mm = 0.0

    def add(self, block: Array, stretch_mm: float, level: float) -> None:
        if self._start_mm is None:
            self._start_mm = stretch_mm
        now_mm = stretch_mm - self._start_mm
        ramp = self._last_mm + (now_mm - self._last_mm) * np.arange(1, len(block) + 1)[:, None] / len(block)
        creak = CREAK_MV_PER_MM_S * abs(now_mm - self._last_mm) / FRAME_S * self._rng.standard_normal(block.shape)
        block += level * self._sensitivity * (STRETCH_MV_PER_MM * ramp + creak)
        self._last_mm = now_mm


class Mains:
    """Pick-up through each pair's imbalance. The grid's frequency and the coupling both wander."""

    def __init__(self, channels: int, rng: np.random.Generator) -> None:
        self._orders = np.array(list(HARMONICS), float)
        sizes = np.sqrt(2) * MAINS_MV * np.outer(list(HARMONICS.values()), np.exp(0.6 * rng.standard_normal(channels)))
        self._phasors = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
        self._offset_hz, self._start = rng.uniform(-0.08, 0.08), rng.uniform(0, 100)

    def add(self, block: Array, time: Array, level: float, mains_hz: float) -> None:
        now = self._start + time[0]
        phase = 2 * np.pi * (mains_hz + self._offset_hz) * time + 1.5 * np.sin(0.2 * now)
        coupling = level * (1 + 0.15 * np.sin(0.7 * now) + 0.1 * np.sin(1.9 * now))
        block += coupling * (np.exp(1j * phase[:, None] * self._orders) @ self._phasors).real
