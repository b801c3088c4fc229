"""Files written before `nms` was hardened must keep giving the commands that they gave then.

Both were calibrated on the twin's tr1. `<name>.csv` holds what the code of that day made of `stimulus()`.
"""

from pathlib import Path

import numpy as np
import pytest

import decoders

EARLIER = Path(__file__).parent / "earlier"


def stimulus():
    """Four seconds of tones that swell in turn, with mains, a jolt and a dead stretch, while the hand moves."""
    time = np.arange(4 * 2048)[:, None] / 2048
    channel = np.arange(8)
    emg = 0.25 * np.sin(1.7 * time + 2.4 * channel).clip(0) ** 2 * np.sin(2 * np.pi * (83 + 7 * channel) * time)
    emg += 0.02 * np.sin(2 * np.pi * 50 * time) + 2 * (channel == 2) * (time > 2) * np.exp(-20 * abs(time - 2))
    emg[6000:7000, 5] = 0
    return emg, np.sin(time * [1.1, 0.7, 1.9, 0, 0]) * [0.8, 2.5, 0.6, 0, 0] + [0, 0, 0, 0, np.pi / 2]


@pytest.mark.parametrize("name", ["nms", "nms-2018"])
def test_an_earlier_file_keeps_its_behaviour(name):
    then = np.loadtxt(EARLIER / f"{name}.csv", delimiter=",", skiprows=1)
    _, now = decoders.load(EARLIER / f"{name}.json").decode(*stimulus())
    assert np.ptp(then, axis=0).min() > 0.2
    np.testing.assert_allclose(now[9::10, :6], then, atol=1e-4)
