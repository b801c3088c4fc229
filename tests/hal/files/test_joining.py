import numpy as np
import pytest

from hal import InputError
from hal.files import ReadOptions, read, read_trials


def save(path, time, **columns):
    np.savetxt(
        path, np.column_stack([time, *columns.values()]), "%.10g", ",", header=",".join(["time", *columns]), comments=""
    )
    return path


@pytest.fixture
def emg(tmp_path):
    time = 1 + np.arange(4000) / 2000
    return save(tmp_path / "a.csv", time, FCR=np.cos(time))


def test_angles_are_interpolated_and_cues_held_across_many_blocks(tmp_path):
    fast, slow = np.arange(120_000) / 2000, np.arange(3601) / 60
    angles = save(tmp_path / "b.csv", slow, angle_flexion=3 * slow, cue_grip=slow >= 30)
    recording = read(save(tmp_path / "a.csv", fast, FCR=np.cos(fast)), ReadOptions(join=(angles,)))
    np.testing.assert_allclose(np.degrees(recording.angles["flexion"]), 3 * fast, atol=1e-6)
    assert np.array_equal(recording.cues["grip"], fast >= 30) and recording.notes == ()


def test_slower_emg_keeps_its_power(tmp_path, emg):
    time = np.arange(5000) / 1259
    recording = read(emg, ReadOptions(join=(save(tmp_path / "b.csv", time, ECR=np.sin(2 * np.pi * 400 * time)),)))
    np.testing.assert_allclose(recording.emg[:, 1], np.sin(2 * np.pi * 400 * recording.time), atol=0.01)


def test_nothing_is_made_up_where_the_other_file_has_no_samples(tmp_path, emg):
    time = np.r_[150:200, 250:400] / 100
    recording = read(emg, ReadOptions(join=(save(tmp_path / "b.csv", time, moment_flexion=time),)))
    known = ~np.isnan(recording.moments["flexion"])
    assert known[1000:1980].all() and known[3000:].all() and not known[:980].any() and not known[1981:3000].any()
    assert any("b.csv, 1 gap" in note for note in recording.notes)


def test_files_on_different_clocks_are_refused(tmp_path, emg):
    time = 50 + np.arange(100) / 100
    with pytest.raises(InputError, match=r"runs from 50 to 50\.99 s and shares no time"):
        read(emg, ReadOptions(join=(save(tmp_path / "b.csv", time, angle_flexion=time),)))


def test_trials_pair_by_stem_or_else_by_order(tmp_path, emg):
    time, second = np.arange(400) / 100, tmp_path / "b.csv"
    second.write_bytes(emg.read_bytes())
    one, two = (save(tmp_path / name, time, moment_grip=0 * time + n) for n, name in ((1, "a.txt"), (2, "x.txt")))
    trials = read_trials([emg, second, one, two])
    assert [(trial.name, trial.moments["grip"][0]) for trial in trials] == [(str(emg), 1), (str(second), 2)]
    with pytest.raises(InputError, match="no column that looks like EMG"):
        read_trials([one])


@pytest.mark.parametrize("target", ["angle_flexion", "cue_grip"])
def test_a_joined_file_in_milliseconds_is_not_taken_for_seconds(tmp_path, emg, target):
    time = np.arange(400) / 100
    other = save(tmp_path / "b.csv", 1000 * time, **{target: time / 4})
    with pytest.raises(InputError, match=r"time \(ms\)"):
        read(emg, ReadOptions(join=(other,)))


def test_opensim_times_stay_in_seconds_beside_emg_in_milliseconds(tmp_path):
    time = np.arange(2000) / 1000
    (tmp_path / "b.mot").write_text("inDegrees=yes\nendheader\ntime\tflexion\n0\t0\n1\t10\n2\t20\n")
    options = ReadOptions(time_unit="ms", join=(tmp_path / "b.mot",))
    recording = read(save(tmp_path / "a.csv", 1000 * time, FCR=np.cos(time)), options)
    np.testing.assert_allclose(np.degrees(recording.angles["flexion"]), 10 * time, atol=1e-4)


def test_choosing_channels_by_number_does_not_turn_angles_into_emg(tmp_path, emg):
    time = np.arange(400) / 100
    (trial,) = read_trials([emg, save(tmp_path / "b.csv", time, angle_flexion=time)], ReadOptions(("ECR=0",)))
    assert (trial.info.names, list(trial.angles)) == (("ECR",), ["flexion"])
