"""One motor unit's action potential, as the electrodes see it.

A unit is a line source in an anisotropic conductor. Two current tripoles leave its end plate, run to the fibre's
ends and die out there, so each contact sees

    phi(t) = size * sum_k I_k / sqrt(DEPTH_WEIGHT (d^2 + spread^2) + SIDEWAYS_WEIGHT s^2 + (z - z_k(t))^2)

at a depth d, a distance s to the side and z along the fibre. Muscle conducts best along its fibres; skin and fat spread
the potential sideways. Fall-off with distance, crosstalk, low-pass filtering by depth and the
end-of-fibre wave all follow from that.
"""

from math import cos, sin
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import subkernel
from twin.person.electrodes import Electrodes

Floats = NDArray[np.float32]

DEPTH_WEIGHT = 1.5
SIDEWAYS_WEIGHT = 0.8
POLE_CURRENTS = (1.0, -1.5, 0.5)
POLE_LAGS_MM = (0.0, 1.8, 5.4)
END_SCATTER_MM = 1.2
MV_PER_N = 26.0
WAVEFORM_S = 0.026
FADING = 1 / 8  # the share of that over which a waveform fades out
EXTINCT_MM = 13.0  # this far past the fibre's end, the last pole has died out too
LANES = 8  # samples are worked out in whole vectors of the processor

_POLES = 2 * len(POLE_CURRENTS)
_WAVE, _FADE = _POLES, _POLES + 1  # the rows of the scratch table after the poles' places


class Conductor(NamedTuple):
    """The limb under the electrodes.

    Attributes:
        contacts: Each channel's x, y and place along the limb, in mm.
        skin: The limb's radius.
        spacing: Between the two contacts of a pair; 0 for a monopolar channel.
        samples: Of the longest waveform.
        scratch: Room for one waveform's working, a row at a time.
    """

    contacts: Array
    skin: float
    spacing: float
    samples: int
    scratch: Floats

    @classmethod
    def of(cls, electrodes: Electrodes, skin_radius: float, rate_hz: float) -> Self:
        x = skin_radius * np.cos(electrodes.around)
        y = skin_radius * np.sin(electrodes.around)
        length = round(WAVEFORM_S * rate_hz)
        padded = length + -length % LANES
        scratch = np.zeros((_FADE + 1, padded), np.float32)
        left = np.arange(length)[::-1] / length
        scratch[_FADE, :length] = np.minimum(1, left / FADING)
        contacts = np.column_stack([x, y, electrodes.along])
        return cls(contacts, float(skin_radius), float(electrodes.spacing_mm), padded, scratch)


@subkernel
def draw_waveform(
    conductor: Conductor, unit: np.void, moved: Array, step_mm: float, whole: bool, waveform: Floats
) -> int:
    """Work out a unit's waveform, flattened from (samples, channels), and return its number of samples.

    Args:
        conductor: The limb.
        unit: One of `MotorUnits.units`.
        moved: Its muscle's turn (mm of skin), slide (mm) and relative length.
        step_mm: How far a pole runs in one sample at 1 m/s.
        whole: Go on after the poles have died out.
        waveform: Room for it.
    """
    contacts, skin, spacing, samples, scratch = conductor
    turn_mm, slide_mm, length = moved[0], moved[1], moved[2]
    run_mm = step_mm * unit["velocity"]
    if not whole:
        longest_mm = length * max(unit["proximal"], unit["distal"])
        alive = int((longest_mm + EXTINCT_MM) / run_mm)
        samples = min(samples, alive + -alive % LANES)
    end_plate = unit["along"] + slide_mm
    _place_poles(scratch[:3], samples, end_plate, -1.0, length * unit["proximal"], run_mm)
    _place_poles(scratch[3:], samples, end_plate, 1.0, length * unit["distal"], run_mm)

    around = unit["around"] + turn_mm / skin
    x = unit["radius"] * cos(around)
    y = unit["radius"] * sin(around)
    depth = skin - unit["radius"]
    below = DEPTH_WEIGHT * (depth**2 + unit["spread"] ** 2)
    size = np.float32(MV_PER_N * unit["size"])
    wave, fade = scratch[_WAVE], scratch[_FADE]
    for channel in range(len(contacts)):
        sideways = (contacts[channel, 0] - x) ** 2 + (contacts[channel, 1] - y) ** 2 - depth**2
        across = below + SIDEWAYS_WEIGHT * sideways
        for sample in range(samples):
            wave[sample] = 0
        _add_contact(scratch, samples, contacts[channel, 2] - spacing / 2, across, size)
        if spacing:
            _add_contact(scratch, samples, contacts[channel, 2] + spacing / 2, across, -size)
        for sample in range(samples):
            waveform[np.uint64(sample * len(contacts) + channel)] = fade[sample] * wave[sample]
    return samples


@subkernel
def _place_poles(poles: Floats, samples: int, end_plate: float, side: float, end_mm: float, run_mm: float) -> None:
    """Where one tripole's poles are along the limb, sample by sample."""
    scatter = np.float32(END_SCATTER_MM**2)
    end = np.float32(end_mm)
    for pole in range(3):
        lag = np.float32(POLE_LAGS_MM[pole] + 2 * END_SCATTER_MM)
        for sample in range(samples):
            run = np.float32(np.int32(sample)) * np.float32(run_mm) - lag
            # A soft clip to 0..end: a unit's fibres do not all start and stop at one place.
            from_start = np.sqrt(run * run + scatter)
            from_end = np.sqrt((run - end) * (run - end) + scatter)
            poles[pole, sample] = np.float32(end_plate) + np.float32(side / 2) * (from_start - from_end + end)


@subkernel
def _add_contact(scratch: Floats, samples: int, z: float, across: float, size: np.float32) -> None:
    """Add the potential at a contact that lies at `z`, with `across` its weighted square distance from the fibre."""
    for sample in range(samples):
        total = np.float32(0)
        for pole in range(_POLES):
            along = np.float32(z) - scratch[pole, sample]
            total += np.float32(POLE_CURRENTS[pole % 3]) / np.sqrt(np.float32(across) + along * along)
        scratch[_WAVE, sample] += size * total
