import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from hal.files import ReadOptions, read, read_trials
from hal.signal.envelopes import are_envelopes

RNG = np.random.default_rng(0)
TIME = np.arange(8000) / 1000
RAW = RNG.normal(size=(8000, 3)) * (0.01 + 0.3 * (TIME[:, None] % 4 > 2) * [1, 0.5, 0])
ENVELOPE = sosfilt(butter(2, 4, fs=1000, output="sos"), np.abs(RAW), axis=0)


@pytest.mark.parametrize(
    "samples",
    [ENVELOPE, ENVELOPE[500:1900], np.round(50 + 2000 * ENVELOPE + RNG.normal(size=RAW.shape))],
    ids=["clean", "at rest", "noisy counts"],
)
def test_envelopes_are_recognised(samples):
    assert are_envelopes(samples, 1000)


@pytest.mark.parametrize(
    "samples",
    [
        RAW,
        np.round(512 + 300 * RAW),
        RAW + 50 + TIME[:, None],
        512 + 30 * RAW + 400 * (np.sin(9 * TIME) * (TIME > 6))[:, None],
        np.column_stack([RAW, 100 * ENVELOPE[:, 0]]),
        np.ones((8000, 2)),
        ENVELOPE[:100],
    ],
    ids=["raw", "offset", "drift", "artefact", "beside a force", "flat", "too short"],
)
def test_other_signals_are_not(samples):
    assert not are_envelopes(samples, 1000)


def test_a_file_at_rest_follows_the_envelopes_beside_it_and_a_raw_one_does_not(tmp_path):
    files = {"moving": 100 * ENVELOPE, "resting": 1 + 0.05 * RNG.normal(size=(900, 3)), "raw": RAW}
    for name, samples in files.items():
        np.save(tmp_path / name, samples)
    trials = read_trials([tmp_path / f"{name}.npy" for name in files], ReadOptions(rate_hz=1000))
    assert [trial.info.envelopes for trial in trials] == [True, True, False]


def test_real_recordings(shared):
    electrodes = shared / "data" / "envelopes" / "s1" / "train-1.csv.gz"
    assert read(electrodes).info.envelopes
    assert not read(electrodes, ReadOptions(envelopes=False)).info.envelopes
    assert not read(shared / "data" / "wrist-angles" / "s1" / "train-ext1.csv.gz").info.envelopes
