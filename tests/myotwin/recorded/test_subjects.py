"""What a recorded subject plays, and its file."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import signal

from hal import EmgInfo, InputError, Recording, Scheme
from hal.labelled.holdout import excerpts
from hal.labelled.repetitions import find_repetitions
from twin import Twin
from twin.recorded import build, load, population, save
from twin.recorded.composition import FITTED

FLEX, TURN, CLOSE = {"flexion": 1.0}, {"pronation": 1.0}, {"grip": 1.0}


def hold(twin, efforts, seconds=4.0):
    twin.user.steer(efforts)
    return np.vstack([twin.advance_person().samples for _ in range(round(100 * seconds) + 50)][50:])


@pytest.fixture
def twin(people):
    return Twin(people / "whole.h5")


@pytest.mark.parametrize("cue", [{}, {"flexion": 0.25}, {"grip": -0.7}])
def test_a_recorded_cue_has_its_recorded_amplitudes(made, twin, cue):
    np.testing.assert_allclose(hold(twin, cue).std(axis=0), np.hypot(made.amplitudes(cue), made.noise), rtol=0.1)


@pytest.mark.parametrize(("effort", "lower", "upper"), [(0.05, 0.2, 0), (0.475, 0.5, 0.5), (1, 0, 1 / 0.7)])
def test_other_efforts_are_interpolated_over_an_unchanged_resting_noise(made, twin, effort, lower, upper):
    wanted = lower * made.amplitudes({"flexion": 0.25}) + upper * made.amplitudes({"flexion": 0.7})
    np.testing.assert_allclose(hold(twin, {"flexion": effort}).std(axis=0), np.hypot(wanted, made.noise), rtol=0.13)


def test_earlier_repetitions_calibrate_and_later_ones_play_with_their_differences(made):
    subject = build([made.session([FLEX] * 4, gains=[9, 9, 1, 2], hold_s=3)])
    assert max(recording.emg[:, 0].std() for recording in subject.calibration) > 1.5
    twin, gains = Twin(subject), []
    for _ in range(6):
        gains.append(round(hold(twin, FLEX, 0.8)[:, 0].std() / 0.3))
        hold(twin, {}, 0.3)
    assert sorted(gains) == [1, 1, 1, 2, 2, 2]


def test_the_user_can_favour_a_repetition_and_make_no_other(made):
    twin, gains = Twin(build([made.session([FLEX] * 4, gains=[9, 9, 1, 2], hold_s=3)])), {}
    for favoured in (0, 1):
        twin.person.patterns[0, 1, :2] = np.roll([1.1, -1.1], favoured)
        gains[favoured] = {round(hold(twin, FLEX, 0.8)[:, 0].std() / 0.3) for _ in range(5) if hold(twin, {}, 0.3).size}
    assert gains == {0: {1}, 1: {2}}


def test_a_skill_is_kept_in_the_file_and_given_to_the_user(made, people, tmp_path):
    session = made.session(made.singles())
    save(build([session], skill=2.5), tmp_path / "p.h5")
    assert Twin(tmp_path / "p.h5").user.traits.skill == 2.5
    with h5py.File(tmp_path / "p.h5", "r+") as file:
        del file.attrs["skill"]  # as the release wrote it
    assert Twin(tmp_path / "p.h5").user.traits.skill == 1
    for skill in (0, 5, np.nan):
        with pytest.raises(InputError, match="skill"):
            build([session], skill=skill)


def test_a_long_hold_has_no_period(made):
    emg = hold(Twin(build([made.session([FLEX] * 2)])), FLEX, 40)[:, 0]
    correlation = signal.correlate(emg, emg)[len(emg) + 10 :] / (emg @ emg)
    assert np.abs(correlation).max() < 0.15  # a loop of this one repetition would give 0.95


def test_joins_and_changes_of_effort_do_not_click(made):
    recording = made.session([FLEX, CLOSE] * 2)
    slow = signal.sosfilt(signal.butter(4, 20, fs=made.rate_hz, output="sos"), recording.emg, axis=0)
    twin = Twin(build([replace(recording, emg=slow + 5)]))
    played = []
    for efforts in [{}, FLEX, {}, CLOSE, FLEX | CLOSE] * 5:
        twin.user.steer(efforts)
        played += [twin.advance_person().samples for _ in range(150)]
    sharpest, own = (np.abs(np.diff(emg, 2, axis=0)).max() for emg in (np.vstack(played), slow))
    cut = np.abs(np.diff(np.vstack(np.random.default_rng(0).permutation(np.split(slow, 45))), 2, axis=0)).max()
    assert sharpest < 5 * own < cut / 3
    assert np.vstack(played).mean(axis=0) == pytest.approx(5, abs=0.02)


@pytest.mark.parametrize("mains_hz", [50.1, 59.95])
def test_hum_in_the_recordings_is_kept_and_can_still_be_notched_out(made, mains_hz):
    recording = made.session([FLEX] * 2)
    hum = 0.2 * np.sin(2 * np.pi * mains_hz * recording.time[:, None] + np.arange(8))
    played = hold(Twin(build([replace(recording, emg=recording.emg + hum)])), {"flexion": 0.5}, 6)[:, 4]
    notched = signal.lfilter(*signal.iirnotch(mains_hz, 15, made.rate_hz), played)[made.rate_hz :]
    assert played.std() == pytest.approx(0.2 / np.sqrt(2), rel=0.05)
    assert notched.std() < 1.5 * made.noise


def test_a_real_combined_motion_is_played_as_it_was_recorded(made):
    both = FLEX | TURN
    twin = Twin(build([made.session([FLEX, TURN, both] * 2, gains=[1, 1, 3] * 2)]))
    np.testing.assert_allclose(hold(twin, both).std(axis=0), np.hypot(3 * made.amplitudes(both), made.noise), rtol=0.1)
    assert not any("composed" in note for note in twin.notes)


def test_a_composed_motion_departs_from_the_sum_as_fitted(made):
    subject = build([made.session([FLEX, CLOSE] * 2)])
    own_channels = [hold(Twin(subject, seed), FLEX | CLOSE, 1).std(axis=0)[[0, 4]] / 0.3 for seed in range(12)]
    typical = np.exp(np.log(own_channels).mean(axis=0))
    np.testing.assert_allclose(typical, FITTED.weights((("flexion", 1), ("grip", 1))), rtol=0.3)
    assert typical[1] < 0.7
    assert np.log(own_channels).std(axis=0).min() > 0.1


def test_envelopes_add_in_amplitude(made):
    twin = Twin(build([made.session([FLEX] * 2, envelopes=True)]))
    full = np.hypot(made.amplitudes(FLEX), made.noise)
    np.testing.assert_allclose(hold(twin, {"flexion": 0.5}).mean(axis=0), (full + made.noise) / 2, rtol=0.06)


def test_a_direction_that_was_never_recorded_gives_rest(made, people):
    twin = Twin(people / "closer.h5")
    assert twin.directions == set(made.motions[:5])
    assert "opening" in twin.notes[0]
    assert hold(twin, {"grip": -1}).std(axis=0) == pytest.approx(made.noise, rel=0.1)


def test_a_seed_repeats_bit_for_bit(people):
    first, again, other = (hold(Twin(people / "whole.h5", seed), FLEX | TURN, 1) for seed in (3, 3, 4))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_turned_ring_moves_the_pattern_round(made, twin):
    straight = np.hypot(made.amplitudes({"flexion": 0.7}), made.noise)
    twin.set(shift_mm=250 / 8)
    np.testing.assert_allclose(hold(twin, {"flexion": 0.7}).std(axis=0), np.roll(straight, -1), rtol=0.1)
    twin.set(shift_mm=-250 / 16)
    halfway = np.hypot(straight, np.roll(straight, 1)) / np.sqrt(2)
    np.testing.assert_allclose(hold(twin, {"flexion": 0.7}).std(axis=0), halfway, rtol=0.1)


@pytest.mark.parametrize("changes", [{"cable": 1}, {"taps": 1}, {"mains": 1}, {"lift_off": "emg3"}])
def test_disturbances_are_laid_over_emg_of_any_scale(made, changes):
    in_mv = made.session([FLEX] * 2)
    in_counts = replace(in_mv, info=replace(in_mv.info, units=("",) * 8), emg=1000 * in_mv.emg)
    for recording, scale in ((in_mv, 1), (in_counts, 1000)):
        twin = Twin(build([recording]))
        twin.set(**changes, dead="emg1")
        levels = hold(twin, {}).std(axis=0) / scale
        assert levels[0] == 0
        assert 3 * made.noise < levels.max() < 2


@pytest.mark.parametrize(
    "changes", [{"posture": "e0s0"}, {"load_kg": 1}, {"fatigue": 0.5}, {"day": 2}, {"stretch": 1}, {"brace": True}]
)
def test_other_disturbances_are_refused_and_change_nothing(twin, changes):
    with pytest.raises(InputError, match=f"{next(iter(changes))} cannot be laid over the recorded EMG of whole: "):
        twin.set(mains=1, **changes)
    assert twin.conditions.mains == 0


def test_electrodes_on_named_muscles_are_no_ring(made):
    recording = made.session([FLEX] * 2)
    named = replace(recording, info=EmgInfo(500, ("FCR", "FCU", "ECR", "ECU", "PT", "BIC", "EDC", "FDS")))
    with pytest.raises(InputError, match="--ring"):
        Twin(build([named])).set(shift_mm=10)
    Twin(build([named], ring=True)).set(shift_mm=10)


def test_schemes_that_need_other_motions_are_refused(made):
    twin = Twin(build([made.session([FLEX] * 2)]))
    with pytest.raises(InputError, match="only held contractions"):
        twin.check_scheme(Scheme("position"))
    with pytest.raises(InputError, match="needs extension"):
        twin.check_scheme(Scheme("switched"))


def test_recordings_that_cannot_make_a_subject_name_the_cause_and_the_cure(made):
    good = made.session([FLEX] * 2, name="good")
    narrow = Recording(EmgInfo(500, good.info.names[:7]), good.time, good.emg[:, :7], good.cues, name="narrow")
    restless = excerpts([good], [each for each in find_repetitions([good]) if not each.is_rest])
    for played, train, message in [
        ([replace(good, cues={})], [], "no labels.*--class-column"),
        ([made.session([FLEX, TURN])], [], "only one repetition.*--train"),
        (restless, [], "no rest.*--classes"),
        ([good, narrow], [], "channels differ.*good has 8.*narrow has 7.*--channels"),
        ([good], [replace(good, info=replace(good.info, rate_hz=1000))], "differ in sample rate.*--rate"),
        ([good], [replace(good, name="copy")], "also in copy, which calibrates"),
        ([replace(good, emg=0 * good.emg)], [], "is flat"),
        ([replace(good, cues={"grip": 7 * good.cues["flexion"]})], [], "cue of 7.*--class-column"),
    ]:
        with pytest.raises(InputError, match=message):
            build(played, train)


def test_missing_samples_and_reordered_channels_are_no_obstacle(made):
    train, played = made.session([FLEX]), made.session([FLEX], seed=1)
    played.emg[1500:1520] = played.emg[:, 5] = np.nan
    train = replace(train, info=replace(train.info, names=train.info.names[::-1]), emg=train.emg[:, ::-1])
    subject = build([played], [train])
    assert subject.calibration[0].emg.std(axis=0).argmax() == 0
    assert hold(Twin(subject), FLEX).std(axis=0)[[0, 5]] == pytest.approx([0.3, 0], abs=0.03)


def test_the_file_holds_everything_and_replaces_nothing(made, tmp_path):
    subject = build([made.session(made.singles(3))], name="p")
    save(subject, tmp_path / "p.h5")
    opened = load(tmp_path / "p.h5")
    np.testing.assert_array_equal(hold(Twin(opened), FLEX | TURN, 1), hold(Twin(subject), FLEX | TURN, 1))
    for before, after in zip(subject.calibration, opened.calibration, strict=True):
        np.testing.assert_array_equal(np.c_[before.emg, *before.cues.values()], np.c_[after.emg, *after.cues.values()])
    with pytest.raises(InputError, match="--overwrite"):
        save(subject, tmp_path / "p.h5")
    save(build([made.session([CLOSE] * 2)]), tmp_path / "p.h5", overwrite=True)
    assert load(tmp_path / "p.h5").directions == {("grip", 1)}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.modify("version", 2), "version 2, newer"),
        (lambda file: file.attrs.pop("format"), "not a recorded subject"),
        (lambda file: file.attrs.modify("emg", "[1]"), "damaged"),
        (lambda file: file.attrs.modify("skill", np.nan), "damaged"),
        (lambda file: file.pop("played/emg"), "damaged"),
        (lambda file: file.pop("calibration/0"), "damaged"),
        (lambda file: file["played/lengths"].__setitem__(0, 10**12), "damaged"),
        (lambda file: file["played/cues"].__setitem__(0, np.nan), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(people, tmp_path, damage, message):
    path = shutil.copy(people / "closer.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        damage(file)
    with pytest.raises(InputError, match=message):
        Twin(path)


def test_a_folder_is_a_population(people, tmp_path):
    assert population(people) == [str(people / "closer.h5"), str(people / "whole.h5")]
    h5py.File(tmp_path / "run.h5", "w").close()
    with pytest.raises(InputError, match="no subject in"):
        population(tmp_path)
