"""Motor-unit discharges from high-density EMG, by convolutive blind source separation (Negro 2016)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from decoders.protocol import Progress
from decoders.units import grids
from decoders.units.search import Found, Search
from decoders.units.separation import Single, Train
from hal import EmgInfo, InputError
from hal.emg import Array
from hal.seeds import stream

MIN_SIL = 0.8
ROUNDS = 4
LOWEST_RATE_HZ = 1000
WORKING_RATE_HZ = 2000  # faster streams are thinned to between this and twice it
SHORTEST_S = 3.0
SEARCHED_S = 80.0  # of a longer recording, an excerpt is searched and its units are then followed through the whole
FEWEST_CHANNELS = 4
_EPOCH_S = 4.0


@dataclass(frozen=True, eq=False)
class MotorUnit:
    """One motor neuron.

    Attributes:
        discharges: Sample indices, in order. They mark the peak of the action potential on `channel`.
        sil: Silhouette, 0..1: how clearly the discharges stand out of the rest of their source.
        channel: The column on which its action potential is largest.
        columns: Those of the grid that it was found on, less the channels left out.
    """

    discharges: Train
    sil: float
    channel: int
    columns: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Distinct units, clearest first, and by name the channels that were left out, with why."""

    units: list[MotorUnit]
    left_out: dict[str, str]


def decompose(
    emg: Array,
    info: EmgInfo,
    min_sil: float = MIN_SIL,
    rounds: int = ROUNDS,
    seed: int = 0,
    progress: Progress = lambda share: None,
) -> Decomposition:
    """Decompose EMG of shape (samples, channels), one grid at a time. More `rounds` find smaller units."""
    _check(emg, info, min_sil, rounds)
    every, groups, done = thinning(info.rate_hz), grids.groups(info.names), count(1)
    units: list[MotorUnit] = []
    left_out: dict[str, str] = {}
    usable = 0
    for number, columns in enumerate(groups):
        filtered = grids.band_passed(emg, columns, info.rate_hz, every)
        faults = grids.faults(filtered, grids.missing_shares(emg, columns))
        left_out |= {info.names[columns[k]]: why for k, why in sorted(faults.items())}
        kept = [k for k in range(len(columns)) if k not in faults]
        usable = max(usable, len(kept))
        if len(kept) < FEWEST_CHANNELS:
            continue
        filtered = filtered.take(kept, axis=1)
        filtered /= filtered.std()
        search = Search(info.rate_hz / every, len(kept), min_sil, rounds)
        rng = stream(seed, "decomposition", str(number))
        for found in _search(search, filtered, rng, lambda: progress(next(done) / (rounds * len(groups)))):
            units.append(_unit(found, search, tuple(columns[k] for k in kept), every, len(emg)))
    if usable < FEWEST_CHANNELS:
        raise InputError(
            f"Decomposition needs {FEWEST_CHANNELS} sound channels on one grid, but there are {usable}: "
            f"{len(left_out)} of the {len(info.names)} are dead, noisy or missing. Check the grid and its connector."
        )
    judge, distinct = Search(info.rate_hz, FEWEST_CHANNELS, min_sil, rounds), []
    for unit in sorted(units, key=lambda unit: -unit.sil):  # a unit near an edge shows on two grids
        if not any(judge.same(unit.discharges, other.discharges) for other in distinct):
            distinct.append(unit)
    return Decomposition(distinct, left_out)


def thinning(rate_hz: float) -> int:
    """Every how many samples are used."""
    return max(int(rate_hz // WORKING_RATE_HZ), 1)


def _check(emg: Array, info: EmgInfo, min_sil: float, rounds: int) -> None:
    if emg.ndim != 2 or emg.shape[1] != len(info.names):
        raise InputError(f"EMG of shape {emg.shape} is not samples by {len(info.names)} channels.")
    if not 0 <= min_sil < 1 or not 1 <= rounds <= 50:
        raise InputError(f"The least silhouette must be in 0..1 and the rounds in 1..50, not {min_sil:g} and {rounds}.")
    if round(info.rate_hz) < LOWEST_RATE_HZ:
        raise InputError(
            f"At {info.rate_hz:g} Hz action potentials cannot be told apart. "
            f"Decomposition needs {LOWEST_RATE_HZ} Hz or more, best 2048."
        )
    if len(info.names) < FEWEST_CHANNELS:
        raise InputError(
            f"{len(info.names)} EMG channels are too few to decompose. Give at least {FEWEST_CHANNELS}, best a grid of 64."
        )
    if len(emg) < SHORTEST_S * info.rate_hz:
        raise InputError(
            f"{len(emg) / info.rate_hz:.2f} s of EMG is too short to decompose. "
            f"Give at least {SHORTEST_S:g} s of contraction, best 20 s or more."
        )


def _search(search: Search, emg: Single, rng: np.random.Generator, tick: Callable[[], None]) -> list[Found]:
    longest = round(SEARCHED_S * search.rate_hz)
    if len(emg) <= longest:
        return search.run(emg, rng, tick)
    units = search.run(np.vstack(list(_epochs(emg, search.rate_hz))), rng, tick)
    trains: list[list[Train]] = [[] for _ in units]
    margin = round(0.1 * search.rate_hz)
    for start, end in pairwise(np.linspace(0, len(emg), -(-len(emg) // longest) + 1).astype(int)):
        first = max(start - margin, 0)
        for parts, train in zip(trains, search.follow(emg[first : end + margin], units), strict=True):
            parts.append(first + train[(first + train >= start) & (first + train < end)])
    whole = [unit._replace(train=np.concatenate(parts)) for unit, parts in zip(units, trains, strict=True)]
    return [unit for unit in whole if search.plausible(unit.train, unit.sil)]


def _epochs(emg: Single, rate_hz: float) -> Iterator[Single]:
    """Stretches spread evenly over the contractions, faded at their ends so that the joins are no events."""
    from scipy.signal.windows import tukey

    length, wanted = round(_EPOCH_S * rate_hz), round(SEARCHED_S / _EPOCH_S)
    epochs = emg[: len(emg) // length * length].reshape(-1, length, emg.shape[1])
    rms = np.array([epoch.std() for epoch in epochs])
    active = np.flatnonzero(rms >= min(0.25 * np.quantile(rms, 0.9), np.sort(rms)[-min(wanted, len(rms))]))
    fade = tukey(length, 0.1 / _EPOCH_S).astype(np.float32)[:, None]
    for index in np.unique(active[np.linspace(0, len(active) - 1, wanted).astype(int)]):
        yield epochs[index] * fade


def _unit(found: Found, search: Search, columns: tuple[int, ...], every: int, samples: int) -> MotorUnit:
    sample, channel = np.unravel_index(np.abs(found.waveform).argmax(), found.waveform.shape)
    discharges = every * (found.train + sample - search.lead)
    return MotorUnit(discharges[(discharges >= 0) & (discharges < samples)], found.sil, columns[channel], columns)
