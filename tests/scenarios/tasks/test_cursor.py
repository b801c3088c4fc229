import json
from itertools import product
from math import hypot

import gymnasium
import numpy as np
import pytest

import myotwin
import scenarios
from hal import Command, Goal, InputError, Scheme
from hal.files import open_run
from myotwin.report.traces import cursor_paths
from myotwin.view.history import History
from myotwin.view.screen import screen
from myotwin.view.tape import Tape
from scenarios import Setup
from scenarios.gym.picture import TARGET
from scenarios.tasks.cursor import CursorSettings

WRIST = ("flexion", "deviation")


class Steady:
    """Commands the same, whatever the EMG."""

    def __init__(self, **speeds):
        self.command, self.scheme = Command(**speeds), Scheme(dofs=tuple(speeds))

    def reset(self):
        pass

    def step(self, samples, state):
        return self.command


def run(decoder, hand=None, scenario="cursor", duration_s=None, **settings):
    return scenarios.run(scenario, decoder, Setup(hand=hand), settings, duration_s, response=False)


def places(dofs=WRIST, **settings):
    return [tuple(target.values()) for target in CursorSettings(**settings).targets(dofs)]


def test_the_studies_targets_follow_from_the_settings():
    square = {place for size in (0.3, 0.6) for place in product((-size, 0, size), repeat=2)} - {(0, 0)}
    assert sorted(places(layout="square", distances="0.3,0.6")) == sorted(square)
    ring = places(distances=0.6875)
    assert len(set(ring)) == 8
    assert [hypot(*place) for place in ring] == pytest.approx([0.6875] * 8, abs=1e-6)
    assert places(["grip"], distances=0.5) == [(0.5,), (-0.5,)]
    assert len(places([*WRIST, "grip"], distances=0.5)) == 6 + 12  # a cube's faces and edges


def test_settings_read_back_from_the_text_that_files_keep():
    settings = CursorSettings(dofs=WRIST, places=[(0.5, -0.25), (-1e-5, 1)], distances=[0.2, 0.4])
    assert CursorSettings(**json.loads(settings.model_dump_json())) == settings


@pytest.mark.parametrize(("hand", "gain", "late_s"), [(None, 1.6, 0), ("michelangelo", 0.8, 0.04)])
def test_the_time_to_a_target_follows_from_the_gain_on_any_hand(hand, gain, late_s):
    result = run(Steady(flexion=-0.25), hand, places="-0.6", radius=0.1, gain=gain, dwell_s=0.3, repeats=2)
    expected_s = (0.6 - 0.1) / (0.25 * gain) + 0.3 + late_s
    assert [trial["time_s"] for trial in result.trials] == pytest.approx([expected_s] * 2, abs=0.02 + 2 * late_s)
    assert result.settings["hand"] == (hand or "cursor")
    assert result.notes == []


def test_the_pause_is_as_long_as_asked_and_a_hand_that_is_too_slow_is_noted():
    result = run(Steady(flexion=1), places="0.5", dwell_s=0, pause_s=0.4, repeats=3)
    assert result.duration_s == pytest.approx(3 * (0.4 + 0.41), abs=0.05)
    (note,) = run(Steady(flexion=1), "michelangelo", places="0.5", dwell_s=0, gain=2).notes
    assert "too slow in flexion" in note


@pytest.mark.parametrize(("shape", "success"), [("square", True), ("round", False)])
def test_a_path_through_the_corner_touches_only_a_square(shape, success):
    # The diagonal passes 0.12 from the middle, and 0.085 off in each DOF.
    result = run(Steady(flexion=0.5, deviation=0.5), places="0.5:0.33", shape=shape, dwell_s=0, limit_s=2)
    assert result.trials[0]["success"] is success


def test_a_dof_that_the_hand_or_the_task_lacks_is_noted_with_its_cure():
    decoder = Steady(flexion=0, pronation=0, grip=0, deviation=0)
    (note,) = run(decoder, None, "reach", 0.1).notes[:1]
    assert "moves deviation, which the prosthesis lacks" in note
    assert "--hand cursor" in note
    (note,) = run(decoder, "cursor", "reach-single", 0.1).notes[:1]
    assert "No target asks for deviation" in note


@pytest.mark.parametrize(
    ("scenario", "keywords", "cure"),
    [
        ("egg", {"hand": "cursor"}, "Leave out --hand"),
        ("reach", {"hand": "claw"}, "michelangelo, transhumeral, multigrip, cursor"),
        ("reach", {"hand": "cursor", "rig": "hand.toml"}, "rig has its own"),
        ("cursor", {"hand": "michelangelo", "conditions": {"dofs": "deviation"}}, "--hand cursor"),
        ("cursor", {"options": {"dofs": "flexion"}, "conditions": {"dofs": "grip"}}, "does not move grip"),
        ("cursor", {"conditions": {"radius": 0.4}}, "start inside"),
        ("cursor", {"conditions": {"places": "0.5"}}, "one coordinate for each"),
        ("cursor", {"conditions": {"dofs": "grip,grip"}}, "each DOF once"),
        ("cursor", {"conditions": {"dwell_s": 20}}, "shorter than limit_s"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_calibration(scenario, keywords, cure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hand.toml").write_text(
        '[emg]\ndevice = "twin"\n[prosthesis]\ndevice = "michelangelo"\n', encoding="utf-8"
    )
    monkeypatch.setattr("scenarios.calibration.recording.Calibration.record", None)
    with pytest.raises(InputError, match=cure):
        myotwin.run(scenario, "ridge", **keywords)


def test_a_task_cannot_ask_a_cursor_for_a_grip_force():
    class Squeeze(scenarios.Script):
        def play(self):
            yield Goal(grip_force_n=(5, 10))

    with pytest.raises(InputError, match="grips nothing"):
        run(Steady(grip=1), "cursor", scenarios.Scenario("squeeze", Squeeze))


def test_mirrored_movement_is_not_refused_on_a_cursor():
    scenarios.check("mirror", Setup(hand="cursor"), decoder="ridge")


def test_the_run_file_keeps_the_hand_and_the_shape_for_report_and_replay(tmp_path):
    settings = {"places": "0.3:0.6", "dwell_s": 0.2}
    result = myotwin.run("cursor", Steady(flexion=0.25, deviation=0.5), conditions=settings, out=tmp_path)
    assert result.metrics["success_rate"] == 1
    with open_run(tmp_path / "run.h5") as recorded:
        assert (recorded.prosthesis.name, recorded.prosthesis.dofs, recorded.picture) == ("cursor", WRIST, None)
        (path,) = cursor_paths(recorded)
        tape = Tape(recorded)
        history = History(tape.opening())
        for message in tape.messages(tape.length - 3, tape.length - 1):
            history.add(message)
    assert path.shape == "round"
    np.testing.assert_allclose(path.cursor["deviation"], 2 * path.cursor["flexion"], atol=1e-9)
    shown = screen(history.instants(), history.prosthesis, history.plane)
    assert '<circle class="mt-target mt-inside" cx="-60.0" cy="30.0" r="10.0"/>' in shown
    assert "grip force" not in shown


def test_the_environment_has_the_tasks_dofs_and_draws_a_circle():
    conditions = {"dofs": WRIST, "pause_s": 0, "radius": 0.2}
    env = gymnasium.make("myotwin/Cursor-v0", conditions=conditions, render_mode="rgb_array")
    env.reset(seed=0)
    for _ in range(3):
        env.step(np.zeros(2, np.float32))
    rows, _ = np.nonzero((env.render() == TARGET).all(axis=2))
    assert env.unwrapped.dofs == WRIST
    assert len(rows) / (np.ptp(rows) + 1) ** 2 == pytest.approx(np.pi / 4, abs=0.03)
    with pytest.raises(InputError, match="DOFs of the actions"):
        env.reset(options={"dofs": "grip"})


def test_each_choice_of_dofs_in_a_sweep_has_its_own_calibration():
    def make(recordings):
        return Steady(**dict.fromkeys(recordings[0].cues, 0.2))

    levels = {"dofs": ["flexion", "deviation"], "places": "0.2"}
    rows = myotwin.sweep("cursor", make, "il1", levels=levels, workers=1).rows
    assert [row.metrics.get("success_rate") for row in rows] == [1, 1]


def test_a_recorded_person_steers_flexion_and_deviation(shared, tmp_path, myotwin):
    assert myotwin("subject", shared / "data/wrist-fitts/s3", "--out", "s3.h5").returncode == 0
    result = scenarios.run("cursor", "ridge", Setup(subject=str(tmp_path / "s3.h5")), response=False)
    assert {tuple(trial["target"]) for trial in result.trials} == {WRIST}
    assert result.metrics["success_rate"] >= 0.75
    notes = scenarios.run("rest", Steady(flexion=0), Setup(subject=str(tmp_path / "s3.h5")), None, 0.1).notes
    assert any("The subject moves deviation" in note for note in notes)
