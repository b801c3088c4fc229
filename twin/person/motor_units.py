"""Motor-unit pools, after Fuglevand, Winter and Patla 1993: excitation in, discharge times out."""

from typing import NamedTuple

import numpy as np
from numba import float64, int64
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import VECTOR, BoundKernel, kernel
from hal.seeds import stream
from twin.person.anatomy import Anatomy

Indices = NDArray[np.int64]

POOL_SIZES = (120, 420)
RECRUITMENT_RANGES = (30, 50)
LAST_RECRUITED_AT = 0.7
SIZE_RANGE = 60
MIN_RATE_HZ = 8.0
PEAK_RATES_HZ = (35.0, 25.0)  # of the first and the last unit
RATE_GAIN_HZ = 45.0
INTERVAL_CV = 0.17
VELOCITY_M_S = (3.4, 4.6)  # of the first and the last unit
END_PLATE_SD_MM = 6.0

UNIT = np.dtype(
    [("muscle", np.int64)]
    + [(name, np.float64) for name in ("size", "velocity", "around", "radius", "along", "proximal", "distal", "spread")]
)


class Pools(NamedTuple):
    """The units of all muscles, end to end.

    Attributes:
        starts: Each muscle's first unit, and then the number of units.
        thresholds: The excitation that recruits each unit.
        due: What is left of each unit's interval.
        progress: The share of its interval that each recruited unit covers in this frame.
        fired: Room for rows of unit and sample.
    """

    starts: Indices
    thresholds: Array
    due: Array
    progress: Array
    fired: Indices


@kernel(fastmath=True, allocates=False)
def _discharge(pools: Pools, excitation: Array, intervals: Array, samples: int, rate_hz: float) -> int:
    """Write this frame's rows into `fired`, and return their count. Each discharge uses up one of `intervals`."""
    starts, thresholds, due, progress, fired = pools
    count, frame_s = 0, samples / rate_hz
    peak_slope = (PEAK_RATES_HZ[1] - PEAK_RATES_HZ[0]) / LAST_RECRUITED_AT
    for muscle in range(len(excitation)):
        level = excitation[muscle]
        first = np.uint64(starts[muscle])
        end = np.uint64(_recruited(thresholds, starts[muscle], starts[muscle + 1], level))
        for unit in range(first, end):
            wanted_hz = MIN_RATE_HZ + RATE_GAIN_HZ * (level - thresholds[unit])
            progress[unit] = frame_s * min(wanted_hz, PEAK_RATES_HZ[0] + peak_slope * thresholds[unit])
            due[unit] -= progress[unit]
        # Without a branch, which the processor could not predict.
        before = count
        for unit in range(first, end):
            fired[count, 0] = unit
            count += due[unit] < 0
        for row in range(before, count):
            number = fired[row, 0]
            fired[row, 1] = min(int(samples * (1 + due[number] / progress[number])), samples - 1)
            due[number] += intervals[row]
    return count


@kernel(inline=True)
def _recruited(thresholds: Array, low: int, high: int, excitation: float) -> int:
    """The first unit from `low` to `high` whose threshold is above the excitation."""
    while low < high:
        middle = (low + high) // 2
        if thresholds[middle] <= excitation:
            low = middle + 1
        else:
            high = middle
    return low


class MotorUnits:
    """Every pool of a subject. `units` describes each unit; within a muscle they are in order of recruitment."""

    def __init__(self, anatomy: Anatomy, subject_seed: int, seed: int) -> None:
        rng = stream(subject_seed, "motor units")
        pools = [_pool(anatomy, muscle, rng) for muscle in range(len(anatomy.names))]
        self.units = np.concatenate([units for units, _ in pools])
        self.thresholds = np.concatenate([thresholds for _, thresholds in pools])
        self._rng = stream(seed, "discharges", str(subject_seed))
        self._intervals = np.empty(0)
        self._fired = np.empty((len(self.units), 2), np.int64)
        state = Pools(
            starts=np.cumsum([0] + [len(units) for units, _ in pools], dtype=np.int64),
            thresholds=self.thresholds,
            due=self._rng.uniform(size=len(self.units)),
            progress=np.zeros(len(self.units)),
            fired=self._fired,
        )
        self._discharge = BoundKernel(_discharge, (state,), (VECTOR, VECTOR, int64, float64))

    def advance(self, excitation: Array, samples: int, rate_hz: float) -> Indices:
        """The discharges of the next `samples`, at most 10 ms: rows of unit and sample, valid until the next call."""
        if len(self._intervals) < len(self.units):
            self._intervals = 1 + INTERVAL_CV * self._rng.standard_normal(8 * len(self.units)).clip(-3.5, 3.5)
        count = self._discharge(excitation, self._intervals, samples, rate_hz)
        self._intervals = self._intervals[count:]
        return self._fired[:count]


def _pool(anatomy: Anatomy, muscle: int, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """Thresholds and sizes rise exponentially; territories are scattered over the muscle's elliptic cross-section."""
    bulk = anatomy.bulk[muscle]
    count = int(np.clip(10 * np.sqrt(bulk), *POOL_SIZES)) if bulk > 0 else 0
    rank = np.linspace(0, 1, count)
    units = np.zeros(count, UNIT)
    units["muscle"] = muscle
    units["size"] = SIZE_RANGE**rank * np.exp(0.2 * rng.standard_normal(count))
    units["size"] *= bulk / max(units["size"].sum(), 1)
    units["velocity"] = np.interp(rank, (0, 1), VELOCITY_M_S) + 0.25 * rng.standard_normal(count).clip(-2, 2)
    reach = np.sqrt(rng.uniform(size=count)) / 2
    bearing = rng.uniform(0, 2 * np.pi, count)
    sideways_mm = reach * np.cos(bearing) * anatomy.width[muscle]
    outwards_mm = reach * np.sin(bearing) * anatomy.thickness[muscle]
    units["around"] = anatomy.around[muscle] + sideways_mm / anatomy.radius[muscle]
    units["radius"] = anatomy.radius[muscle] + outwards_mm
    # Short fibres are staggered along a pennate belly, and their end plates with them.
    stagger = END_PLATE_SD_MM * max(1, 90 / anatomy.fibre[muscle])
    units["along"] = anatomy.along[muscle] + stagger * rng.standard_normal(count)
    for end in ("proximal", "distal"):
        units[end] = anatomy.fibre[muscle] * rng.uniform(0.4, 0.6, count)
    units["spread"] = 1.5 + 2 * rank
    return units, LAST_RECRUITED_AT * rng.uniform(*RECRUITMENT_RANGES) ** (rank - 1)
