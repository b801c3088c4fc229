import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.signal import butter, lfilter, sosfilt

from decoders.signal.grids import BandPass
from decoders.units import OnlineDecomposer, agreement, decompose, decomposition, learn_filters
from decoders.units.poses import track_units
from decoders.units.separation import Mixture
from decoders.units.spikes import classify, peaks
from hal import EmgInfo, InputError, Recording
from hal.files import write
from twin import Twin


def matches(truths, trains, every=1):
    return [max(agreement(truth // every, train // every) for train in trains) for truth in truths]


def discharges(found):
    return [unit.discharges for unit in found.units]


@pytest.fixture(scope="module")
def filters(steady):
    emg, info, _ = steady()
    return learn_filters(emg, info.rate_hz, decompose(emg, info, rounds=1).units)


def test_agreement_counts_within_one_sample_at_the_best_lag():
    ours = np.array([100, 300, 500, 700, 900])
    assert agreement(ours, np.array([130, 331, 529, 735, 1200, 1500])) == pytest.approx(3 / (3 + 2 + 3))
    assert agreement(ours, ours[:0]) == 0


@given(st.lists(st.integers(-5, 10_000), min_size=1, max_size=80, unique=True), st.integers(1, 9))
def test_peaks_are_the_greatest_of_their_neighbourhood(values, spacing):
    expected = [t for t, v in enumerate(values) if v > 0 and v == max(values[max(t - spacing, 0) : t + spacing + 1])]
    assert peaks(np.array(values, np.float32), spacing, 0.0).tolist() == expected


def test_silhouette_by_hand():
    source = np.zeros(800, np.float32)
    source[::100] = np.sqrt([9, 1, 11, 1, 9, 1, 11, 1])
    train, sil = classify(source, 20, min_count=2)
    assert train.tolist() == [0, 200, 400, 600]
    assert sil == pytest.approx(1 - 4 / (2 * 8**2 + 2 * 10**2))


def test_sources_equal_those_of_explicit_delayed_copies():
    emg = np.random.default_rng(0).standard_normal((4000, 3)).astype(np.float32)
    copies = np.hstack([emg[tap : len(emg) - 4 + tap] for tap in range(5)]).astype(float)
    trains = [np.array([10, 500, 3995]), np.array([0, 77, 1234, 2000])]
    mixture, inverse = Mixture(emg, 5), np.linalg.inv(copies.T @ copies / len(emg))
    for train, source in zip(trains, mixture.sources(trains), strict=True):
        expected = copies @ inverse @ copies[train].mean(axis=0)
        expected[train] = [copies[t] @ inverse @ copies[train[train != t]].mean(axis=0) for t in train]
        assert source == pytest.approx(expected, abs=0.03)
        assert mixture.sources([train])[0] == pytest.approx(source, abs=1e-4)


@given(samples=st.integers(100, 20_000), channels=st.integers(1, 5), taps=st.integers(1, 33))
def test_the_activity_equals_that_of_explicit_delayed_copies(samples, channels, taps):
    rng = np.random.default_rng(samples)
    coloured = lfilter([1], [1, -0.9], rng.standard_normal((samples, channels)), axis=0)
    emg = (coloured + 0.5 * np.roll(coloured, (2, 1), axis=(0, 1))).astype(np.float32)
    padded = np.pad(emg.astype(float), ((taps - 1, taps - 1), (0, 0)))
    copies = np.hstack([padded[tap : tap + samples + taps - 1] for tap in range(taps)])
    covariance = copies.T @ copies / samples
    covariance += 1e-6 * covariance.diagonal().mean() * np.eye(len(covariance))
    windows = copies[taps - 1 : samples]
    expected = (windows * np.linalg.solve(covariance, windows.T).T).sum(axis=1)
    np.testing.assert_allclose(Mixture(emg, taps).activity, expected, rtol=1e-3, atol=1e-3)


@given(rate_hz=st.sampled_from([1000, 2048, 6000]), cuts=st.lists(st.integers(0, 900), max_size=5).map(sorted))
def test_the_band_pass_is_scipys_however_the_stream_is_cut(rate_hz, cuts):
    emg = 5 + np.random.default_rng(0).standard_normal((900, 4))
    emg[300:320, 3] = emg[299, 3]
    edges = [(20, "high"), (min(500, 0.45 * rate_hz), "low")]
    sections = np.vstack([butter(2, hz, kind, fs=rate_hz, output="sos") for hz, kind in edges])
    expected = sosfilt(sections, emg - emg[0], axis=0)[:: max(rate_hz // 2000, 1), [3, 1]]
    emg[300:320, 3] = np.nan
    band = BandPass([3, 1], rate_hz)
    np.testing.assert_allclose(np.vstack([band.advance(block) for block in np.split(emg, cuts)]), expected, atol=1e-5)


@pytest.mark.parametrize(("units", "rate_hz"), [(1, 2048), (6, 2048), (3, 1000), (3, 10240)])
def test_every_unit_is_found_once(steady, units, rate_hz):
    emg, info, trains = steady(units, rate_hz=rate_hz)
    found = decompose(emg, info, rounds=2)
    assert len(found.units) == units and not found.left_out
    assert min(matches(trains, discharges(found), max(rate_hz // 2000, 1))) > 0.95


def test_noise_and_mains_hold_no_unit(steady):
    emg, info, _ = steady(0)
    emg += np.outer(np.sin(2 * np.pi * 50 * np.arange(len(emg)) / 2048), np.linspace(0.1, 0.3, 16))
    assert decompose(emg, info, rounds=2).units == []


def test_broken_channels_are_left_out(steady):
    emg, info, trains = steady(3)
    emg[:, 1], emg[2000:, 5], emg[9000:9010] = 0.4, np.nan, np.nan
    emg[:, 10] += np.random.default_rng(1).standard_normal(len(emg))
    found = decompose(emg, info, rounds=1)
    assert found.left_out == {"G1r1c2": "dead", "G1r2c2": "samples missing", "G1r3c3": "noisy"}
    assert min(matches(trains, discharges(found))) > 0.95


def test_a_unit_under_two_grids_is_reported_once(steady):
    emg, info, _ = steady(2)
    both = np.hstack([emg, emg + 0.05 * np.random.default_rng(1).standard_normal(emg.shape)])
    names = info.names + tuple(name.replace("G1", "G2") for name in info.names)
    assert len(decompose(both, EmgInfo(2048, names), rounds=1).units) == 2


def test_units_are_tracked_into_a_pose_that_changes_their_potentials_unless_they_fall_silent(steady):
    home, away = steady(4, seconds=4), steady(3, seconds=4, seed=1)
    slid = 0.85 * away.emg + 0.25 * np.roll(away.emg, 1, axis=1)  # part of each column is seen by the next
    emg, at_home = np.vstack([home.emg, slid]), np.arange(2 * len(slid)) < len(slid)
    later = [*(len(slid) + train for train in away.trains), away.trains[0][:0]]
    truths = [np.r_[first, second] for first, second in zip(home.trains, later, strict=True)]
    found = decompose(emg, home.info, rounds=1, within=at_home)
    assert max(matches(truths[:3], discharges(found))) < 0.6
    tracked = track_units(emg, 2048, found.units, [at_home, ~at_home])
    assert min(matches(truths, [unit.discharges for unit in tracked])) > 0.9


def test_units_of_an_excerpt_are_followed_through_a_long_recording(steady, monkeypatch):
    monkeypatch.setattr(decomposition, "SEARCHED_S", 8.0)
    emg, info, trains = steady(4, seconds=22)
    assert min(matches(trains, discharges(decompose(emg, info, rounds=1)))) > 0.97


@pytest.mark.parametrize(
    ("shape", "rate_hz", "message"),
    [
        ((4000, 16), 2048, "too short"),
        ((4000, 16), 200, "1000 Hz"),
        ((9000, 2), 2048, "too few"),
        ((9000, 8), 2048, "dead"),
    ],
)
def test_what_cannot_be_decomposed(shape, rate_hz, message):
    with pytest.raises(InputError, match=message):
        decompose(np.zeros(shape), EmgInfo(rate_hz, tuple(map(str, range(shape[1])))))


def test_filters_find_their_units_in_new_emg_within_30_ms_of_their_peaks(steady, filters):
    emg, info, trains = steady(seed=1)
    assert min(matches(trains, OnlineDecomposer(filters, info.rate_hz).trains(emg))) > 0.93
    found = OnlineDecomposer(filters, info.rate_hz).advance(emg)
    assert 0 < (found.rows - found.samples).min() <= (found.rows - found.samples).max() < 0.03 * info.rate_hz


@given(cuts=st.lists(st.integers(0, 2048), max_size=8))
def test_online_discharges_do_not_depend_on_the_blocks(steady, filters, cuts):
    emg = steady(seconds=1, seed=2).emg
    whole, decomposer = OnlineDecomposer(filters, 2048).advance(emg), OnlineDecomposer(filters, 2048)
    parts = [decomposer.advance(block) for block in np.split(emg, sorted(cuts))]
    assert len(whole.samples) > 40
    assert np.array_equal(np.concatenate([part.samples for part in parts]), whole.samples)


def test_accepted_units_are_the_twins_own():
    twin = Twin("il1", electrodes="grid-1")
    twin.user.steer({"flexion": 0.2})
    frames = [(twin.advance_person().samples, np.column_stack(twin.person.discharges)) for _ in range(1000)]
    emg, fired = (np.vstack(parts) for parts in zip(*frames, strict=True))
    found = discharges(decompose(emg, twin.person.info, rounds=1))
    assert len(found) >= 4
    assert np.median(matches(found, [fired[fired[:, 0] == unit, 1] for unit in np.unique(fired[:, 0])])) >= 0.9


def test_the_reference_units_of_a_real_recording(shared, myotwin):
    path = shared / "data" / "hd-emg" / "otb_testfile.mat"
    units = json.loads(myotwin("decompose", path, "--json", "--rounds", 2).stdout)["units"]
    reference = [np.flatnonzero(column) for column in loadmat(path)["Data"][0, 0][:, 64:69].T]
    trains = [np.array(unit["discharges"]) for unit in units]
    assert sum(score >= 0.9 for score in matches(reference, trains)) >= 4
    assert len(trains) >= 10 and min(unit["sil"] for unit in units) > 0.8
    assert max(agreement(ours, other) for k, ours in enumerate(trains) for other in trains[:k]) < 0.15


def test_the_command_says_when_it_finds_nothing(steady, myotwin, tmp_path):
    emg, info, _ = steady(0, seconds=4)
    write(Recording(info, np.arange(len(emg)) / 2048, emg), tmp_path / "quiet.csv")
    done = myotwin("decompose", "quiet.csv", "--rounds", 1)
    assert (done.returncode, done.stdout) == (0, "0 motor units in 4.0 s\n")
    assert "no motor unit stands out" in done.stderr
