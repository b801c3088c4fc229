"""Motor-unit pools, after Fuglevand, Winter and Patla 1993: excitation in, discharge times out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import float64, int64
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import VECTOR, BoundKernel, kernel, subkernel
from hal.seeds import stream
from twin.person.anatomy import SUBJECTS_KEPT, Anatomy, read_only
from twin.person.dice import Dice, dice_from, normal

Indices = NDArray[np.int64]

POOL_SIZES = (120, 420)
RECRUITMENT_RANGES = (30, 50)
LAST_RECRUITED_AT = 0.7
SIZE_RANGE = 60
SIZE_SD = 0.2  # of its log
MIN_RATE_HZ = 8.0
PEAK_RATES_HZ = (35.0, 25.0)  # of the first and the last unit
RATE_GAIN_HZ = 45.0
INTERVAL_CV = 0.17
MOST_JITTER_SDS = 3.5
VELOCITY_M_S = (3.4, 4.6)  # of the first and the last unit
VELOCITY_SD_M_S = 0.25
END_PLATE_SD_MM = 6.0

UNIT = np.dtype(
    [
        ("muscle", "i8"),
        ("size", "f8"),  # its share of the muscle's bulk, in N
        ("velocity", "f8"),  # m/s
        ("around", "f8"),  # radians
        ("radius", "f8"),  # mm, as are the rest
        ("along", "f8"),  # the end plate's place
        ("proximal", "f8"),  # from there to either end of the fibres
        ("distal", "f8"),
        ("spread", "f8"),  # of its territory
    ]
)


class Pools(NamedTuple):
    """The units of all muscles, end to end.

    Attributes:
        starts: Each muscle's first unit, and then the number of units.
        thresholds: The excitation that recruits each unit.
        due: What is left of each unit's interval.
        ready: Room for the numbers of one muscle's units.
        fired: Room for rows of unit and sample.
    """

    starts: Indices
    thresholds: Array
    due: Array
    ready: Indices
    fired: Indices
    dice: Dice


class MotorUnits:
    """Every pool of a subject. `units` describes each unit; within a muscle they are in order of recruitment."""

    def __init__(self, anatomy: Anatomy, subject_seed: int, seed: int) -> None:
        self.units, self.thresholds = _all_pools(anatomy, subject_seed)
        count = len(self.units)
        rng = stream(seed, "discharges", str(subject_seed))
        self._fired = np.empty((count, 2), np.int64)
        pools = Pools(
            starts=np.searchsorted(self.units["muscle"], np.arange(len(anatomy.names) + 1)),
            thresholds=self.thresholds,
            due=rng.uniform(size=count),
            ready=np.zeros(POOL_SIZES[1] + 1, np.int64),
            fired=self._fired,
            dice=dice_from(rng),
        )
        self._discharge = BoundKernel(_discharge, (pools,), (VECTOR, int64, float64))

    def advance(self, excitation: Array, samples: int, rate_hz: float) -> Indices:
        """The discharges of the next `samples`, at most 10 ms: rows of unit and sample, valid until the next call."""
        return self._fired[: self._discharge(excitation, samples, rate_hz)]


@kernel(fastmath=True, allocates=False)
def _discharge(pools: Pools, excitation: Array, samples: int, rate_hz: float) -> int:
    """Write this frame's rows into `fired`, and return their count."""
    starts, thresholds, due, ready, fired, dice = pools
    frame_s = samples / rate_hz
    count = 0
    for muscle in range(len(excitation)):
        level = excitation[muscle]
        # Unsigned indices spare a check for negative ones. No branch asks who is ready: it could not be predicted.
        waiting = np.uint64(0)
        for unit in range(np.uint64(starts[muscle]), np.uint64(starts[muscle + 1])):
            if thresholds[unit] > level:
                break
            due[unit] -= frame_s * _rate_hz(level, thresholds[unit])
            ready[waiting] = unit
            waiting += np.uint64(due[unit] < 0)

        for index in range(waiting):
            number = ready[index]
            overdue = -due[number] / (frame_s * _rate_hz(level, thresholds[number]))
            fired[count, 0] = number
            fired[count, 1] = min(int(samples * (1 - overdue)), samples - 1)
            count += 1
            jitter = min(max(normal(dice), -MOST_JITTER_SDS), MOST_JITTER_SDS)
            due[number] += 1 + INTERVAL_CV * jitter
    return count


@subkernel
def _rate_hz(excitation: float, threshold: float) -> float:
    """A recruited unit fires faster as the excitation rises, up to a peak that is lower for later units."""
    first_hz, last_hz = PEAK_RATES_HZ
    peak_hz = first_hz + (last_hz - first_hz) * threshold / LAST_RECRUITED_AT
    return min(MIN_RATE_HZ + RATE_GAIN_HZ * (excitation - threshold), peak_hz)


@lru_cache(SUBJECTS_KEPT)
def _all_pools(anatomy: Anatomy, subject_seed: int) -> tuple[np.ndarray, Array]:
    """Every unit and its threshold. Twins of one subject share them."""
    rng = stream(subject_seed, "motor units")
    pools = [_pool(anatomy, muscle, rng) for muscle in range(len(anatomy.names))]
    units, thresholds = zip(*pools, strict=True)
    return read_only(np.concatenate(units)), read_only(np.concatenate(thresholds))


def _pool(anatomy: Anatomy, muscle: int, rng: np.random.Generator) -> tuple[np.ndarray, Array]:
    """Thresholds and sizes rise exponentially; territories are scattered over the muscle's elliptic cross-section."""
    bulk = anatomy.bulk[muscle]
    count = int(np.clip(10 * np.sqrt(bulk), *POOL_SIZES)) if bulk > 0 else 0
    rank = np.linspace(0, 1, count)
    units = np.zeros(count, UNIT)
    units["muscle"] = muscle
    units["spread"] = 1.5 + 2 * rank

    sizes = SIZE_RANGE**rank * rng.lognormal(sigma=SIZE_SD, size=count)
    units["size"] = sizes * bulk / max(sizes.sum(), 1)
    scatter_m_s = VELOCITY_SD_M_S * rng.standard_normal(count).clip(-2, 2)
    units["velocity"] = np.interp(rank, (0, 1), VELOCITY_M_S) + scatter_m_s

    reach = np.sqrt(rng.uniform(size=count)) / 2
    bearing = rng.uniform(0, 2 * np.pi, count)
    sideways_mm = reach * np.cos(bearing) * anatomy.width[muscle]
    outwards_mm = reach * np.sin(bearing) * anatomy.thickness[muscle]
    units["around"] = anatomy.around[muscle] + sideways_mm / anatomy.radius[muscle]
    units["radius"] = anatomy.radius[muscle] + outwards_mm

    # Short fibres are staggered along a pennate belly, and their end plates with them.
    fibre_mm = anatomy.fibre[muscle]
    stagger_mm = END_PLATE_SD_MM * max(1, 90 / fibre_mm)
    units["along"] = rng.normal(anatomy.along[muscle], stagger_mm, count)
    units["proximal"] = fibre_mm * rng.uniform(0.4, 0.6, count)
    units["distal"] = fibre_mm * rng.uniform(0.4, 0.6, count)

    recruitment_range = rng.uniform(*RECRUITMENT_RANGES)
    return units, LAST_RECRUITED_AT * recruitment_range ** (rank - 1)
