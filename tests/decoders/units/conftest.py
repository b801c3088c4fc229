from typing import NamedTuple

import numpy as np
import pytest

from hal import EmgInfo, Recording

NAMES = tuple(f"G1r{row}c{column}" for row in range(1, 5) for column in range(1, 5))


class Mixed(NamedTuple):
    emg: np.ndarray
    info: EmgInfo
    trains: list


def action_potential(unit, rate_hz):
    """A wave that travels along the rows of a 4 by 4 grid and fades across it. Shape (samples, 16)."""
    rng = np.random.default_rng(unit)
    row, column = np.indices((4, 4)).reshape(2, -1)
    ms = 1e3 * np.arange(round(0.02 * rate_hz))[:, None] / rate_hz
    phase = (ms - 6 - rng.uniform(1, 2) * np.abs(row - rng.uniform(0, 3))) / rng.uniform(0.9, 1.4)
    reach = np.exp(-((column - rng.uniform(0, 3)) ** 2) / 3) * rng.uniform(0.5, 1.5, 16)
    return (1 - phase**2) * np.exp(-(phase**2) / 2) * reach


def mix(rates_hz, rate_hz=2048, seed=0):
    """EMG of units that fire at `rates_hz` (samples, units), with irregular intervals, in noise."""
    rng = np.random.default_rng(seed)
    emg, trains = 0.08 * rng.standard_normal((len(rates_hz), 16)), []
    for unit, rate in enumerate(rates_hz.T):
        wave, turns = action_potential(unit, rate_hz), rate.cumsum() / rate_hz
        train = np.searchsorted(turns, rng.uniform(0.75, 1.25, int(2 * turns[-1]) + 1).cumsum())
        trains.append(train[train < len(emg) - len(wave)])
        for start in trains[-1]:
            emg[start : start + len(wave)] += wave
    return Mixed(emg, EmgInfo(rate_hz, NAMES), trains)


@pytest.fixture(scope="session")
def steady():
    """`steady(units, seconds)`: a constant contraction."""

    def make(units=5, seconds=8, rate_hz=2048, seed=0):
        return mix(np.tile(9 + 1.5 * np.arange(units), (round(seconds * rate_hz), 1)), rate_hz, seed)

    return make


@pytest.fixture(scope="session")
def ramps():
    """`ramps(seed)`: flexion and extension, three times each. Five units a side are recruited as the angle grows."""

    def make(seed=0, units=10):
        time = np.arange(19 * 2048) / 2048
        size = np.interp((time - 0.5) % 3, [0, 0.2, 1, 1.8, 2.6], [0, 0, 1, 1, 0])
        share = size * np.where((time - 0.5) // 3 % 2, -1, 1) * (time > 0.5) * (time < 18.5)
        drive = share[:, None] * np.where(np.arange(units) % 2, -1, 1) - 0.05 - 0.04 * np.arange(units)
        emg, info, _ = mix(np.where(drive > 0, 10 + 14 * drive, 0), seed=seed)
        if not units:  # an interference pattern, with no unit in it to be found
            level = np.outer(share.clip(0), np.arange(16) < 8) + np.outer((-share).clip(0), np.arange(16) >= 8)
            emg *= 1 + 5 * level
        return Recording(info, time, emg, angles={"flexion": 0.7 * np.interp(time - 0.1, time, share)})

    return make
