"""Finding a motor unit again in other poses, where its muscle has slid under the grid and its potential differs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.signal import grids
from decoders.units.decomposition import MotorUnit
from decoders.units.movements import Mask
from decoders.units.search import Search
from decoders.units.separation import Mixture, Single, Train, excerpt, triggered_average
from decoders.units.spikes import classify, prominence
from hal.emg import Array

FEWEST = 6  # discharges that show a unit in a pose
SHORTEST_S = 2.0  # of a pose, for its whitening
ITERATIONS = 3
LEAST_PROMINENCE = 6.5
MOST_TOO_SOON = 0.15  # the share of intervals under half the median
LEAST_LIKENESS = 0.3  # the cosine between the two whitened action potentials
SIZES = (0.9, 1.25)  # of the action potential, over that at home; a search that slips to a neighbour changes it more


def track_units(emg: Array, rate_hz: float, units: Sequence[MotorUnit], poses: Sequence[Mask]) -> list[MotorUnit]:
    """The units, with their discharges in the other poses added.

    Each of `poses` picks the samples of one pose, and is whitened by itself. A unit's action potential starts a search
    there. The train that the search settles on is the unit's if it is clean and has kept that shape and size.
    """
    every = grids.thinning(rate_hz)
    tracked: dict[MotorUnit, MotorUnit] = {}
    for columns in dict.fromkeys(unit.columns for unit in units):
        search = Search(rate_hz / every, len(columns), min_sil=0.0, rounds=1)
        filtered = grids.band_passed(emg, list(columns), rate_hz)
        filtered /= filtered.std()
        own = [unit for unit in units if unit.columns == columns]
        trains = _across(search, filtered, [unit.discharges // every for unit in own], [p[::every] for p in poses])
        tracked |= {unit: replace(unit, discharges=every * train) for unit, train in zip(own, trains, strict=True)}
    return [tracked[unit] for unit in units]


def _across(search: Search, emg: Single, trains: list[Train], poses: list[Mask]) -> list[Train]:
    """On one grid. `trains` mark the peaks of the action potentials."""
    whole, half = Mixture(emg, search.taps), search.taps // 2
    shifts = whole.best_shifts([train - half for train in trains])
    starts = [shift - half for shift in shifts]  # of a filter's window, from the peak
    shapes = [triggered_average(emg, train, start, search.taps) for train, start in zip(trains, starts, strict=True)]
    grown = list(trains)
    for pose in poses:
        absent = [k for k, train in enumerate(trains) if pose[train].sum() < FEWEST]
        if not absent or pose.sum() < SHORTEST_S * search.rate_hz or not emg[pose].any():
            continue
        mixture, samples = Mixture(excerpt(emg, pose, search.rate_hz), search.taps), np.flatnonzero(pose)
        for k, train in zip(absent, _found_again(search, mixture, np.array(shapes)[absent]), strict=True):
            added = (samples[train] - starts[k]).clip(0, len(emg) - 1)
            apart = np.abs(added[:, None] - grown[k]).min(axis=1) > search.spacing
            grown[k] = np.union1d(grown[k], added[apart])
    return grown


def _found_again(search: Search, mixture: Mixture, shapes: Single) -> list[Train]:
    """For each action potential, where its window starts at each discharge; empty if the unit is not there."""
    sources = mixture.convolved(mixture.solve(shapes))
    for _ in range(ITERATIONS):
        sources = mixture.sources([classify(source, search.spacing, FEWEST).train for source in sources])
    found = []
    for source, shape in zip(sources, shapes, strict=True):
        train = classify(source, search.spacing, FEWEST).train
        same = len(train) >= FEWEST and _is_clean(source, train, search.spacing) and _is_like(mixture, train, shape)
        found.append(train if same else train[:0])
    return found


def _is_clean(source: Single, train: Train, spacing: int) -> bool:
    intervals = np.diff(train)
    too_soon = np.mean(intervals < np.median(intervals) / 2)
    return bool(too_soon <= MOST_TOO_SOON and prominence(source, train, spacing) > LEAST_PROMINENCE)


def _is_like(mixture: Mixture, train: Train, shape: Single) -> bool:
    here = triggered_average(mixture.emg, train, 0, mixture.taps)
    weights = mixture.solve(shape[None])[0]
    likeness = (weights * here).sum() / np.sqrt((weights * shape).sum() * max(mixture.height(train), 1.0))
    return bool(likeness > LEAST_LIKENESS and SIZES[0] < here.std() / shape.std() < SIZES[1])
