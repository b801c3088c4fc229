import numpy as np
import pytest
from sklearn.linear_model import Ridge

from decoders.learning.network import Network
from decoders.learning.ridge import fit_ridge
from decoders.signal.features import Lags, TimeDomain
from decoders.signal.frames import frame_ends


@pytest.mark.parametrize("rate_hz", [1000, 2048, 10240])
def test_time_domain_features_of_a_sine(rate_hz):
    hz, amplitude = 70, 2.0
    wave = 5 + amplitude * np.sin(2 * np.pi * hz * np.arange(rate_hz) / rate_hz + 0.3)
    features = TimeDomain(rate_hz, 1, 0.2).advance(wave[:, None], frame_ends(rate_hz, rate_hz))[-1, :, 0]
    closed_form = [2 * amplitude / np.pi, 4 * amplitude * hz, 2 * hz, 2 * hz, amplitude / np.sqrt(2)]
    assert features == pytest.approx(closed_form, rel=0.015)


def test_a_lag_reaches_63_per_cent_in_its_time_constant():
    assert Lags([0.2], 1).advance(np.ones((20, 1)))[-1] == pytest.approx([1, 1 - np.exp(-1)])


def test_ridge_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    x = 3 + rng.normal(size=(200, 5)) * [1, 10, 100, 0.1, 1]
    y = x @ rng.normal(size=(5, 2)) + rng.normal(size=(200, 2))
    standard = (x - x.mean(axis=0)) / x.std(axis=0)
    expected = Ridge(alpha=0.1 * len(x)).fit(standard, y).predict(standard)
    assert Network([fit_ridge(x, y, 0.1)], 5, 2)(x) == pytest.approx(expected)
