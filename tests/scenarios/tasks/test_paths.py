import numpy as np
import pytest

from scenarios.measures.response import half_rise_s
from scenarios.tasks import paths

TARGET = np.array([0.5, 0.5])
STRAIGHT = np.linspace([0, 0], TARGET, 201)
CORNER = np.vstack([np.linspace([0, 0], [0.5, 0], 101), np.linspace([0.5, 0], TARGET, 101)[1:]])


def test_a_straight_path_is_perfect():
    assert paths.efficiency(STRAIGHT) == pytest.approx(1)
    assert paths.straightness(STRAIGHT, TARGET) == pytest.approx(1)
    assert paths.overshoots(STRAIGHT, TARGET, 0.1) == 0


def test_two_sides_of_a_square():
    assert paths.efficiency(CORNER) == pytest.approx(np.sqrt(0.5))
    # Along the diagonal the points are uniform over L, across it over L / 2: variances of 4 to 1.
    assert paths.straightness(CORNER, TARGET) == pytest.approx(0.8, abs=0.005)


def test_passing_through_and_coming_back_is_one_overshoot():
    path = np.vstack([np.linspace([0, 0], [0.8, 0.8], 50), np.linspace([0.8, 0.8], TARGET, 50)])
    assert paths.overshoots(path, TARGET, 0.1) == 1


def test_a_cursor_that_never_moves_has_no_path():
    assert paths.efficiency(np.zeros((30, 2))) is None
    assert paths.straightness(np.zeros((30, 2)), TARGET) is None


def test_half_rise_of_a_first_order_lag():
    commands = 0.4 * (1 - np.exp(-np.arange(1, 61) * 0.01 / 0.05))
    assert half_rise_s(commands) == pytest.approx(0.05 * np.log(2), abs=5e-4)
    assert half_rise_s(0 * commands) is None
