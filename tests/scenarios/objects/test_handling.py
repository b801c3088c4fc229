"""The object tasks under commands read straight off the goal: the physics and the score, with no EMG."""

from functools import partial
from math import inf, nan
from pathlib import Path

import numpy as np
import pytest

from hal import Command, InputError
from scenarios import Scenario
from scenarios.objects import SCENARIOS, Item, Move, ObjectTask, Place, add_shape
from scenarios.objects.tracking import Tracked

POUR = str(Path(__file__).parents[3] / "examples" / "scenarios" / "pour.py")


def still(goal):
    return Command()


def test_all_twelve_pins_end_up_clamped_to_the_vertical_bar(bench):
    run = bench("clothespin").play()
    metrics = run.task.metrics()
    assert run.task.done
    assert (metrics["success_rate"], metrics["dropped"], metrics["broken"]) == (1, 0, 0)
    assert metrics["pins_per_minute"] == pytest.approx(12 * 60 / run.goal.seen.time_s, rel=0.01)
    pins = np.array([run.position(trial["item"]) for trial in run.task.trials])
    assert len(pins) == 12
    assert np.ptp(pins[:, :2], axis=0).max() < 0.01
    assert np.diff(pins[:, 2]) == pytest.approx(-0.036, abs=0.008)


@pytest.mark.parametrize(
    ("name", "trials"), [("clothespin-sensorised", 5), ("block-turn", 2), ("egg", 2), ("bottle", 2), (POUR, 1)]
)
def test_an_ideal_controller_makes_no_mistake(name, trials, bench):
    run = bench(name).play(trials=trials)
    assert [(trial["outcome"], trial["attempts"]) for trial in run.task.trials] == [("placed", 1)] * trials
    assert run.world.model.neq == 0


@pytest.mark.parametrize("name", ["egg", "bottle"])
def test_the_transhumeral_prosthesis_does_it_too(name, bench):
    assert bench(name, "transhumeral").play(trials=1).task.metrics()["success_rate"] == 1


def test_the_block_is_turned_by_the_wrist(bench):
    run = bench("block-turn").play(trials=1)
    assert abs(run.world.data.body("block").xmat.reshape(3, 3)[2, 1]) == pytest.approx(1, abs=0.001)
    assert np.degrees(run.goal.seen.pronation) == pytest.approx(90, abs=15)


def test_doing_nothing_moves_no_pin(bench):
    run = bench("clothespin")
    before = run.world.data.xpos.copy()
    run.play(still, trials=1)
    pins = run.world.model.body_rootid != run.world.model.body("shoulder").id
    assert run.world.data.xpos[pins] == pytest.approx(before[pins], abs=0.001)
    assert run.task.trials[0]["outcome"] == "timeout"
    assert run.task.metrics() == {
        "success_rate": 0,
        "median_time_s": 90,
        "typical_time_s": pytest.approx(90),
        "dropped": 0,
        "broken": 0,
        "pins_per_minute": 0,
    }


@pytest.mark.parametrize(("force_n", "outcome"), [(5, "dropped"), (15, "placed")])
def test_the_bottle_needs_the_grip_that_friction_asks_for(force_n, outcome, bench):
    """Two sides at a friction of 0.9 hold 14.7 N from a grip of 8.2 N."""
    run = bench("bottle").play(trials=1, force_n=force_n)
    assert run.task.trials[0]["outcome"] == outcome
    assert run.task.metrics()["dropped"] == (outcome == "dropped")


def test_a_held_bottle_loads_the_socket_does_not_creep_and_falls_when_the_hand_opens(bench):
    run = bench("bottle")
    empty_n = run.world.socket.shear_n
    run.play(until="Carry and turn it")
    run.world.prosthesis.send(Command())
    heights = [run.world.advance() or run.position("bottle")[2] for _ in range(600)]
    assert heights[-1] == pytest.approx(heights[200], abs=0.0001)
    assert run.world.socket.shear_n - empty_n == pytest.approx(1.5 * 9.81, rel=0.02)
    run.play(lambda goal: Command(grip=-0.5), trials=1)
    assert run.task.trials[0]["outcome"] == "dropped"


@pytest.mark.parametrize(("force_n", "broken"), [(24, 0), (50, 2)])
def test_too_much_grip_breaks_the_egg(force_n, broken, bench):
    metrics = bench("egg").play(trials=2, force_n=force_n).task.metrics()
    assert (metrics["broken"], metrics["success_rate"]) == (broken, 0 if broken else 1)


def test_the_pinch_on_an_item_is_what_the_hand_reports(bench):
    run = bench("block-turn")
    block = Tracked(run.world, "block")
    assert block.pinch_n() == 0
    run.play(until="Take it")
    assert block.pinch_n() == pytest.approx(run.goal.seen.grip_force_n, rel=0.1)


def test_a_stiff_pin_stays_shut_under_a_grip_that_opens_a_soft_one(bench):
    run = bench("clothespin-sensorised").play(trials=1, force_n=6).play(until="Grip it").play(seconds=8, force_n=6)
    assert [trial["outcome"] for trial in run.task.trials] == ["placed"]
    assert run.goal.prompt == "Grip it" and run.goal.seen.grip_force_n > 5
    red = run.world.model.body("pin2_red").id
    hinges = run.world.model.jnt_qposadr[run.world.model.body_parentid[run.world.model.jnt_bodyid] == red]
    assert run.world.data.qpos[hinges].max() < 0.05  # fully open is 0.16


def test_a_sensorised_pin_lights_up_past_its_window_and_is_tried_again(bench):
    run = bench("clothespin-sensorised").play(until="Let go", force_n=14).play(trials=1)
    trial = run.task.trials[0]
    assert (trial["success"], trial["attempts"], trial["broken"]) == (True, 2, 1)
    run.play(trials=2, force_n=30)
    assert (run.task.trials[1]["success"], run.task.trials[1]["broken"]) == (False, 3)
    assert run.task.metrics()["broken"] == 4


def test_a_pin_let_go_in_the_air_falls_and_is_put_back(bench):
    run = bench("clothespin").play(until="Carry and turn it").play(lambda goal: Command(grip=-1), until="Let go")
    run.play(trials=1)
    assert (run.task.trials[0]["success"], run.task.trials[0]["dropped"]) == (True, 1)


EGG, HERE = Item("egg", 0.04, (5, 10)), Place((0.5, 0, 1))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Item("melon", 0.2, (5, 10)), "wide"),
        (lambda: Item("egg", 0.04, (10, 5)), "window"),
        (lambda: Move(EGG, HERE, Place((0.5, nan, 1))), "x, y and z"),
        (lambda: Move(EGG, HERE, HERE, turns_deg=(180,)), "-150 to 150"),
        (lambda: Move(EGG, HERE, HERE, time_limit_s=inf), "time limit"),
        (lambda: add_shape(None, "cone", (1,)), "box, capsule"),
    ],
)
def test_a_wrong_description_is_refused(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("moves", "props", "message"),
    [
        ([], "egg", "at least one"),
        ([Move(EGG, HERE, HERE)], "bottle", "Known: bottle"),
        ([Move(EGG, HERE, HERE)], None, "props"),
    ],
)
def test_a_task_that_does_not_fit_its_props_is_refused(moves, props, message, bench):
    with pytest.raises(InputError, match=message):
        bench(Scenario("mine", partial(ObjectTask, moves=moves), props and SCENARIOS[props].props))
