"""The clinical tests, under commands read straight off the goal."""

import numpy as np
import pytest

from hal import Command


def test_three_pins_are_turned_by_the_shoulder_and_timed_without_the_preparation(bench):
    run = bench("clothespin-clinical").play(until="Reach for it")
    started_s, wrist = run.goal.seen.time_s, run.goal.seen.pronation
    assert run.play(trials=2).task.metrics()["time_s"] is None
    run.play()

    metrics = run.task.metrics()
    assert metrics["success_rate"] == 1
    assert metrics["time_s"] == pytest.approx(run.goal.seen.time_s - started_s, abs=0.05)
    assert np.degrees(run.goal.seen.pronation) == pytest.approx(np.degrees(wrist), abs=3)
    pins = np.array([run.position(trial["item"]) for trial in run.task.trials])
    assert np.ptp(pins[:, :2], axis=0).max() < 0.01 < np.ptp(pins[:, 2])


def test_blocks_are_counted_for_one_minute_after_the_practice(bench):
    run = bench("box-and-blocks").play(trials=1)
    started_s = run.goal.seen.time_s - run.task.trials[0]["time_s"]
    assert started_s >= 15
    assert run.task.metrics()["blocks"] is None
    run.play(until="Grip it")
    assert run.position(run.task.trials[0]["item"])[1] > 0  # it lies beyond the wall
    run.play()

    times_s = [trial["time_s"] for trial in run.task.trials]
    assert run.goal.seen.time_s - started_s == pytest.approx(60, abs=0.05)
    assert run.task.metrics()["blocks"] == len(times_s) == pytest.approx(60 / np.mean(times_s), abs=1)


def test_a_hand_that_never_closes_moves_no_block(bench):
    run = bench("box-and-blocks").play(lambda goal: Command())
    assert run.task.done
    assert (run.task.metrics()["blocks"], run.task.metrics()["success_rate"]) == (0, 0)
