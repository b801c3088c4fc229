import json
import pickle
from dataclasses import asdict
from math import nan, radians
from types import SimpleNamespace

import pytest

from hal import Command, Goal, InputError, ProsthesisInfo, ProsthesisState, Rig, Scheme
from hal.devices import config_class
from hal.devices.participants.coding import GoalDecoder, GoalEncoder
from hal.goal import is_inside
from hal.prosthesis import read_info
from hal.rig import info_of
from hal.safety.limits import Limiter, Limits

HOOK = ProsthesisInfo(
    "hook",
    ("pronation", "grip"),
    travel_rad={"pronation": (-0.5, 1.0), "grip": (-0.2, 0.6)},
    top_speed_rad_s={"pronation": 2.0},
    grip_force_n=140,
    opening_m=0.08,
)
RELEASED_KEYS = {
    *("version", "briefing", "scheme", "prompt", "seen", "target", "tolerance", "one_at_a_time", "grip_force_n"),
    *("effort", "mirror", "drive", "trial", "limb_angles", "limb_moments"),
}


def test_positions_times_and_the_aperture_follow_from_the_description():
    assert [HOOK.to_workspace("pronation", angle) for angle in (-0.25, 0.25)] == [-0.5, 0.25]
    assert HOOK.from_workspace("pronation", -1) == -0.5
    assert [HOOK.travel_s("pronation", side) for side in (-1, 1)] == [0.25, 0.5]
    assert [HOOK.aperture_m(grip) for grip in (-0.2, 0.4)] == pytest.approx([0.08, 0.02])
    assert HOOK.travel_rad["flexion"] == (radians(-50), radians(75))


def test_a_description_survives_a_file_a_pickle_and_a_later_releases_keys():
    keys = json.loads(json.dumps(asdict(HOOK)))
    assert read_info(keys | {"colour": "red"}) == pickle.loads(pickle.dumps(HOOK)) == HOOK


@pytest.mark.parametrize(
    "wrong",
    [
        {"dofs": ["thumb"]},
        {"travel_rad": {"flexion": (0.1, 1)}},
        {"travel_rad": {"elbow": (-1, 1)}},
        {"travel_rad": {"flexion": 1}},
        {"top_speed_rad_s": {"grip": 0}},
        {"top_speed_rad_s": [1]},
        {"grip_force_n": nan},
        {"opening_m": "wide"},
    ],
)
def test_an_impossible_description_is_refused(wrong):
    with pytest.raises(ValueError, match=r"Give|Unknown|damaged"):
        read_info(wrong)


@pytest.mark.parametrize("own", [{}, {"info": "firmware 2.1"}])
def test_a_prosthesis_without_a_description_has_the_released_values(own):
    info = info_of(SimpleNamespace(dofs=("flexion", "grip"), **own))
    assert info.dofs == ("flexion", "grip")
    assert (info.grip_force_n, info.opening_m) == (70, 0.11)
    assert info.travel_s("grip", 1) == pytest.approx(0.37 / 2)
    assert info.aperture_m(0.3) == ProsthesisState(grip=0.3).aperture_m


def test_the_guard_keeps_to_the_hands_own_travel_and_force():
    limit = Limiter(Limits(grip_force_n=35), HOOK)
    assert limit(Command(1, 1, 1), ProsthesisState(pronation=1.0)) == Command(grip=0.25)
    assert limit(Command(pronation=-1), ProsthesisState(pronation=1.0)).pronation == -1


def test_the_ability_hand_closes_in_the_time_that_its_rig_file_gives():
    config = config_class("prosthesis", "ability-hand").parse({"port": "", "speed_deg_s": 50.0}, "test")
    assert config.driver().info.travel_s("grip", 1) == pytest.approx(1.0)  # half of 100 degrees


def test_the_corner_of_a_square_is_outside_the_circle():
    goal = Goal(target={"flexion": 0.5, "deviation": 0.0}, tolerance=0.1)
    assert is_inside(goal, [0.58, -0.08])
    assert not is_inside(goal._replace(shape="round"), [0.58, -0.08])
    assert is_inside(goal._replace(shape="round"), [0.57, -0.07])


def test_a_usual_goal_has_only_the_keys_that_earlier_releases_accept():
    encoder = GoalEncoder()
    encoder.wear(ProsthesisInfo("another", ("grip",), top_speed_rad_s={"grip": 1}))
    encoder.instruct(Scheme())
    assert json.loads(encoder.encode(Goal(target={"grip": 0.5}))).keys() == RELEASED_KEYS


def test_the_shape_and_the_travel_cross_the_wire():
    told, encoder = [], GoalEncoder()
    Rig(None, SimpleNamespace(dofs=HOOK.dofs, info=HOOK), encoder).instruct(Scheme("sequential"))
    goal = Goal(target={"pronation": 0.5}, shape="round")
    decoder = GoalDecoder(SimpleNamespace(wear=told.append, instruct=told.append))
    assert decoder.decode(encoder.encode(goal)) == goal
    assert told == [HOOK, Scheme("sequential")]


def test_a_name_in_place_of_a_tuple_of_dofs_is_refused():
    with pytest.raises(InputError, match="Unknown DOF"):
        ProsthesisInfo(dofs="grip")
