import numpy as np
import pytest
from scipy import signal

from twin.person.amplifier import RANGE_MV, STEP_MV, Amplifier


def amplified(samples, rate_hz=2048, noise_mv=0.0):
    column = samples[:, None].copy()
    return Amplifier(1, rate_hz, np.random.default_rng(0)).convert(column, np.array([noise_mv]))[:, 0]


def test_within_range_it_is_a_quantised_band_pass():
    samples = 0.3 * np.random.default_rng(1).standard_normal(4000)
    band = np.vstack([signal.butter(2, hz, kind, fs=2048, output="sos") for hz, kind in ((10, "high"), (500, "low"))])
    out = amplified(samples)
    assert out == pytest.approx(signal.sosfilt(band, samples), abs=0.51 * STEP_MV)
    assert out / STEP_MV == pytest.approx(np.rint(out / STEP_MV))


@pytest.mark.parametrize("rate_hz", [2048, 10_000])
def test_noise_has_its_stated_size_at_any_rate(rate_hz):
    assert amplified(np.zeros(4 * rate_hz), rate_hz, 0.02).std() == pytest.approx(0.02, rel=0.08)


def test_an_overload_saturates_then_recovers():
    time = np.arange(4096) / 2048
    tone, overload = 0.5 * np.sin(2 * np.pi * 100 * time), 60.0 * (time > 0.5) * np.exp(-np.abs(time - 0.5) / 0.05)
    heard = amplified(tone + overload) - amplified(overload)
    assert np.abs(amplified(overload)).max() == pytest.approx(RANGE_MV, abs=0.01)
    assert heard[(time > 0.5) & (time < 0.56)].std() < 0.5 * heard[time < 0.5].std()
    assert heard[time > 1.5].std() == pytest.approx(heard[time < 0.5].std(), rel=0.02)
