import mujoco
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hal import DOFS, Command, Goal, InputError
from hal.prosthesis import USUAL
from twin import Conditions, Twin
from twin.body.cursor import Cursor
from twin.user.policy import Aim
from twin.user.vision import Axes

LEVELS = {
    **dict.fromkeys(("load_kg", "cable", "taps", "mains", "fatigue", "day"), 1),
    **{"posture": "e0f90", "shift_mm": 10, "lift_off": 0, "dead": 0, "brace": True},
}


def emg_of(hand, frames=300, **conditions):
    twin = Twin("il1", hand=hand)
    with twin.rig.connected():
        twin.user.steer({"flexion": 0.2})
        twin.emg.read()
        twin.set(**conditions)
        return np.vstack([twin.emg.read().samples for _ in range(frames)]), twin


def test_the_default_hand_suits_the_amputation_and_another_is_noted():
    assert [Twin(name).prosthesis.info.name for name in ("il1", "tr1")] == ["michelangelo"] * 2
    assert Twin("tmr1", electrodes="targeted").prosthesis.info.name == "transhumeral"
    other = Twin("tr1", hand="transhumeral")
    assert other.prosthesis.dofs == DOFS
    assert "--hand michelangelo" in other.notes[0]


@pytest.mark.parametrize("dof", DOFS)
@pytest.mark.parametrize("side", [1, -1])
def test_the_cursor_is_as_fast_every_way_and_stops_at_the_edge(dof, side):
    cursor = Cursor([dof])
    cursor.connect()
    cursor.gain = 1.6
    cursor.send(Command(*[0.5 * side] * 5))
    places = []
    for _ in range(200):
        cursor.drive()
        places.append([cursor.info.to_workspace(each, getattr(cursor.state(), each)) for each in DOFS])
    expected = np.outer(side * np.minimum(0.008 * np.arange(1, 201), 1), np.equal(DOFS, dof))
    np.testing.assert_allclose(places, expected, atol=1e-12)


def test_beside_a_cursor_the_physics_runs_only_until_the_arm_has_settled(monkeypatch):
    _, worn = emg_of("michelangelo", 400, posture="e0f90", load_kg=1)
    _, twin = emg_of("cursor", 400, posture="e0f90", load_kg=1)
    np.testing.assert_allclose(twin.world.socket[:12], worn.world.socket[:12], atol=1e-3)
    monkeypatch.setattr(mujoco, "mj_step", None)
    with twin.rig.connected():
        twin.prosthesis.send(Command(flexion=1))
        twin.emg.read()
        assert twin.prosthesis.state().flexion > 0


def test_every_condition_acts_beside_a_cursor_or_is_refused():
    undisturbed, twin = emg_of("cursor")
    for name, level in LEVELS.items():
        assert np.abs(emg_of("cursor", **{name: level})[0] - undisturbed).max() > 1e-3, name
    with pytest.raises(InputError, match="--hand michelangelo"):
        twin.set(stretch=1)
    assert {*LEVELS, "stretch", "mains_hz", "delay_ms"} == set(Conditions.model_fields)


@given(st.lists(st.floats(-0.15, 0.15), min_size=1, max_size=3))
def test_the_user_thinks_that_it_is_in_a_round_target_exactly_when_it_is(errors):
    assume(abs(np.linalg.norm(errors) - 0.1) > 1e-6)
    axes = Axes(DOFS[:3], USUAL)
    goal = Goal(target=dict.fromkeys(DOFS[: len(errors)], 0.5), tolerance=0.1, shape="round")
    places = 0.5 + np.pad(errors, (0, 3 - len(errors)))
    position = np.array([axes.from_workspace(dof, place) for dof, place in zip(axes.dofs, places, strict=True)])
    assert (Aim.of(goal, axes, position).miss <= 1).all() == (np.linalg.norm(errors) < 0.1)
