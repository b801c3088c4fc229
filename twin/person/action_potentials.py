"""Surface EMG as the sum of motor-unit action potentials.

A unit is a line source in an anisotropic conductor. Two current tripoles leave its end plate, run to the fibre's
ends and die out there, so each contact sees

    phi(t) = size * sum_k I_k / sqrt(DEPTH_WEIGHT (d^2 + spread^2) + SIDEWAYS_WEIGHT s^2 + (z - z_k(t))^2)

at a depth d, a distance s to the side and z along the fibre. Muscle conducts best along its fibres; skin and fat spread
the potential sideways. Fall-off with distance, crosstalk, low-pass filtering by depth and the
end-of-fibre wave all follow from that. A unit's waveform is worked out when it first fires, and again once its muscle
has moved under the electrodes.
"""

from typing import NamedTuple

import numpy as np
from numba import float64, int64
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import MATRIX, BoundKernel, kernel
from twin.person.electrodes import Electrodes
from twin.person.motor_units import Indices

Floats = NDArray[np.float32]

DEPTH_WEIGHT = 1.5
SIDEWAYS_WEIGHT = 0.8
POLE_CURRENTS = (1.0, -1.5, 0.5)
POLE_LAGS_MM = (0.0, 1.8, 5.4)
END_SCATTER_MM = 1.2
MV_PER_N = 26.0
WAVEFORM_S = 0.026
REFRESH_MM = 1.0
FATIGUE_SLOWING = 0.25
LANES = 16  # waveforms are padded with zeros to whole vectors of the processor

_POLES = 2 * len(POLE_CURRENTS)
_WAVE, _FADE = _POLES, _POLES + 1  # the rows of the scratch table after the poles' places


class Conductor(NamedTuple):
    """Where the contacts lie, and the waveforms that they have seen.

    Attributes:
        contacts: Each channel's x, y and place along the limb, in mm.
        skin: The limb's radius.
        spacing: Between the two contacts of a pair; 0 for a monopolar channel.
        waveforms: Shape (units, samples, channels).
        drawn_at: Each unit's turn and slide when its waveform was worked out.
        scratch: Room for one waveform's working, a row at a time.
    """

    contacts: Array
    skin: float
    spacing: float
    waveforms: Floats
    drawn_at: Array
    scratch: Floats


@kernel(fastmath=True, allocates=False)
def _place_poles(unit: np.void, slide_mm: float, length: float, step_mm: float, poles: Floats) -> None:
    """Where each pole is along the limb, sample by sample. `length` is the muscle's, relative to its usual one."""
    scatter = np.float32(END_SCATTER_MM**2)
    step = np.float32(step_mm * unit["velocity"])
    end_plate = np.float32(unit["along"] + slide_mm)
    for side in range(2):
        end = np.float32(length * (unit["distal"] if side else unit["proximal"]))
        half = np.float32(side - 0.5)
        for pole in range(3):
            lag = np.float32(POLE_LAGS_MM[pole] + 2 * END_SCATTER_MM)
            for t in range(poles.shape[1]):
                run = np.float32(np.int32(t)) * step - lag
                # A soft clip to 0..end: a unit's fibres do not all start and stop at one place.
                from_start = np.sqrt(run * run + scatter)
                from_end = np.sqrt((run - end) * (run - end) + scatter)
                poles[3 * side + pole, t] = end_plate + half * (from_start - from_end + end)


@kernel(fastmath=True, inline=True)
def _potential(poles: Floats, t: int, z: np.float32, across: np.float32) -> np.float32:
    """At a contact that lies at `z`, with `across` its weighted square distance from the fibre."""
    total = np.float32(0)
    for pole in range(_POLES):
        along = z - poles[pole, t]
        total += np.float32(POLE_CURRENTS[pole % 3]) / np.sqrt(across + along * along)
    return total


@kernel(fastmath=True, allocates=False)
def _waveform(conductor: Conductor, number: int, unit: np.void, moved: Array, step_mm: float) -> None:
    """Work out one unit's waveform. `moved` is its muscle's turn (mm of skin), slide (mm) and relative length."""
    contacts, skin, spacing, waveforms, _, scratch = conductor
    _place_poles(unit, moved[1], moved[2], step_mm, scratch)
    around = unit["around"] + moved[0] / skin
    x, y = unit["radius"] * np.cos(around), unit["radius"] * np.sin(around)
    depth = skin - unit["radius"]
    size = np.float32(MV_PER_N * unit["size"])
    for channel in range(len(contacts)):
        sideways = (contacts[channel, 0] - x) ** 2 + (contacts[channel, 1] - y) ** 2 - depth**2
        across = np.float32(DEPTH_WEIGHT * (depth**2 + unit["spread"] ** 2) + SIDEWAYS_WEIGHT * sideways)
        near = np.float32(contacts[channel, 2] - spacing / 2)
        far = np.float32(contacts[channel, 2] + spacing / 2)
        for t in range(scratch.shape[1]):
            scratch[_WAVE, t] = _potential(scratch, t, near, across)
        for t in range(scratch.shape[1] if spacing else 0):
            scratch[_WAVE, t] -= _potential(scratch, t, far, across)
        for t in range(waveforms.shape[1]):
            waveforms[number, t, channel] = size * scratch[_FADE, t] * scratch[_WAVE, t]


@kernel(fastmath=True)
def _superpose(
    conductor: Conductor, units: np.ndarray, pending: Floats, fired: Indices, moved: Array, step_mm: float, block: Array
) -> None:
    """Add each discharge's waveform to `pending`, then move its first rows to `block`."""
    drawn_at = conductor.drawn_at
    for row in range(len(fired)):
        unit = fired[row, 0]
        muscle = units[unit]["muscle"]
        turned_mm = abs(moved[muscle, 0] - drawn_at[unit, 0])
        slid_mm = abs(moved[muscle, 1] - drawn_at[unit, 1])
        if turned_mm + slid_mm > REFRESH_MM:
            _waveform(conductor, unit, units[unit], moved[muscle], step_mm)
            drawn_at[unit, 0], drawn_at[unit, 1] = moved[muscle, 0], moved[muscle, 1]

    # Unsigned indices spare the check for negative ones, which would keep the loops from being vectorised.
    flat, done = pending.reshape(-1), block.reshape(-1)
    waves = conductor.waveforms.reshape(len(units), -1)
    for row in range(len(fired)):
        unit, start = np.uint64(fired[row, 0]), np.uint64(fired[row, 1] * block.shape[1])
        for i in range(np.uint64(waves.shape[1])):
            flat[start + i] += waves[unit, i]
    for i in range(len(done)):
        done[i] = flat[i]
    later = flat[len(done) :].copy()
    for i in range(len(later)):
        flat[i] = later[i]
    flat[len(later) :] = 0


class ActionPotentials:
    """Turns discharges into mV at the electrodes."""

    def __init__(self, units: np.ndarray, electrodes: Electrodes, skin_radius: float, rate_hz: float) -> None:
        length = round(WAVEFORM_S * rate_hz)
        self._channels = len(electrodes.names)
        self._fresh_step_mm = self._step_mm = 1e3 / rate_hz  # per m/s of conduction velocity
        self._drawn_at = np.full((len(units), 2), 1e9)
        x, y = skin_radius * np.cos(electrodes.around), skin_radius * np.sin(electrodes.around)
        padded = length + -length % (LANES // 2)
        scratch = np.zeros((_FADE + 1, length + -length % LANES), np.float32)
        scratch[_FADE, :length] = np.minimum(1, 8 * np.arange(length)[::-1] / length)
        conductor = Conductor(
            contacts=np.column_stack([x, y, electrodes.along]),
            skin=float(skin_radius),
            spacing=float(electrodes.spacing_mm),
            waveforms=np.zeros((len(units), padded, self._channels), np.float32),
            drawn_at=self._drawn_at,
            scratch=scratch,
        )
        pending = np.zeros((padded + int(rate_hz / 100) + 2, self._channels), np.float32)
        self._superpose = BoundKernel(_superpose, (conductor, units, pending), (int64[:, ::1], MATRIX, float64, MATRIX))

    def set_fatigue(self, fatigue: float) -> None:
        if (step_mm := self._fresh_step_mm * (1 - FATIGUE_SLOWING * fatigue)) != self._step_mm:
            self._step_mm = step_mm
            self._drawn_at[:] = 1e9

    def advance(self, fired: Indices, moved: Array, samples: int) -> Array:
        """The next (samples, channels); `moved` has a row for each muscle, as in `_waveform`."""
        block = np.empty((samples, self._channels))
        self._superpose(fired, moved, self._step_mm, block)
        return block
