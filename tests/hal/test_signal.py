"""R^2 and resampling, against scikit-learn, NumPy and tones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import r2_score

from hal.signal import resampling
from hal.signal.agreement import r_squared, r_squared_by_column
from hal.signal.resampling import lanczos, linear


@given(st.integers(0, 1000), st.integers(2, 50), st.floats(-3, 3))
def test_r_squared_is_scikit_learns(seed, samples, bias):
    rng = np.random.default_rng(seed)
    truth = rng.normal([0, 5, -2], [1, 0.01, 30], (samples, 3))
    estimate = truth + bias + rng.normal(size=truth.shape)
    each = r2_score(truth, estimate, multioutput="raw_values")
    assert r_squared(truth[:, 0], estimate[:, 0]) == pytest.approx(each[0])
    assert r_squared_by_column(truth, estimate) == pytest.approx(each, abs=1e-4, rel=1e-9)
    assert r_squared(truth, estimate) == pytest.approx(r2_score(truth, estimate, multioutput="variance_weighted"))


@pytest.mark.parametrize("truth", [[], [0.1], [0.1] * 7])
def test_r_squared_is_undefined_if_the_truth_does_not_vary(truth):
    assert r_squared(np.array(truth), np.zeros(len(truth))) is None


@given(st.lists(st.floats(0, 9), max_size=20))
def test_linear_is_numpys_interp(positions):
    values = np.random.default_rng(0).normal(size=10)
    expected = np.interp(positions, range(10), values)
    np.testing.assert_allclose(linear(values[:, None], np.array(positions))[:, 0], expected, atol=1e-12)


def test_a_missing_row_spoils_only_the_places_beside_it():
    rows = np.array([[1.0], [np.nan], [3.0]])
    np.testing.assert_array_equal(linear(rows, np.array([0, 0.5, 2]))[:, 0], [1, np.nan, 3])


@pytest.mark.parametrize(("cycles_per_sample", "stretch", "gain"), [(0.05, 1, 1), (0.33, 1, 1), (0.33, 4, 0)])
def test_lanczos_keeps_a_tone_below_its_cut_off_and_stops_one_above(cycles_per_sample, stretch, gain):
    def tone(positions):
        return np.sin(2 * np.pi * cycles_per_sample * positions)[:, None]

    positions = np.linspace(40, 160, 333)
    resampled = lanczos(tone(np.arange(200)), positions, 8, stretch)
    np.testing.assert_allclose(resampled, gain * tone(positions), atol=0.01)


def test_lanczos_gives_the_same_in_pieces(monkeypatch):
    rows, positions = np.random.default_rng(0).normal(size=(50, 3)), np.linspace(-2, 52, 99)
    whole = lanczos(rows, positions, 6)
    monkeypatch.setattr(resampling, "MOST_GATHERED", 1)
    np.testing.assert_array_equal(lanczos(rows, positions, 6), whole)
