from itertools import groupby
from math import atan2, degrees
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from hal import DOFS, Goal, InputError, ProsthesisState, Scheme
from hal.motion import RANGES, from_workspace
from scenarios.tasks import paths
from tests.twin.user.standin import DIAGONALS, LIMB, StandIn
from twin import Subject
from twin.person import Intent
from twin.user import VirtualUser
from twin.user.grasp import CAUTION, Grasp
from twin.user.policy import MISS_COST_S, best_speed
from twin.user.switching import Switch

TARGET = Goal(target={"flexion": 0.5, "pronation": -0.5}, trial=0)
THERE = ProsthesisState(from_workspace("flexion", 0.5), from_workspace("pronation", -0.5))


def user_of(scheme="simultaneous", seed=0, **subject):
    user = VirtualUser(Subject(**subject), seed, LIMB)
    user.instruct(Scheme(scheme))
    return user


def intents(goal, scheme="simultaneous", frames=150, user=None):
    user = user or user_of(scheme)
    user.show(goal)
    return [user.intend() for _ in range(frames)]


def test_it_answers_after_the_visual_delay_and_a_reaction_time_that_varies():
    made = [intents(TARGET, frames=90, user=user_of(seed=seed, visual_delay_ms=180)) for seed in range(30)]
    firsts = [next(frame for frame, intent in enumerate(each) if any(intent.effort)) for each in made]
    assert min(firsts) > 18
    assert np.median(firsts) == pytest.approx(18 + 20, abs=4)
    assert np.std(firsts) > 3


def test_it_pushes_towards_the_target_and_while_nothing_moves_harder_and_by_turns_in_one_dof():
    efforts = np.array([intent.effort for intent in intents(TARGET, frames=800)])
    early, late = efforts[50:100].mean(axis=0), np.abs(efforts[200:])
    assert early[0] > 0 > early[1]
    assert late.max() > min(1.5 * np.abs(early).max(), 0.99)
    assert late.max(axis=1).mean() > np.abs(early).max()
    assert 0.2 < np.mean(late[:, :2].min(axis=1) == 0) < 0.8
    assert not efforts[:, 2:].any()


def test_in_the_target_it_stops_pushing_but_stays_tense_until_the_trial_ends():
    user = user_of()
    last = intents(TARGET._replace(seen=THERE), user=user)[-1]
    assert not any(last.effort)
    assert 0 < last.cocontraction < 0.2
    assert intents(Goal(), user=user)[-1].cocontraction == 0


def test_it_corrects_a_few_times_a_second_and_holds_its_effort_between():
    efforts = [intent.effort for intent in intents(TARGET, frames=550)[50:]]
    held = [effort for effort, frames in groupby(efforts) if any(effort) and len(list(frames)) >= 10]
    assert 5 <= len(held) <= 25


@pytest.mark.parametrize(
    ("goal", "scheme"), [(TARGET, "sequential"), (TARGET._replace(one_at_a_time=True), "simultaneous")]
)
def test_one_at_a_time(goal, scheme):
    assert max(sum(map(bool, intent.effort)) for intent in intents(goal, scheme)) == 1


def test_a_switched_user_co_contracts_then_drives_with_the_wrist():
    made = intents(Goal(target={"pronation": -0.5}, trial=0), "switched", 400)
    burst = [frame for frame, intent in enumerate(made) if intent.cocontraction > 0.2]
    driving = [frame for frame, intent in enumerate(made) if any(intent.effort)]
    assert 12 < len(burst) < 70
    assert burst[-1] < driving[0]
    assert made[-1].effort[0] < 0 == made[-1].effort[1]


def test_a_switched_user_who_sees_the_wrong_joint_move_switches_again():
    user, bursts = user_of("switched"), []
    for frame in range(600):
        wrist = ProsthesisState(flexion=-0.002 * min(max(frame - 200, 0), 100))
        user.show(Goal(seen=wrist, target={"pronation": -0.5}, trial=0))
        bursts.append(user.intend().cocontraction > 0.2)
    assert np.count_nonzero(np.diff(np.array(bursts, int)) > 0) == 2


def test_steering_by_hand_takes_over_and_hands_back():
    user = user_of()
    user.steer({"grip": 0.5})
    assert user.intend().effort == (0, 0, 0.5, 0, 0)
    user.steer(None)
    assert not any(user.intend().effort)
    with pytest.raises(InputError, match="range"):
        user.steer({"grip": float("nan")})


@pytest.mark.parametrize("scatter_s", [0.01, 0.1, 0.3, 1.0])
@pytest.mark.parametrize("distance", [0.1, 0.7])
def test_the_chosen_speed_costs_little_more_than_the_true_optimum(distance, scatter_s):
    def cost(speed):
        return distance / speed + distance * speed / 0.3**2 + MISS_COST_S * (scatter_s * speed / 0.1) ** 2

    least = minimize_scalar(cost, bounds=(1e-3, 2), method="bounded").fun
    assert cost(best_speed(distance, 0.1, 0.3, scatter_s)) < 1.02 * least


@pytest.mark.parametrize(("gain", "delay_s"), [(0.4, 0.05), (2.0, 0.05), (1.0, 0.5)])
def test_it_learns_the_gain_and_the_lag(gain, delay_s):
    plants = [StandIn(seed, gain=gain, delay_s=delay_s) for seed in range(3)]
    assert np.mean([plant.times() < 20 for plant in plants]) > 0.9
    model = plants[0].user.model
    assert np.mean([model.gain(dof, side) for dof in (0, 1) for side in (True, False)]) == pytest.approx(gain, rel=0.3)
    assert model.lag.seconds == pytest.approx(delay_s + 0.1, abs=0.08)


def test_it_learns_a_turned_map_and_shows_an_after_effect():
    plants = [StandIn(seed, turn_deg=60) for seed in range(3)]
    efficiencies = np.mean([[paths.efficiency(each.reach(to)[1]) for to in DIAGONALS * 2] for each in plants], axis=0)
    assert efficiencies[0] < 0.4 < 0.65 < np.mean(efficiencies[-8:])
    plant = plants[0]
    flexion, pronation = plant.user.model.map.matrix[:2, 0]
    assert degrees(atan2(pronation, flexion)) == pytest.approx(60, abs=15)

    plant.map = np.eye(3)
    _, path = plant.reach({"flexion": 0.6, "pronation": 0.0})
    assert path[:, 1].min() < -0.1


def test_it_drops_a_belief_that_has_stranded_it_at_an_end_stop():
    learned_s, recovered_s = [], []
    for seed in range(5):
        plant = StandIn(seed, kind="sequential", turn_deg=180)
        learned_s.append(plant.times([{"flexion": 0.5}, {"flexion": -0.5}] * 2)[-1])
        plant.map = np.eye(3)
        recovered_s.append(plant.reach({"flexion": 0.5})[0])
    assert np.median(learned_s) < 6
    assert np.median(recovered_s) < 20


def test_a_decoder_that_never_answers_is_not_taken_for_a_late_one():
    user = user_of()
    intents(TARGET, frames=1500, user=user)
    assert user.model.lag.seconds < 0.5


def test_delay_and_narrow_targets_slow_it_down():
    usual = StandIn().times().mean()
    assert StandIn(delay_s=0.55).times().mean() > usual + 0.5
    assert StandIn().times(tolerance=0.04).mean() > usual + 0.3


def test_it_leans_against_a_drift():
    plant = StandIn()
    plant.drift[1] = -0.15
    assert np.median(plant.times()) < 8


def test_skill_and_practice_lower_the_tension():
    def tension(user):
        trials = [TARGET._replace(seen=THERE, trial=number) for number in range(5)]
        return np.mean([intents(goal, frames=80, user=user)[-1].cocontraction for goal in trials])

    usual = tension(user_of())
    assert tension(user_of(skill=2)) < 0.6 * usual
    assert tension(user_of(experience_h=2)) < 0.5 * usual


def test_only_aiming_counts_as_practice():
    user = user_of()
    intents(Goal(), frames=300, user=user)
    intents(TARGET, frames=300, user=user)
    assert 2 < user.traits.practised_s < 3 - 0.16


def test_it_keeps_what_it_learned_until_it_is_told_another_scheme():
    plant = StandIn(gain=2)
    plant.times(DIAGONALS[:2])
    plant.user.instruct(Scheme())
    assert plant.user.model.gain(0, True) > 1.3
    plant.user.instruct(Scheme("sequential"))
    assert plant.user.model.gain(0, True) == 1


@settings(max_examples=25)
@given(
    kind=st.sampled_from(["simultaneous", "sequential", "switched", "position"]),
    dofs=st.lists(st.sampled_from(DOFS), min_size=1, max_size=5, unique=True),
    target=st.dictionaries(st.sampled_from(DOFS), st.floats(-2, 2)),
    tolerance=st.floats(0, 2),
    force=st.sampled_from([None, (10, 20)]),
    skill=st.floats(0.25, 4),
)
def test_any_goal_and_any_cursor_give_efforts_in_range(kind, dofs, target, tolerance, force, skill):
    user, rng = VirtualUser(Subject(skill=skill), 0, LIMB), np.random.default_rng(0)
    user.instruct(Scheme(kind, tuple(dofs)))
    for _ in range(25):
        seen = ProsthesisState(*[rng.uniform(*RANGES[dof]) for dof in DOFS], rng.uniform(0, 30))
        goal = Goal(seen=seen, target=target, tolerance=tolerance, grip_force_n=force, trial=0)
        for intent in intents(goal, frames=10, user=user):
            assert all(-1 <= effort <= 1 for effort in (*intent.effort, intent.cocontraction))


def test_it_works_harder_with_a_slow_decoder():
    def effort(gain):
        plant = StandIn(gain=gain, dead_zone=0)
        plant.times(DIAGONALS[:4])
        plant.efforts.clear()
        plant.times(DIAGONALS[4:])
        return np.percentile(np.abs(plant.efforts).max(axis=1), 80)

    assert effort(0.15) > 1.6 * effort(1)


def test_it_learns_to_relax_only_if_something_moves_while_it_rests():
    def stiffness(swing_rad):
        user = user_of("sequential")
        for frame in range(6000):
            seen = THERE._replace(flexion=THERE.flexion + swing_rad * np.sin(frame / 20))
            user.show(TARGET._replace(seen=seen))
            user.intend()
        return user.traits.stiffness

    assert stiffness(0.0) == 1
    assert 1 / 3 < stiffness(0.04) < 0.75


@pytest.mark.parametrize("gain", [0.3, 3.0])
def test_it_sets_a_grip_by_the_closing_speed_that_it_sees(gain):
    grasp = Grasp(70, by_position=False)
    for _ in range(20):
        grasp.let_go()
        seen = 0.0
        speeds = [seen := gain * grasp.speed(0.0, seen, (20, 30), now_s=step, horizon_s=0.4) for step in range(10)]
    assert speeds == pytest.approx(10 * [CAUTION * 30 / 70], rel=0.1)  # from the start of the last grasp

    assert grasp.speed(40.0, 0.0, (20, 30), now_s=11, horizon_s=3) == 0  # too firm, so the next is slower
    assert gain * grasp.speed(0.0, 0.0, (20, 30), now_s=12, horizon_s=0.4) < 0.9 * speeds[0]


def test_a_squeeze_that_was_stopped_too_soon_goes_on_from_where_it_was():
    grasp = Grasp(70, by_position=False)
    efforts = [grasp.speed(15.0, 0.0, (20, 30), now_s=step, horizon_s=0.4) for step in range(8)]
    assert grasp.speed(20.5, 0.0, (20, 30), now_s=8, horizon_s=0.4) == 0
    assert grasp.speed(19.5, 0.0, (20, 30), now_s=9, horizon_s=0.4) > efforts[-1] > 1.3 * efforts[0]


@pytest.mark.parametrize(("later_n", "hurries"), [(20.0, False), (10.0, True)])
def test_it_pauses_at_rest_before_a_switch_unless_it_is_losing_hold(later_n, hurries):
    vision = SimpleNamespace(force_n=20.0, velocity=np.zeros(2))
    model = SimpleNamespace(horizon_s=0.4, restless=False, in_vain_s=0.0)
    traits = SimpleNamespace(slip=lambda: 1.0, about=float, hesitation_s=float)
    switch = Switch(SimpleNamespace(dofs="ab", reach=np.ones(2)), vision, model, traits)
    switch.begin()
    assert switch.advance() == Intent()
    vision.force_n = later_n
    switch.watch()
    assert (switch.advance().cocontraction > 0) == hurries
