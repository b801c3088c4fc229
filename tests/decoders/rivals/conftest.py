import numpy as np
import pytest

from hal import EmgInfo, Recording

MOTIONS = [(dof, side) for dof in ("flexion", "pronation", "grip") for side in (1, -1)]
# How strongly each of the six muscle groups reaches each of eight electrodes.
PICK_UP = np.hstack([np.eye(6) + 0.12, np.full((6, 2), 0.25)])


def emg_of(efforts, seed=0):
    """Noise whose power is the sum of that of the muscle groups: efforts (n, 6) to mV (n, 8), with an offset."""
    amplitude = np.sqrt(efforts**2 @ PICK_UP**2 + 0.01**2)
    return amplitude * np.random.default_rng(seed).standard_normal(amplitude.shape) + 0.3


@pytest.fixture(scope="session")
def contraction():
    """`contraction((seconds, {group: effort}), ...)`: EMG at 1 kHz; the groups are those of `MOTIONS`, by index."""

    def make(*steps, seed=1):
        rows = [np.tile([levels.get(k, 0.0) for k in range(6)], (round(1000 * s), 1)) for s, levels in steps]
        return emg_of(np.vstack(rows), seed)

    return make


@pytest.fixture(scope="session")
def cued():
    """`cued(rate_hz, names)`: a calibration with every motion at three efforts, and rest between them."""

    def make(rate_hz=1000, names=tuple(f"emg{k}" for k in range(8))):
        rows = [level * np.eye(6)[k] for effort in (0.2, 0.5, 1.0) for k in range(6) for level in (0, effort)]
        efforts = np.repeat(rows, round(1.2 * rate_hz), axis=0)
        cues = {dof: efforts[:, 2 * k] - efforts[:, 2 * k + 1] for k, (dof, _) in enumerate(MOTIONS[::2])}
        return Recording(EmgInfo(rate_hz, names), np.arange(len(efforts)) / rate_hz, emg_of(efforts), cues)

    return make


@pytest.fixture(scope="session")
def rival(cued, once):
    """`rival(name)`: a fresh copy of a decoder calibrated on `cued()`."""
    import decoders

    def text(name):
        return once(f"{name}-cued", lambda: decoders.calibrate(name, [cued()]).to_json())

    return lambda name: decoders.loads(text(name))
