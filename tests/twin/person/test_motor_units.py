import numpy as np
import pytest

from twin.person.action_potentials import ActionPotentials
from twin.person.amplifier import NOISE_MV
from twin.person.anatomy import anatomy_of
from twin.person.electrodes import Electrodes, place
from twin.person.motor_units import UNIT, MotorUnits
from twin.subject import find_subject

ANATOMY = anatomy_of(find_subject("il1"))
FCR = ANATOMY.names.index("FCR")


def trains(level, seconds):
    pools = MotorUnits(ANATOMY, 1, 0)
    excitation = level * (np.arange(35) == FCR)
    rows = np.vstack([pools.advance(excitation, 20, 2000.0) + np.array([0, 20 * f]) for f in range(100 * seconds)])
    return pools, {unit: rows[rows[:, 0] == unit, 1] / 2000 for unit in np.unique(rows[:, 0])}


def test_discharges_follow_the_pool_model():
    pools, times = trains(0.3, 20)
    assert set(times) == set(np.flatnonzero((pools.units["muscle"] == FCR) & (pools.thresholds <= 0.3)))
    intervals = [np.diff(train) for train in times.values()]
    expected_hz = 8 + 45 * (0.3 - pools.thresholds[list(times)])
    assert [1 / each.mean() for each in intervals] == pytest.approx(expected_hz, rel=0.06)
    assert np.mean([each.std() / each.mean() for each in intervals]) == pytest.approx(0.17, abs=0.01)


def test_rates_saturate_at_full_excitation():
    pools, times = trains(1.0, 5)
    rates = [len(train) / 5 for train in times.values()]
    assert len(rates) == (pools.units["muscle"] == FCR).sum()
    assert 20 < min(rates) < max(rates) < 37


def waveform(along, depth_mm=6.0, around=None, fatigue=0.0, rate_hz=10_000):
    """One discharge of a 4 m/s unit whose end plate is at 0, seen by bipolar pairs."""
    unit = np.array([(0, 1.0, 4.0, 0.0, 42 - depth_mm, 0.0, 60.0, 60.0, 2.0)], UNIT)
    along = np.array(along, float)
    electrodes = Electrodes(tuple(map(str, range(len(along)))), np.array(around or 0 * along, float), along, 5, 0)
    potentials = ActionPotentials(unit, electrodes, 42.0, rate_hz)
    potentials.set_fatigue(fatigue)
    still, fired = np.array([[0.0, 0.0, 1.0]]), np.zeros((1, 2), np.int64)
    return np.vstack([potentials.advance(fired[: frame == 0], still, rate_hz // 100) for frame in range(4)])


@pytest.mark.parametrize(("fatigue", "velocity"), [(0, 4), (1, 3)])
def test_action_potentials_travel_at_the_conduction_velocity(fatigue, velocity):
    near, far = waveform([22, 38], fatigue=fatigue).T
    lag_s = (np.correlate(far, near, "full").argmax() - len(near) + 1) / 10_000
    assert 0.016 / lag_s == pytest.approx(velocity, rel=0.05)


def test_polarity_reverses_across_the_end_plate():
    proximal, over, distal = waveform([-20, 0, 20]).T
    assert proximal == pytest.approx(-distal, abs=1e-4)
    assert np.ptp(over) < 0.01 * np.ptp(distal)


def test_distance_weakens_and_depth_smooths():
    assert (np.diff(np.ptp(waveform([25] * 4, around=[0, 0.3, 0.6, 1.2]), axis=0)) < 0).all()
    shallow, deep = (waveform([25], depth)[:, 0] for depth in (4, 12))
    assert np.ptp(deep) < np.ptp(shallow) / 3
    assert np.diff(deep).std() / deep.std() < np.diff(shallow).std() / shallow.std()


@pytest.mark.parametrize(
    ("layout", "level", "travel_mm"), [("targeted", 0.02, 0), ("ring", 0.2, 10), ("grid-1", 0.1, 0)]
)
def test_the_short_cuts_agree_with_drawing_every_discharge_whole(layout, level, travel_mm):
    pools = MotorUnits(ANATOMY, 1, 0)
    electrodes = place(layout, find_subject("il1"), ANATOMY)
    models = [ActionPotentials(pools.units, electrodes, ANATOMY.skin_radius, 2000.0, exact) for exact in (False, True)]
    frames = []
    for frame in range(150):
        fired = pools.advance(np.full(35, level), 20, 2000.0)
        moved = np.tile([travel_mm * np.sin(frame / 20), travel_mm * np.cos(frame / 30), 1.0], (35, 1))
        frames.append([model.advance(fired, moved, 20) for model in models])
    quick, whole = np.concatenate(frames, axis=1)
    assert quick.std(axis=0) == pytest.approx(whole.std(axis=0), rel=0.015)
    assert (quick - whole).std() < (0.15 * whole.std() if travel_mm else NOISE_MV / 10)
