"""Choosing grasps, on made-up EMG in which each grasp is loudest on a channel of its own."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import decoders
from hal import EmgInfo, InputError, ProsthesisState, Recording

RATE_HZ = 1000
INFO = EmgInfo(RATE_HZ, ("FCR", "ECR", "FDS", "FPL", "EDC"))
LEVELS = {
    "rest": (0, 0, 0, 0, 0),
    "flexion": (1, 0.1, 0.2, 0, 0),
    "extension": (0.1, 1, 0, 0, 0.2),
    "power": (0.2, 0.1, 1, 0.4, 0.1),
    "lateral": (0.2, 0.1, 0.5, 1, 0.1),
    "pinch": (0.2, 0.1, 0.8, 0.8, 0.5),
    "opening": (0, 0.2, 0, 0, 1),
}
GRASPS = ("power", "lateral", "pinch")
OPEN = ProsthesisState(grip=-0.6)


def emg_of(names, seconds, effort=0.5, seed=1):
    sizes = np.repeat([LEVELS[name] for name in names], round(seconds * RATE_HZ), axis=0)
    return (0.01 + effort * sizes) * np.random.default_rng(seed).standard_normal(sizes.shape)


def calibration():
    order = np.array([*LEVELS] * 2, object)
    names = np.repeat(order, 1500)
    closing = np.isin(names, GRASPS)
    flexion = 0.5 * (names == "flexion") - 0.5 * (names == "extension")
    cues = {"flexion": flexion, "grip": 0.5 * closing - 0.5 * (names == "opening")}
    time = np.arange(len(names)) / RATE_HZ
    return Recording(INFO, time, emg_of(order, 1.5, seed=0), cues, grasps=np.where(closing, names, ""))


def commands(decoder, emg, state=OPEN):
    decoder.bind(INFO)
    return [decoder.step(block, state) for block in np.split(emg, len(emg) // 10)]


def sklearn(recordings):
    return decoders.from_sklearn(LinearDiscriminantAnalysis(), recordings)


@pytest.fixture(scope="module")
def lda_text():
    return decoders.calibrate("lda", [calibration()]).to_json()


@pytest.mark.parametrize("name", ["nms", "lda+aids", "ann", "ridge", sklearn])
def test_it_closes_in_the_grasp_that_is_made_and_names_none_otherwise(name):
    decoder = decoders.calibrate(name, [calibration()])
    assert decoder.scheme.grasps == GRASPS
    for motion in LEVELS:
        held = commands(decoder, emg_of([motion], 1))[60:]
        assert {command.grasp for command in held} == {motion if motion in GRASPS else None}
        assert motion not in GRASPS or np.mean([command.grip for command in held]) == pytest.approx(0.5, abs=0.2)


def test_only_an_open_hand_waits_for_the_choice(lda_text):
    emg = emg_of(["rest", "pinch"], 0.5)
    runs = (commands(decoders.loads(lda_text), emg, state) for state in (ProsthesisState(), OPEN))
    half_open, opened = (np.argmax([command.grip > 0 for command in run]) for run in runs)
    assert opened - half_open == 19


@given(frames=st.sampled_from([1, 4, 7, 50]))
def test_the_choice_does_not_depend_on_how_the_stream_is_cut(lda_text, frames):
    emg, pose = emg_of(["rest", "pinch", "opening", "lateral"], 0.5), np.array(OPEN.pose)
    decoder = decoders.loads(lda_text)
    chosen = []
    for block in np.split(emg, range(10 * frames + 3, len(emg), 10 * frames + 3)):
        decoder.decode(block, pose)
        chosen += decoder.decoded_grasps.tolist()
    assert chosen == [command.grasp or "" for command in commands(decoder, emg)]


def test_the_option_keeps_some_grasps_and_refuses_one_that_was_never_made(lda_text):
    assert decoders.calibrate("lda", [calibration()], {"grasps": "pinch,power"}).scheme.grasps == ("power", "pinch")
    assert decoders.calibrate("lda", [calibration()], {"grasps": "pinch"}).scheme.grasps == ()
    assert decoders.resolve(decoders.loads(lda_text), {"dofs": "flexion"}).make().scheme.grasps == ()
    with pytest.raises(InputError, match=r"never makes the grasp point\. Choose among power, lateral, pinch"):
        decoders.calibrate("lda", [calibration()], {"grasps": "power,point"})
    with pytest.raises(InputError, match="has no grasps in its scheme"):
        decoders.calibrate(lambda recordings: decoders.from_function(print), [calibration()], {"grasps": "all"})


def test_one_channel_can_tell_a_firm_grasp_from_a_faint_one():
    recording = calibration()
    one = replace(recording, info=EmgInfo(RATE_HZ, ("EDC",)), emg=recording.emg[:, 4:])
    decoder = decoders.calibrate("lda", [one], {"grasps": "power,pinch", "dofs": "grip"})
    decoder.decode(emg_of(["pinch"], 1)[:, 4:])
    assert decoder.decoded_grasps[-1] == "pinch"


def test_a_damaged_classifier_is_refused(lda_text):
    content = json.loads(lda_text)
    content["parameters"]["grasps"]["names"][0] = "hook"
    with pytest.raises(InputError, match="damaged: its grasps must be among"):
        decoders.loads(json.dumps(content))


def test_classic_goes_to_the_next_grasp_when_an_open_hand_is_opened_again():
    decoder = decoders.calibrate("classic", [calibration()], {"dofs": "grip"})
    emg = emg_of(["rest", "extension"] * 2 + ["rest"], 0.6)
    assert [command.grasp for command in commands(decoder, emg)[50::120]] == [None, "power", "lateral"]
    assert commands(decoder, emg, ProsthesisState())[-1].grasp is None


@pytest.mark.parametrize(("seconds", "grasp", "dof"), [(0.25, "power", "flexion"), (0.9, None, "grip")])
def test_classic_tells_a_brief_cocontraction_from_a_long_one(seconds, grasp, dof):
    decoder = decoders.calibrate("classic", [calibration()], {"grasp_switch": "cocontracting"})
    both = emg_of(["flexion"], seconds) + emg_of(["extension"], seconds, seed=2)
    rest = emg_of(["rest"], 1)
    assert (commands(decoder, np.vstack([rest, both, rest]))[-1].grasp, decoder.selected) == (grasp, dof)


def test_a_function_may_answer_with_grasps():
    decoder = decoders.from_function(lambda window: [0.1, 0.2, 0.6], INFO, dofs=["flexion", "power", "pinch"])
    last = commands(decoder, emg_of(["rest"], 0.3))[-1]
    assert (last.flexion, last.grip, last.grasp, decoder.scheme.dofs) == (0.1, 0.6, "pinch", ("flexion", "grip"))
    examples = decoders.training_windows([calibration()], grasps=True)
    assert examples.dofs == ("flexion", "grip", *GRASPS)
    np.testing.assert_array_equal(examples.cues[:, 2:].sum(axis=1), examples.cues[:, 1].clip(min=0))
