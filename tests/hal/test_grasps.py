"""Grasps in the types, in the guard's limits, and in files."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from hal import GRASPS, Command, InputError, ProsthesisInfo, ProsthesisState, Scheme
from hal.files import ReadOptions, read, read_trials, write
from hal.safety.limits import Limiter, Limits

EMG = np.random.default_rng(0).normal(size=(600, 3))


def test_a_grasp_rides_beside_the_numbers():
    command = Command(grip=0.5, grasp="pinch")
    assert (tuple(command), np.array(command).shape, Command().grasp) == ((0, 0, 0.5, 0, 0), (5,), None)
    copies = (command._replace(flexion=1), copy.deepcopy(command), pickle.loads(pickle.dumps(command)))
    assert [each.grasp for each in copies] == ["pinch"] * 3
    assert len(ProsthesisState().with_grasp("point")) == 7


def test_a_scheme_with_grasps_is_still_a_pair_but_another_scheme():
    scheme = Scheme("sequential", ("grip",), ("power", "pinch"))
    assert scheme == ("sequential", ("grip",)) and scheme != Scheme("sequential", ("grip",))
    assert pickle.loads(pickle.dumps(scheme._replace(kind="switched"))).grasps == ("power", "pinch")


@given(st.sampled_from([*GRASPS, "hook"]), st.floats(-1, 1), st.floats(-0.62, 0.62), st.sampled_from([0, 0.7, 40]))
def test_the_guard_lets_only_an_open_and_empty_hand_change_grasp(grasp, speed, angle, force_n):
    info = ProsthesisInfo(grasps=("tripod", "lateral"))
    state = ProsthesisState(grip=angle, grip_force_n=force_n).with_grasp("tripod")
    sent = Limiter(Limits(), info)(Command(grip=speed, grasp=grasp), state)
    free = force_n == 0 and info.aperture_m(angle) >= 0.85 * 0.11
    assert sent.grasp == (grasp if grasp == "tripod" or (grasp == "lateral" and free) else None)
    assert sent.grip == pytest.approx(speed)


@pytest.fixture
def table(tmp_path):
    classes = np.repeat([0, 7, 10, 3], 150)
    np.savetxt(tmp_path / "a.csv", np.c_[EMG, classes], delimiter=",", header="a,b,c,class", comments="")
    return tmp_path / "a.csv"


@pytest.mark.parametrize("ending", ["csv", "npz", "mat"])
def test_mapped_grasps_close_the_hand_and_survive_an_export(table, ending):
    recording = read(table, ReadOptions(rate_hz=200, classes="0=rest,7=power,10=0.5*pinch"))
    assert recording.skipped == ("3",)
    write(recording, table.with_name(f"b.{ending}"))
    for each in (recording, read(table.with_name(f"b.{ending}"))):
        np.testing.assert_array_equal(each.cues["grip"], np.repeat([0, 1, 0.5, np.nan], 150))
        assert each.grasps[::150].tolist() == ["", "power", "pinch", ""] and list(each.cues) == ["grip"]


@pytest.mark.parametrize(("classes", "words"), [("7=-pinch", "minus"), ("7=pinch+power", "twice")])
def test_an_impossible_grasp_is_refused(classes, words):
    with pytest.raises(InputError, match=words):
        ReadOptions(classes=classes)


def test_ninapros_exercises_share_only_rest(tmp_path):
    labels = np.repeat([0, 1, 0, 2], 150)[:, None]
    for number in (1, 2):
        savemat(tmp_path / f"S1_A1_E{number}.mat", {"emg": EMG, "restimulus": labels, "frequency": 200})
    trials = read_trials([tmp_path], ReadOptions(classes="all"))
    assert [each.labels[::150].tolist() for each in trials] == [["0", "E1.1", "0", "E1.2"], ["0", "E2.1", "0", "E2.2"]]

    with pytest.raises(InputError, match=r"exercise 1, and another in 2.*E2\.1=flexion"):
        read_trials([tmp_path], ReadOptions(classes="0=rest,1=flexion"))
    first, second = read_trials([tmp_path], ReadOptions(classes="0=rest,E2.1=flexion"))
    assert np.isnan(first.cues["flexion"][200]) and second.cues["flexion"][200] == 1
