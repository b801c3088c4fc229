"""Surface EMG as the sum of motor-unit action potentials.

A unit's waveform is worked out when it first fires, and again once its muscle has moved under the electrodes. Two
short cuts leave out what no amplifier would show: a waveform ends where it falls below `FAINTEST_MV`, and a faint one
is worked out again less often.
"""

from math import sqrt

import numpy as np
from numba import float64, int64

from hal.emg import Array
from hal.kernels import MATRIX, BoundKernel, kernel, subkernel
from hal.motion import FRAME_HZ
from twin.person.conductor import Conductor, Floats, draw_waveform
from twin.person.electrodes import Electrodes
from twin.person.motor_units import Indices

FATIGUE_SLOWING = 0.25
FAINTEST_MV = 0.0005  # a fifth of the converter's step
REFRESH_MM = (1.0, 6.0)  # for the loudest units, and for the faintest
LOUD_MV = 0.05  # the root of a waveform's energy, in an average channel

_DRAWING = np.dtype(
    [
        ("turn_mm", "f4"),  # where its muscle was, when a unit's waveform was worked out
        ("slide_mm", "f4"),
        ("holds_mm", "f4"),  # how far the muscle may move from there; 0 if there is no waveform yet
        ("samples", "u2"),  # how many samples are worth adding
        ("muscle", "u2"),
    ]
)


class ActionPotentials:
    """Turns discharges into mV at the electrodes.

    Args:
        units: Those of `MotorUnits`.
        electrodes: Where the channels are.
        skin_radius: In mm.
        rate_hz: Of the samples.
        exact: Take no short cut, and draw each discharge anew. This is the reference for tests.
    """

    def __init__(
        self, units: np.ndarray, electrodes: Electrodes, skin_radius: float, rate_hz: float, exact: bool = False
    ) -> None:
        conductor = Conductor.of(electrodes, skin_radius, rate_hz)
        self._channels = len(electrodes.names)
        self._fresh_step_mm = self._step_mm = 1e3 / rate_hz  # per m/s of conduction velocity
        self._drawings = np.zeros(len(units), _DRAWING)
        self._drawings["muscle"] = units["muscle"]
        waveforms = np.empty((len(units), conductor.samples * self._channels), np.float32)
        longest_frame = int(rate_hz / FRAME_HZ) + 2
        pending = np.zeros((conductor.samples + longest_frame) * self._channels, np.float32)
        state = (conductor, units, self._drawings, waveforms, pending, exact)
        self._superpose = BoundKernel(_superpose, state, (int64[:, ::1], MATRIX, float64, MATRIX))

    def set_fatigue(self, fatigue: float) -> None:
        step_mm = self._fresh_step_mm * (1 - FATIGUE_SLOWING * fatigue)
        if step_mm != self._step_mm:
            self._step_mm = step_mm
            self._drawings["holds_mm"] = 0

    def advance(self, fired: Indices, moved: Array, samples: int) -> Array:
        """The next (samples, channels). `moved` has each muscle's turn, slide and length, as `Skin.moved` gives."""
        block = np.empty((samples, self._channels))
        self._superpose(fired, moved, self._step_mm, block)
        return block


@kernel(fastmath=True, allocates=False)
def _superpose(
    conductor: Conductor,
    units: np.ndarray,
    drawings: np.ndarray,
    waveforms: Floats,
    pending: Floats,
    exact: bool,
    fired: Indices,
    moved: Array,
    step_mm: float,
    block: Array,
) -> None:
    """Add each discharge's waveform to `pending`, then move its first samples to `block`. Both are flattened."""
    samples, channels = block.shape
    for row in range(len(fired)):
        number = fired[row, 0]
        drawing = drawings[number]
        turn_mm, slide_mm = moved[drawing.muscle, 0], moved[drawing.muscle, 1]
        if abs(turn_mm - drawing.turn_mm) + abs(slide_mm - drawing.slide_mm) >= drawing.holds_mm:
            drawn = draw_waveform(conductor, units[number], moved[drawing.muscle], step_mm, exact, waveforms[number])
            drawing.turn_mm, drawing.slide_mm = turn_mm, slide_mm
            drawing.samples = drawn
            if not exact:
                drawing.samples, drawing.holds_mm = _worth(waveforms[number], drawn, channels)

    for row in range(len(fired)):
        number, sample = fired[row, 0], fired[row, 1]
        # Unsigned indices spare the check for negative ones, which would keep the loops from being vectorised.
        start = np.uint64(sample * channels)
        waveform = waveforms[number]
        for index in range(np.uint64(drawings[number].samples * channels)):
            pending[start + index] += waveform[index]

    for sample in range(samples):
        for channel in range(channels):
            block[sample, channel] = pending[np.uint64(sample * channels + channel)]
    later = pending[block.size :]
    for index in range(len(later)):
        pending[index] = later[index]
    emptied = pending[len(later) :]
    for index in range(len(emptied)):
        emptied[index] = 0


@subkernel
def _worth(waveform: Floats, samples: int, channels: int) -> tuple[int, float]:
    """How many of a waveform's samples are worth adding, and how far its muscle may move before it is drawn again."""
    power = np.float32(0)
    end = np.int32(0)
    for index in range(samples * channels):
        value = waveform[index]
        power += value * value
        end = max(end, np.int32(index + 1) if abs(value) > np.float32(FAINTEST_MV) else np.int32(0))
    size_mv = sqrt(power / channels)
    soonest, latest = REFRESH_MM
    holds_mm = soonest * sqrt(LOUD_MV / max(size_mv, FAINTEST_MV))
    worth = -(-int(end) // channels)
    worth += -worth % 4  # the loop that adds them then has no remainder
    return worth, min(max(holds_mm, soonest), latest)
