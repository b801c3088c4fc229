import numpy as np
import pytest
from scipy import signal

from hal import Goal
from tools import validate_twin
from twin import Twin

CHANNELS = ("BIC", "PT", "ECR", "ECU", "EDC", "FCR", "FCU", "FDS")


def median_hz(samples, rate_hz):
    hertz, power = signal.welch(samples, rate_hz, nperseg=rate_hz // 8)
    return np.interp(0.5, np.cumsum(power) / power.sum(), hertz)


@pytest.mark.parametrize(("dof", "positive", "negative"), [("flexion", "FCR", "ECR"), ("pronation", "PT", "BIC")])
def test_electrodes_hear_the_muscles_under_them(record, dof, positive, negative):
    one_way, other_way = (dict(zip(CHANNELS, record({dof: cue}).std(axis=0), strict=True)) for cue in (0.5, -0.5))
    assert one_way[positive] > 1.5 * other_way[positive]
    assert other_way[negative] > 1.5 * one_way[negative]


def test_the_signal_is_the_same_at_any_rate(record):
    slow, usual, fast = (record({"flexion": 0.4}, rate_hz=rate)[:, 5] for rate in (1000, 2048, 10_000))
    assert (len(slow), len(usual), len(fast)) == (2000, 4096, 20_000)
    assert [slow.std(), fast.std()] == pytest.approx([usual.std()] * 2, rel=0.15)
    assert median_hz(fast, 10_000) == pytest.approx(median_hz(usual, 2048), rel=0.15)


def test_fatigue_raises_amplitude_and_lowers_frequency(record):
    fresh, tired = (record({"flexion": 0.3}, conditions={"fatigue": level})[:, 5] for level in (0, 1))
    assert tired.std() > 1.15 * fresh.std()
    assert median_hz(tired, 2048) < 0.87 * median_hz(fresh, 2048)


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_has_its_frequency_and_harmonics(record, hertz):
    frequencies, power = signal.welch(
        record({}, conditions={"mains": 1, "mains_hz": hertz}), 2048, nperseg=2048, axis=0
    )
    power = power.sum(axis=1)
    assert frequencies[power.argmax()] == hertz
    assert power[3 * hertz] > 100 * power[3 * hertz + 20]


def test_tugs_survive_a_30_hz_high_pass(record):
    high_pass = signal.butter(2, 30, "high", fs=2048, output="sos")
    quiet, tugged = (signal.sosfilt(high_pass, record({}, 5, {"cable": level}), axis=0) for level in (0, 1))
    assert np.abs(tugged).max() > 4 * np.abs(quiet).max()


def test_grids_carry_the_true_discharges():
    twin = Twin("il1", electrodes="grid-1")
    twin.user.show(Goal(effort={"flexion": 0.15}))
    blocks, units, samples = [], [], []
    for _ in range(800):
        blocks.append(twin.advance_person().samples)
        for store, values in zip((units, samples), twin.person.discharges, strict=True):
            store.extend(values)
    emg, units, samples = np.vstack(blocks), np.array(units), np.array(samples)
    pool = twin.person.motor_units.units
    fcr = [u for u in np.unique(units) if pool["muscle"][u] == twin.person.anatomy.names.index("FCR")]
    unit = max((u for u in fcr if (units == u).sum() > 60), key=lambda u: pool["size"][u] * pool["radius"][u] ** 8)
    times = samples[(units == unit) & (samples < len(emg) - 200)]
    triggered, unrelated = (np.mean([emg[t + lag : t + lag + 40] for t in times], axis=0) for lag in (0, 100))
    assert emg.shape[1] == 64
    assert np.ptp(triggered, axis=0).max() > 1.5 * np.ptp(unrelated, axis=0).max()


def test_the_twin_is_like_real_people_and_no_easier(shared):
    real, (simulated,) = validate_twin.intensity(shared / "data", ["il3"])
    for key in (
        "Median frequency (Hz)",
        "RMS at 50 % effort (mV)",
        "Repeats: SD of the pattern's log RMS",
        "R^2 of `ridge`",
    ):
        values = [person[key] for person in real]
        assert 0.95 * min(values) < simulated[key] < 1.05 * max(values), key
