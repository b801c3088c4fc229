"""Motor-unit discharges from high-density EMG, by convolutive blind source separation (Negro 2016)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, pairwise
from math import ceil

import numpy as np
from numpy.typing import NDArray

from decoders.protocol import Progress
from decoders.signal import grids, quality
from decoders.units.search import Found, Search
from decoders.units.separation import Single, Train, excerpt
from decoders.units.spikes import distinct
from hal import EmgInfo, InputError
from hal.emg import Array
from hal.health import unusable
from hal.seeds import stream

MIN_SIL = 0.8
ROUNDS = 4
LOWEST_RATE_HZ = 1000
SHORTEST_S = 3.0
SEARCHED_S = 80.0  # of a longer recording, an excerpt is searched and its units are then followed through the whole
MIN_CHANNELS = 4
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
    within: NDArray[np.bool_] | None = None,
    left_out: dict[str, str] | None = None,
) -> Decomposition:
    """Find the discharges of single motor units, one grid at a time.

    Decompose unlike movements apart: a unit's action potential differs between them.

    Args:
        emg: Raw, shape (samples, channels).
        info: Its rate, and its names, which group the channels into grids.
        min_sil: Keep units with a silhouette above this.
        rounds: More rounds find smaller units.
        seed: Draws where the search starts.
        progress: Told what share of the work is done.
        within: The samples to use; by default all.
        left_out: By name, the channels to ignore, with why; by default those that are dead, noisy or missing.

    Returns:
        The units, of which there may be none.

    Raises:
        InputError: The EMG is of envelopes, under 1000 Hz, shorter than 3 s, or has fewer than 4 sound channels.
    """
    within = np.ones(len(emg), bool) if within is None else within
    check(emg, info, int(within.sum()))
    if not 0 <= min_sil < 1 or not 1 <= rounds <= 50:
        raise InputError(f"The least silhouette must be in 0..1 and the rounds in 1..50, not {min_sil:g} and {rounds}.")
    every, groups, done = grids.thinning(info.rate_hz), grids.groups(info.names), count(1)
    samples = every * np.flatnonzero(within[::every])
    left_out = screen(emg, info) if left_out is None else left_out
    units: list[MotorUnit] = []
    for number, group in enumerate(groups):
        columns = [column for column in group if info.names[column] not in left_out]
        if len(columns) < MIN_CHANNELS:
            continue
        search = Search(info.rate_hz / every, len(columns), min_sil, rounds)
        filtered = excerpt(grids.band_passed(emg, columns, info.rate_hz), within[::every], search.rate_hz)
        if not filtered.any():
            continue
        filtered /= filtered.std()
        rng = stream(seed, "decomposition", str(number))
        for found in _search(search, filtered, rng, lambda: progress(next(done) / (rounds * len(groups)))):
            units.append(_unit(found, search, tuple(columns), samples))
    units.sort(key=lambda unit: -unit.sil)
    firsts = distinct([unit.discharges // every for unit in units], info.rate_hz / every)  # two grids may see one unit
    return Decomposition([units[k] for k in firsts], left_out)


def screen(emg: Array, info: EmgInfo) -> dict[str, str]:
    """By name, the channels that are dead, noisy or largely missing. Refuses EMG that has too few others."""
    left_out: dict[str, str] = {}
    usable = 0
    for columns in grids.groups(info.names):
        passed = grids.band_passed(emg, columns, info.rate_hz)
        faults = unusable(passed, quality.missing_shares(emg, columns))
        left_out |= {info.names[columns[k]]: why for k, why in sorted(faults.items())}
        usable = max(usable, len(columns) - len(faults))
    if usable < MIN_CHANNELS:
        raise InputError(
            f"Decomposition needs {MIN_CHANNELS} sound channels on one grid, but there are {usable}: "
            f"{len(left_out)} of the {len(info.names)} are dead, noisy or missing. Check the grid and its connector."
        )
    return left_out


def check(emg: Array, info: EmgInfo, used: int) -> None:
    """Refuse EMG that cannot be decomposed, if so many of its samples are used."""
    if emg.ndim != 2 or emg.shape[1] != len(info.names):
        raise InputError(f"EMG of shape {emg.shape} is not samples by {len(info.names)} channels.")
    if info.envelopes:
        raise InputError(
            "These channels are envelopes, in which no action potential is left to find. "
            "Decomposition needs raw EMG; with envelope electrodes choose nms-dynamics or nms."
        )
    if round(info.rate_hz) < LOWEST_RATE_HZ:
        raise InputError(
            f"At {info.rate_hz:g} Hz action potentials cannot be told apart. "
            f"Decomposition needs {LOWEST_RATE_HZ} Hz or more, best 2048."
        )
    if len(info.names) < MIN_CHANNELS:
        raise InputError(
            f"{len(info.names)} EMG channels are too few to decompose. Give at least {MIN_CHANNELS}, best a grid of 64."
        )
    if used < SHORTEST_S * info.rate_hz:
        raise InputError(
            f"{used / info.rate_hz:.2f} s of EMG is too short to decompose. "
            f"Give at least {SHORTEST_S:g} s of contraction, best 20 s or more."
        )


def _search(search: Search, emg: Single, rng: np.random.Generator, tick: Callable[[], None]) -> list[Found]:
    longest = round(SEARCHED_S * search.rate_hz)
    if len(emg) <= longest:
        return search.run(emg, rng, tick)
    units = search.run(excerpt(emg, _epochs(emg, search.rate_hz), search.rate_hz), rng, tick)
    trains: list[list[Train]] = [[] for _ in units]
    margin = round(0.1 * search.rate_hz)
    for start, end in pairwise(np.linspace(0, len(emg), ceil(len(emg) / longest) + 1, dtype=int)):
        first = max(start - margin, 0)
        for parts, train in zip(trains, search.follow(emg[first : end + margin], units), strict=True):
            parts.append(first + train[(first + train >= start) & (first + train < end)])
    whole = [unit._replace(train=np.concatenate(parts)) for unit, parts in zip(units, trains, strict=True)]
    return [unit for unit in whole if search.plausible(unit.train, unit.sil)]


def _epochs(emg: Single, rate_hz: float) -> NDArray[np.bool_]:
    """The samples of a few stretches, spread evenly over the contractions."""
    length, wanted = round(_EPOCH_S * rate_hz), round(SEARCHED_S / _EPOCH_S)
    rms = np.array([emg[start : start + length].std() for start in range(0, len(emg), length)])
    least = min(0.25 * np.quantile(rms, 0.9), np.sort(rms)[-wanted])
    active = np.flatnonzero(rms >= least)
    chosen = active[np.linspace(0, len(active) - 1, wanted, dtype=int)]
    return np.isin(np.arange(len(emg)) // length, chosen)


def _unit(found: Found, search: Search, columns: tuple[int, ...], samples: Train) -> MotorUnit:
    """`samples` gives the recording's index of each sample that was searched."""
    peak, channel = np.unravel_index(np.abs(found.waveform).argmax(), found.waveform.shape)
    at = found.train + peak - search.lead
    return MotorUnit(samples[at[(at >= 0) & (at < len(samples))]], found.sil, columns[channel], columns)
