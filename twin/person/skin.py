"""Between muscle and amplifier: how the electrodes sit, press and slip, and what else they pick up."""

from math import tanh

import numpy as np
from numba import float64, typeof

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
RESEATED_GAIN_SD = 0.4  # of the log gain, when an electrode is dragged to a new patch of skin
DAY_GAIN_SD = 0.07  # the same, when it is put on again
RESEATED_NOISE_SD = 0.25
GAIN_PER_NM = 0.04
MAX_PRESSURE_GAIN = 0.6
SAG_MM = 8.0  # how far gravity pulls a muscle under the skin
TWIST_MM_PER_RAD = 5.0  # at 100 mm from the elbow, with pronation
SOCKET_LEVER_MM = 60.0

Gravity = tuple[float, float, float]

_PRONATION = 1
_TISSUE = np.dtype(
    [
        ("twist", "f8"),  # mm for a radian of pronation
        ("fibre", "f8"),
        ("distal", "f8"),  # its sag when gravity pulls that way, in mm
        ("palmar", "f8"),
        ("radial", "f8"),
    ]
)
_CONTACT = np.dtype(
    [
        ("gain", "f8"),
        ("bent", "f8"),  # how squarely the socket's bending presses on it
        ("pushed", "f8"),  # and its moment to the side
    ]
)


class Skin:
    """The electrodes' contact with one subject. Call `set` first. `noise_mv` is each channel's RMS noise."""

    def __init__(self, anatomy: Anatomy, electrodes: Electrodes, rate_hz: float, subject_seed: int, seed: int) -> None:
        channels = len(electrodes.names)
        self._subject_seed = subject_seed
        self._donning_sd_mm = electrodes.donning_sd_mm
        self._moved = np.empty((len(anatomy.names), 3))
        tissue = (_tissue(anatomy), anatomy.usual_gravity, self._moved)
        self._move = BoundKernel(_move, tissue, (VECTOR, VECTOR, typeof(anatomy.usual_gravity), float64, float64))

        # With the thumb up, a load presses the socket onto the radial side, opposite the ulna's ridge.
        self._contacts = np.zeros(channels, _CONTACT)
        self._contacts["bent"] = -np.cos(electrodes.around)
        self._contacts["pushed"] = np.sin(electrodes.around)
        self._press = BoundKernel(_press, (self._contacts,), (MATRIX, float64, float64))
        usual = stream(subject_seed, "contact").lognormal(sigma=CONTACT_SD, size=(2, channels))
        self._usual_gain, self._usual_noise = usual

        who = str(subject_seed)
        self._interference = Interference(electrodes.names, rate_hz, seed, who)
        self._stretch = SkinStretch(channels, rate_hz, stream(seed, "stretch", who))

    def set(self, conditions: Conditions, leverage: float, donning_seed: int) -> None:
        """Be under these conditions, in a socket that presses with `Holding.leverage`."""
        seeds = (self._subject_seed, donning_seed)
        self._leverage = leverage
        self._stretch_level = conditions.stretch
        turn, slide = day_change(*seeds, "socket", conditions.day, 2).tolist()
        self._turn_mm = self._donning_sd_mm * turn - conditions.shift_mm
        self._slide_mm = self._donning_sd_mm * slide

        count = 2 * len(self._contacts)
        day_gain, day_noise = day_change(*seeds, "contact", conditions.day, count).reshape(2, -1)
        shift_gain, shift_noise = reseating(*seeds, conditions.shift_mm, count).reshape(2, -1)
        gain = self._usual_gain * np.exp(DAY_GAIN_SD * day_gain + RESEATED_GAIN_SD * shift_gain)
        self.noise_mv = NOISE_MV * self._usual_noise * np.exp(RESEATED_NOISE_SD * (day_noise + shift_noise))

        self._interference.set(conditions)
        lifted = self._interference.lifted
        if lifted is not None:
            gain[lifted] *= LIFTED_GAIN
            self.noise_mv[lifted] *= LIFTED_NOISE
        self._contacts["gain"] = gain

    def moved(self, stretch: Array, pose: Array, socket: SocketState) -> Array:
        """For each muscle, relative to the electrodes: its turn (mm), its slide (mm) and its relative length."""
        slide_mm = self._slide_mm - self._leverage * 1e3 * socket.slip_m
        self._move(stretch, pose, socket.gravity, self._turn_mm, slide_mm)
        return self._moved

    def pick_up(self, block: Array, first: int, socket: SocketState) -> None:
        """Scale a block of EMG that starts at sample `first` by each electrode's pressure, and add the artefacts."""
        self._press(block, self._leverage * socket.bending_nm, self._leverage * socket.side_nm)
        if self._stretch_level:
            stretch_mm = 1e3 * socket.slip_m + SOCKET_LEVER_MM * socket.tilt_rad
            self._stretch.add(block, stretch_mm, self._stretch_level)
        if self._interference.active:
            self._interference.add(block, first, socket.accel_m_s2)


def _tissue(anatomy: Anatomy) -> np.ndarray:
    """How each muscle moves under the skin."""
    below_elbow_mm = np.maximum(anatomy.along, 0)
    sag_mm = SAG_MM * anatomy.looseness
    tissue = np.zeros(len(anatomy.names), _TISSUE)
    tissue["twist"] = anatomy.mobility * TWIST_MM_PER_RAD * below_elbow_mm / 100
    tissue["fibre"] = anatomy.optimal_fibre
    tissue["distal"] = sag_mm
    tissue["palmar"] = sag_mm * np.cos(anatomy.around)
    tissue["radial"] = sag_mm * np.sin(anatomy.around)
    return tissue


@frame_kernel
def _move(
    tissue: np.ndarray,
    usual_gravity: Gravity,
    moved: Array,
    stretch: Array,
    pose: Array,
    gravity: Gravity,
    turn_mm: float,
    slide_mm: float,
) -> None:
    """A belly slides by half of its muscle's stretch, twists with the forearm, and sags the way gravity pulls."""
    distal = gravity[0] - usual_gravity[0]
    palmar = gravity[1] - usual_gravity[1]
    radial = gravity[2] - usual_gravity[2]
    for muscle in range(len(stretch)):
        belly = tissue[muscle]
        sideways_mm = palmar * belly.palmar + radial * belly.radial
        moved[muscle, 0] = turn_mm + belly.twist * pose[_PRONATION] + sideways_mm
        moved[muscle, 1] = slide_mm + stretch[muscle] / 2 + distal * belly.distal
        moved[muscle, 2] = max(1 + stretch[muscle] / belly.fibre, 0.5)


@frame_kernel
def _press(contacts: np.ndarray, block: Array, bending_nm: float, side_nm: float) -> None:
    for channel in range(block.shape[1]):
        contact = contacts[channel]
        pressure = GAIN_PER_NM * (bending_nm * contact.bent + side_nm * contact.pushed)
        gain = contact.gain * (1 + MAX_PRESSURE_GAIN * tanh(pressure / MAX_PRESSURE_GAIN))
        for sample in range(len(block)):
            block[sample, channel] *= gain
