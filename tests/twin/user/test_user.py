import pytest

from hal import Goal, InputError, ProsthesisState, Scheme
from hal.motion import from_workspace
from twin import Twin

TARGET = Goal(target={"flexion": 0.5, "pronation": -0.5}, trial=0)


def intents(goal, scheme="simultaneous", frames=150):
    user = Twin("tr1").user
    user.instruct(Scheme(scheme))
    user.show(goal)
    return [user.intend() for _ in range(frames)]


def test_it_answers_after_the_visual_delay_and_a_reaction_time():
    first = next(frame for frame, intent in enumerate(intents(TARGET)) if any(intent.effort))
    assert first == pytest.approx(18 + 15, abs=1)


def test_it_pushes_towards_the_target_and_harder_while_nothing_moves():
    early, late = (intents(TARGET)[frame].effort for frame in (40, 149))
    assert 0 < early[0] < late[0]
    assert 0 > early[1] > late[1]
    assert early[2:] == (0, 0, 0)


def test_it_relaxes_inside_the_target():
    there = ProsthesisState(from_workspace("flexion", 0.5), from_workspace("pronation", -0.5))
    assert not any(intents(TARGET._replace(seen=there))[-1].effort)


@pytest.mark.parametrize(
    ("goal", "scheme"), [(TARGET, "sequential"), (TARGET._replace(one_at_a_time=True), "simultaneous")]
)
def test_one_at_a_time(goal, scheme):
    assert max(sum(map(bool, intent.effort)) for intent in intents(goal, scheme)) == 1


def test_a_switched_user_co_contracts_then_drives_with_the_wrist():
    made = intents(Goal(target={"pronation": -0.5}, trial=0), "switched", 200)
    burst = [frame for frame, intent in enumerate(made) if intent.cocontraction]
    driving = [frame for frame, intent in enumerate(made) if any(intent.effort)]
    assert len(burst) == pytest.approx(30, abs=1)
    assert burst[-1] < driving[0]
    assert made[-1].effort[0] < 0 == made[-1].effort[1]


def test_steering_by_hand_takes_over_and_hands_back():
    user = Twin().user
    user.steer({"grip": 0.5})
    assert user.intend().effort == (0, 0, 0.5, 0, 0)
    user.steer(None)
    assert not any(user.intend().effort)
    with pytest.raises(InputError, match="range"):
        user.steer({"grip": float("nan")})
