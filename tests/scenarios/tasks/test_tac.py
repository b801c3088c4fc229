from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from hal import Command, InputError, ProsthesisState, Scheme
from hal.motion import FRAME_S, from_workspace
from hal.prosthesis import TOP_SPEEDS
from scenarios import Reach, Setup, Stage
from scenarios.tasks import paths
from scenarios.tasks.gearing import SLOWEST_COMMAND
from scenarios.tasks.practice import Practice
from scenarios.tasks.reach import diagonal_targets
from scenarios.tasks.tac import FittsSettings, Tac, TacSettings
from twin.body.motor import DEAD_BAND

DOFS = ("flexion", "pronation", "grip")
GRIP_GEAR = 0.185  # the hand needs 0.185 s from neutral to shut, and the wrist a second for its travel
ALL = {(dof, side) for dof in DOFS for side in (1, -1)}


def stage_of(parameters=None, directions=ALL, dofs=DOFS):
    rig = SimpleNamespace(prosthesis=SimpleNamespace(dofs=DOFS))
    twin = SimpleNamespace(directions=frozenset(directions))
    return Stage(rig, twin, None, Scheme(dofs=dofs), np.random.default_rng(0), {}, parameters=parameters)


def glide(task, speed=0.5, stray=None, trials=None):
    """Move a cursor straight to the middle of each target at a steady speed, and home at once."""
    cursor, frame = dict.fromkeys(DOFS, 0.0), 0
    while not task.done and len(task.trials) != trials:
        angles = [from_workspace(dof, at) for dof, at in cursor.items()]
        goal = task.update(ProsthesisState(*angles, time_s=frame * FRAME_S))
        frame += 1
        wanted = {**goal.target, **(stray or {})}
        steps = {dof: np.clip(at - cursor[dof], -speed * FRAME_S, speed * FRAME_S) for dof, at in wanted.items()}
        cursor = {dof: at + steps.get(dof, 0.0) if goal.target else 0.0 for dof, at in cursor.items()}
        if isinstance(task, Tac):
            task.relay(Command(**{dof: float(abs(step) > 1e-9) for dof, step in steps.items()}))
    return task


def directions(task):
    return [(dof, np.sign(at)) for trial in task.trials for dof, at in trial["target"].items() if at]


def test_the_times_and_efficacies_of_a_steady_cursor_follow_from_the_settings():
    task = glide(Tac(stage_of(TacSettings(distance_deg=45, width_deg=15, dwell_s=1.5, repeats=2))))
    metrics = task.metrics()
    assert sorted(directions(task)) == sorted(2 * list(ALL))
    assert metrics["success_rate"] == 1
    assert metrics["completion_time_s"] == pytest.approx((45 - 7.5) / 37.5 + 1.5, abs=0.03)
    assert metrics["stopping_efficacy"] == pytest.approx(1 - 7.5 / 37.5 / 1.5, abs=0.02)
    assert metrics["movement_efficacy"] == pytest.approx(1)
    assert "fitts_r2" not in metrics


def test_a_stray_movement_in_any_dof_fails_the_trial_at_the_limit():
    task = glide(Tac(stage_of(TacSettings(limit_s=5))), stray={"grip": 0.35})
    wrist = [trial for trial in task.trials if not trial["target"]["grip"]]
    assert [(trial["success"], trial["time_s"]) for trial in wrist] == [(False, 5)] * 4
    assert wrist[0]["movement_efficacy"] == pytest.approx(0.7 / (0.7 + 0.35), abs=0.01)
    assert wrist[0]["stopping_efficacy"] is None
    assert task.metrics()["completion_time_s"] is None


def test_without_a_dwell_the_target_must_still_be_touched():
    task = glide(Tac(stage_of(TacSettings(dwell_s=0))), trials=1)
    assert task.trials[0]["time_s"] == pytest.approx((52.5 - 8) / 37.5, abs=0.02)


def test_several_difficulties_give_a_fitts_line():
    task = glide(Tac(stage_of(FittsSettings(), dofs=("flexion",))))
    bits = sorted({round(trial["difficulty_bits"], 2) for trial in task.trials})
    assert (len(task.trials), len(bits)) == (8, 4)
    assert (bits[0], bits[-1]) == pytest.approx(np.log2([26.25 / 24 + 1, 52.5 / 8 + 1]), abs=0.01)
    assert task.metrics()["fitts_slope_s_bit"] > 0
    assert paths.fitts_line([1, 1, 2, 3], [1.0, 2.0, 2.0, 2.5]) == pytest.approx((0.5, 1))
    assert paths.fitts_line([1, 2], [1.0, 2.0]) is None


def test_an_overshoot_and_its_undoing_lower_the_movement_efficacy():
    path = np.r_[np.linspace(0, 0.75, 76), np.linspace(0.75, 0.5, 26)[1:]][:, None]
    assert paths.movement_efficacy(path, np.array([0.5])) == pytest.approx(0.75, abs=0.03)


@given(st.floats(0.02, 1), st.sampled_from([1, -1]))
def test_the_geared_hand_is_as_fast_as_the_wrist_and_never_stalls(speed, side):
    task = Tac(stage_of())
    sent = np.array([task.relay(Command(flexion=0.3, grip=side * speed)) for _ in range(1000)])
    assert (sent[:, 0] == 0.3).all()
    assert sent[:, 2].mean() == pytest.approx(side * speed * GRIP_GEAR, rel=0.02)
    assert np.abs(sent[sent[:, 2] != 0, 2]).min() >= SLOWEST_COMMAND > DEAD_BAND
    assert GRIP_GEAR * TOP_SPEEDS["grip"] == pytest.approx(from_workspace("grip", 1))


def test_a_direction_that_was_never_recorded_gets_no_target():
    recorded = ALL - {("grip", -1), ("pronation", 1), ("pronation", -1)}
    stage = stage_of(directions=recorded)
    task = glide(Tac(stage))
    assert set(directions(task)) == recorded
    assert all("pronation" not in trial["target"] for trial in task.trials)
    assert stage.notes == ["No target asks for opening or supination or pronation, which the subject never recorded."]

    stage = stage_of(directions=ALL - {("pronation", -1)})
    task = glide(Reach(stage, diagonal_targets(stage)))
    assert len(task.trials) == 8
    assert ("pronation", -1) not in directions(task)

    with pytest.raises(InputError, match="never recorded"):
        diagonal_targets(stage_of(directions={("grip", 1)}))


def test_practice_goes_on_through_every_direction():
    task = glide(Practice(stage_of()), speed=5, trials=12)
    assert not task.done
    assert set(directions(task)) == ALL


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dwell_s": 30}, "shorter than limit_s"),
        ({"distance_deg": 5}, "start inside"),
        ({"distance_deg": 90}, "range is 2 to 75"),
        ({"width": 3}, "width_deg"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        scenarios.check("tac", Setup(), settings)
