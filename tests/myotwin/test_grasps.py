"""Grasps from end to end: real EMG offline, and the closed loop."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import myotwin
import scenarios.gym
from decoders import resolve
from hal import EmgInfo, InputError, Recording
from hal.files import ReadOptions, open_run, read
from myotwin.assessment.eligibility import grasp_tasks, hand_for
from tools.grasps.loop import attempt
from tools.grasps.offline import textbook
from twin import Twin
from twin.person import Intent

ALL = ReadOptions(classes="all")


def labelled(labels, bursts=False):
    """Class k is loud on channel k, for 1.5 s; or for 0.3 s at the start."""
    names = np.repeat(np.array(labels, object), 600)
    loud = (names[:, None] == np.array([*"abcd"], object)) * (np.arange(len(names)) % 600 < (120 if bursts else 600))[
        :, None
    ]
    emg = (0.02 + loud) * np.random.default_rng(0).standard_normal(loud.shape)
    return Recording(EmgInfo(400, tuple("wxyz")), np.arange(len(emg)) / 400, emg, labels=names)


@pytest.mark.parametrize("bursts", [False, True])
def test_classes_need_no_rest_and_need_not_be_held(bursts):
    score = myotwin.score([labelled([*"abcabcd"], bursts)], "lda")
    assert (score.folds, score.confusion.cued, score.left_out) == (2, ["a", "b", "c"], ["d"])
    assert score.metrics["balanced_accuracy"] == 1 and score.heading.endswith("Left out: d.")


def test_files_that_spell_a_class_differently_share_it():
    lower = labelled([*"ab"])
    upper = replace(labelled([*"ba"]), labels=np.repeat(np.array([*"BA"], object), 600))
    assert myotwin.score([lower, upper], "lda").confusion.cued == ["a", "b"]


def test_cues_stand_in_for_classes():
    recording = labelled([*"abcabc"])
    cues = {"grip": 0.5 * (recording.labels != "a")}
    cued = replace(recording, cues=cues, grasps=np.where(recording.labels == "c", "pinch", ""), labels=None)
    score = myotwin.score([cued], "lda", reading=ALL)
    assert (score.confusion.cued, score.metrics["accuracy"]) == (["rest", "closing", "pinch"], 1)


def test_no_repetition_is_scored_by_a_classifier_that_learned_it():
    swapped = replace(labelled([*"abba"]), labels=np.repeat(np.array([*"abab"], object), 600))
    assert myotwin.score([swapped], "lda").metrics["accuracy"] < 0.1


def test_what_is_no_classifier_is_refused():
    with pytest.raises(InputError, match="ridge is no classifier"):
        myotwin.score([labelled([*"abab"])], "ridge")


def test_a_ninapro_file_gives_a_confusion_matrix_in_one_command(command, shared, lab):
    ended = command(f"score {shared}/data/field-2/finger_classes/S1_E1_A1.mat --classes all --json --out s.html")
    assert ended.json["confusion"]["cued"] == [str(number) for number in range(13)]
    assert ended.json["accuracy"] > 0.99 and "Confusion matrix" in (lab / "s.html").read_text("utf-8")


def test_real_classes_are_told_apart_better_than_by_the_textbook(shared):
    recordings = [read(shared / "data/side-grip/s5.csv.gz", ALL)]
    ours, theirs = (myotwin.score(recordings, decoder).metrics["accuracy"] for decoder in ("lda", textbook))
    assert ours > theirs > 0.7


def test_a_recorded_person_completes_their_grasps_and_a_hand_without_them_is_refused(command, shared, lab):
    folder = shared / "data/grasps/s1"
    command(f"subject {folder}/test-same-1.csv.gz --train {folder}/train-1.csv.gz --out p.h5")
    result = myotwin.run("motion-test", "lda", subject="p.h5", conditions={"repeats": 1}, out="r")
    assert {"power", "tripod", "pinch", "radial deviation"} < {trial["motion"] for trial in result.trials}
    assert result.metrics["success_rate"] >= 0.9
    with open_run("r/run.h5") as run:
        assert set(run.grasps("asked grasp")) == {"", *run.scheme.grasps} == {"", "power", "tripod", "pinch"}

    ended = command("run reach --decoder r/decoder.json --subject p.h5")
    assert ended.code == 2 and "lacks the grasp power and pinch. It has tripod, lateral" in ended.err
    assert myotwin.run("rest", "lda", subject="p.h5", trials=1, record=False).decoder.scheme.grasps == ()

    recipe = resolve("lda", {"grasps": "all"})
    assert (grasp_tasks(recipe, ["p.h5"]), hand_for(recipe, ["p.h5"])) == (["motion-test"], "multigrip")
    assert grasp_tasks(recipe, ["tr1"]) == ["motion-test", "grasps"] and grasp_tasks(resolve("lda"), ["tr1"]) == []


@pytest.mark.parametrize(
    ("hand", "item", "right", "wrong"),
    [
        ("michelangelo", 0, "lateral", "tripod"),
        ("multigrip", 1, "power", "pinch"),
        ("multigrip", 2, "pinch", "lateral"),
    ],
)
def test_an_item_is_moved_in_its_grasp_and_not_in_another(hand, item, right, wrong):
    assert [attempt(hand, item, grasp)["success"] for grasp in (right, wrong)] == [True, False]


def test_a_simulated_amputee_calibrates_grasps_and_uses_them(lab):
    result = myotwin.run("grasps", "lda", trials=1, out="r")
    assert [(trial["item"], trial["success"]) for trial in result.trials] == [("card", True)]
    assert set(read("r/calibration.h5").grasps) == {"", "tripod", "lateral"}


def test_a_grasp_works_the_muscles_that_it_needs():
    excitation = {}
    for grasp in ("point", "lateral"):
        twin = Twin("il1")
        for _ in range(50):
            twin.person.advance(Intent((0, 0, 0.4, 0, 0)).with_grasp(grasp), twin.world.socket)
        excitation[grasp] = dict(zip(twin.person.anatomy.names, twin.person.drive.excitation, strict=True))
    assert excitation["point"]["EIP"] > 2 * excitation["lateral"]["EIP"]
    assert excitation["lateral"]["FPL"] > excitation["point"]["FPL"]


def test_an_intent_with_a_grasp_still_unpacks_as_its_four_released_fields():
    assert len(Intent().with_grasp("pinch")) == 4


def test_an_agent_votes_for_a_grasp():
    env = gymnasium.make("myotwin/Grasps-v0")
    assert "myotwin/MotionTest-v0" in scenarios.gym.ENVIRONMENTS and env.action_space.shape == (5,)
    env.reset(seed=0)
    for action in [[0, 0, -1, 0, 0]] * 40 + [[0, 0, 0.1, 0, 1]] * 2:
        *_, info = env.step(np.array(action, np.float32))
    assert info["grasp"].tolist() == info["asked_grasp"].tolist() == [False, True]
