"""Between muscle and amplifier: how the electrodes sit, press and slip, and what else they pick up."""

import numpy as np
from numba import float64

from hal.emg import Array
from hal.kernels import MATRIX, VECTOR, BoundKernel, frame_kernel
from hal.seeds import stream
from twin.body import SocketState
from twin.conditions import Conditions
from twin.person.amplifier import NOISE_MV
from twin.person.anatomy import Anatomy
from twin.person.artefacts import SkinStretch
from twin.person.donning import day_change, reseating
from twin.person.electrodes import Electrodes
from twin.person.interference import LIFTED_GAIN, LIFTED_NOISE, Interference

CONTACT_SD = 0.15  # of each channel's log gain and log noise
RESEATED_GAIN_SD = 0.4  # of the log gain, on a new patch of skin
RESEATED_NOISE_SD = 0.25
GAIN_PER_NM = 0.04
MAX_PRESSURE_GAIN = 0.6
SAG_MM = 7.0  # how far gravity pulls a muscle under the skin
TWIST_MM_PER_RAD = 5.0  # at 100 mm from the elbow, with pronation
SOCKET_LEVER_MM = 60.0

# The columns of the tissue table, which has a row for each muscle.
_TWIST, _FIBRE, _SAG_DISTAL, _SAG_PALMAR, _SAG_RADIAL = range(5)


class Skin:
    """The electrodes' contact with one subject. `noise_mv` is each channel's RMS noise."""

    def __init__(self, anatomy: Anatomy, electrodes: Electrodes, rate_hz: float, subject_seed: int, seed: int) -> None:
        count = len(electrodes.names)
        self._seeds = (subject_seed, seed)
        self._donning_sd_mm = electrodes.donning_sd_mm
        twist = anatomy.mobility * TWIST_MM_PER_RAD * np.clip(anatomy.along / 100, 0, None)
        sag = SAG_MM * anatomy.looseness
        sags = (sag, sag * np.cos(anatomy.around), sag * np.sin(anatomy.around))
        self._moved = np.empty((len(twist), 3))
        tissue = (np.column_stack([twist, anatomy.optimal_fibre, *sags]), np.array(anatomy.usual_gravity, float))
        self._move = BoundKernel(_move, (*tissue, self._moved), (VECTOR, *[float64] * 6))
        # With the thumb up, a load presses the socket onto the radial side, opposite the ulna's ridge.
        facing = np.column_stack([-np.cos(electrodes.around), np.sin(electrodes.around)])
        self._gain = np.ones(count)
        self._press = BoundKernel(_press, (self._gain, facing), (MATRIX, float64, float64))
        self._contact = np.exp(CONTACT_SD * stream(subject_seed, "contact").standard_normal((2, count)))
        who = str(subject_seed)
        self._interference = Interference(electrodes.names, rate_hz, seed, who)
        self._stretch = SkinStretch(count, rate_hz, stream(seed, "stretch", who))
        self.set(Conditions())

    def set(self, conditions: Conditions) -> None:
        self._stretch_level = conditions.stretch
        turn, slide = day_change(*self._seeds, "socket", conditions.day, 2).tolist()
        self._turn_mm = self._donning_sd_mm * turn - conditions.shift_mm
        self._slide_mm = self._donning_sd_mm * slide

        changes = day_change(*self._seeds, "contact", conditions.day, self._contact.size)
        changes += reseating(*self._seeds, conditions.shift_mm, self._contact.size)
        gain, noise = changes.reshape(self._contact.shape)
        self._gain[:] = self._contact[0] * np.exp(RESEATED_GAIN_SD * gain)
        self.noise_mv = NOISE_MV * self._contact[1] * np.exp(RESEATED_NOISE_SD * noise)

        self._interference.set(conditions)
        if (lifted := self._interference.lifted) is not None:
            self._gain[lifted] *= LIFTED_GAIN
            self.noise_mv[lifted] *= LIFTED_NOISE

    def moved(self, stretch: Array, pronation: float, socket: SocketState, leverage: float) -> Array:
        """For each muscle, relative to the electrodes: its turn (mm), its slide (mm) and its relative length."""
        slide_mm = self._slide_mm - leverage * 1e3 * socket.slip_m
        self._move(stretch, pronation, *socket.gravity, self._turn_mm, slide_mm)
        return self._moved

    def pick_up(self, block: Array, first: int, socket: SocketState, leverage: float) -> None:
        """Scale a block of EMG that starts at sample `first` by each electrode's pressure, and add the artefacts."""
        self._press(block, leverage * socket.bending_nm, leverage * socket.side_nm)
        if self._stretch_level:
            stretch_mm = 1e3 * socket.slip_m + SOCKET_LEVER_MM * socket.tilt_rad
            self._stretch.add(block, stretch_mm, self._stretch_level)
        self._interference.add(block, first, socket.accel_m_s2)


@frame_kernel
def _move(
    tissue: Array,
    usual_gravity: Array,
    moved: Array,
    stretch: Array,
    pronation: float,
    distal: float,
    palmar: float,
    radial: float,
    turn_mm: float,
    slide_mm: float,
) -> None:
    """A belly slides by half of its muscle's stretch, twists with the forearm, and sags the way gravity pulls."""
    distal -= usual_gravity[0]
    palmar -= usual_gravity[1]
    radial -= usual_gravity[2]
    for muscle in range(len(stretch)):
        sideways = palmar * tissue[muscle, _SAG_PALMAR] + radial * tissue[muscle, _SAG_RADIAL]
        moved[muscle, 0] = turn_mm + tissue[muscle, _TWIST] * pronation + sideways
        moved[muscle, 1] = slide_mm + 0.5 * stretch[muscle] + distal * tissue[muscle, _SAG_DISTAL]
        moved[muscle, 2] = max(1 + stretch[muscle] / tissue[muscle, _FIBRE], 0.5)


@frame_kernel
def _press(gain: Array, facing: Array, block: Array, bending_nm: float, side_nm: float) -> None:
    for channel in range(block.shape[1]):
        pressure = GAIN_PER_NM * (bending_nm * facing[channel, 0] + side_nm * facing[channel, 1])
        scale = gain[channel] * (1 + MAX_PRESSURE_GAIN * np.tanh(pressure / MAX_PRESSURE_GAIN))
        for sample in range(len(block)):
            block[sample, channel] *= scale
