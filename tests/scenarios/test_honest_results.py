"""Results that once flattered a decoder. Each is checked with a decoder whose right score is known."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import scenarios
from hal import Command, Goal, InputError, Scheme
from hal.documents.settings import Settings
from scenarios import Reach, Scenario, Script
from scenarios.measures.timing import StepTimes
from scenarios.tasks import runner

ONE_TARGET = Scenario("flex", lambda stage: Reach(stage, [{"flexion": 0.4}] * 50))


class Blind:
    """Flexes into the target whatever the EMG, until `works_s`."""

    scheme = Scheme(dofs=("flexion",))

    def __init__(self, works_s=np.inf):
        self.works_s = works_s

    def reset(self):
        pass

    def step(self, samples, state):
        return Command(flexion=0.8 * (state.flexion < 0.48 and state.time_s < self.works_s))


def test_a_decoder_that_stops_for_good_fails_the_trial_under_way():
    result = scenarios.run(ONE_TARGET, Blind(works_s=4), duration_s=8)
    assert [trial["success"] for trial in result.trials] == [True, False]
    assert (result.metrics["trials"], result.metrics["success_rate"]) == (2, 0.5)


def test_no_trials_is_no_result():
    result = scenarios.run(ONE_TARGET, Blind(), duration_s=0.5)
    assert (result.metrics["trials"], result.metrics["success_rate"], result.duration_s) == (0, None, 0.5)
    assert any("No trial" in note for note in result.notes)


def test_a_trial_that_never_ends_is_given_up(monkeypatch):
    class Endless(Script):
        def play(self):
            yield from self.hold(Goal(trial=0), np.inf)

    monkeypatch.setattr(runner, "MAX_OVERTIME_S", 1.0)
    result = scenarios.run(Scenario("endless", Endless), Blind(), duration_s=0.5)
    assert result.duration_s == 1.5
    assert any("left out" in note for note in result.notes)


def test_step_ms_is_the_99th_centile_after_the_warm_up():
    seconds = np.random.default_rng(0).lognormal(-8, 1, 5000)
    times = StepTimes()
    for value in [30.0] * 20 + seconds.tolist():
        times.add(value)
    assert times.step_ms == pytest.approx(1e3 * np.percentile(seconds, 99), rel=0.02)
    assert times.complaint() is None


def test_a_slow_decoder_is_called_slow_and_scores_the_same():
    class Slow(Blind):
        def step(self, samples, state):
            if 2 < state.time_s < 2.2:
                time.sleep(0.03)
            return super().step(samples, state)

    slow, fast = (scenarios.run(ONE_TARGET, decoder, duration_s=2) for decoder in (Slow(), Blind()))
    assert slow.metrics["step_ms"] >= 29.5
    assert any("keep up" in note for note in slow.notes)
    assert slow.trials == fast.trials


class Lagging(scenarios.Observer):
    """Follows the true intent, rising with a time constant of 30 ms and falling with 90, above a dead zone."""

    scheme = Scheme(dofs=("flexion",))
    effort = 0.0

    def begin(self, stage):
        advance = stage.twin.person.advance

        def spied(intent, *rest, **named):
            self.effort = intent[0][0]
            return advance(intent, *rest, **named)

        stage.twin.person.advance = spied

    def reset(self):
        self.level = 0.0

    def step(self, samples, state):
        wanted = self.effort * (abs(self.effort) > 0.17)
        self.level += (wanted - self.level) * (1 - np.exp(-0.01 / (0.03 if abs(wanted) > abs(self.level) else 0.09)))
        return Command(flexion=self.level)


@pytest.mark.parametrize("delay_ms", [0, 130])
def test_each_kind_of_response_is_that_of_a_known_lag(delay_ms):
    decoder = Lagging()
    metrics = scenarios.run("rest", decoder, scenarios.Setup(), {"delay_ms": delay_ms}, 0.1, [decoder]).metrics
    assert metrics["response_ms"] - delay_ms == pytest.approx(30 * np.log(2), abs=1)
    assert metrics["response_ease_ms"] - delay_ms == pytest.approx(90 * np.log(2), abs=2)
    assert metrics["response_release_ms"] - delay_ms == pytest.approx(90 * np.log(2), abs=2)
    assert (metrics["response_small_ms"], metrics["steps_unanswered"], metrics["steps_tried"]) == (None, 2, 10)


def test_a_constant_command_answers_no_step():
    metrics = scenarios.run("rest", Blind(), duration_s=0.1).metrics
    assert (metrics["response_ms"], metrics["steps_unanswered"]) == (None, 10)


def test_a_scenario_has_settings_of_its_own():
    class Own(Settings):
        flexion: float = 0.1

    scenario = Scenario("own", lambda stage: Reach(stage, [{"flexion": stage.parameters.flexion}]), parameters=Own)
    result = scenarios.run(scenario, Blind(), conditions={"flexion": "0.4", "mains": "1"})
    assert result.trials[0]["target"] == result.settings["parameters"] == {"flexion": 0.4}
    assert result.settings["conditions"] == {"mains": 1}
    with pytest.raises(InputError, match="Did you mean 'flexion'"):
        scenarios.check(scenario, conditions={"flexoin": 1})


def test_practice_is_played_first_and_is_neither_seen_nor_scored():
    class Counting(Blind, scenarios.Observer):
        steps = 0
        first = None

        def step(self, samples, state):
            self.steps += 1
            return super().step(samples, state)

        def see(self, frame):
            self.first = self.first or (self.steps, frame.state)

    decoder = Counting()
    result = scenarios.run(ONE_TARGET, decoder, scenarios.Setup(practice_s=3), duration_s=2, observers=[decoder])
    steps_before, state = decoder.first
    assert steps_before > 300
    assert abs(state.flexion) < 0.1
    assert [trial["success"] for trial in result.trials] == [True]


def test_a_decoder_of_another_arm_gets_a_note():
    brief = Scenario("brief", Reach, calibration=Brief)
    decoder = scenarios.prepare("ridge", scenarios.Setup(subject="il1"), brief)
    notes = [
        scenarios.run("rest", decoder, scenarios.Setup(subject=name), duration_s=1).notes for name in ("il1", "il2")
    ]
    assert notes[0] == []
    assert "that of il1, not of il2" in notes[1][0]


class Idle:
    def reset(self):
        pass

    def step(self, samples, state):
        return Command()


def test_a_decoder_that_does_nothing_is_not_said_to_be_of_another_arm():
    assert scenarios.run("rest", Idle(), duration_s=1, response=False).notes == []


def test_a_silent_decoder_is_of_another_arm_only_if_its_calibration_is_unlike_the_subject():
    own = scenarios.record_calibration(scenarios.Setup(subject="il1"))
    swapped = replace(own, emg=own.emg[:, ::-1])
    run = partial(scenarios.run, "rest", lambda _: Idle(), scenarios.Setup(subject="il1"), duration_s=1, response=False)
    assert run(train=[own]).notes == []
    assert "another arm" in run(train=[swapped]).notes[0]


class Brief(Script):
    def play(self):
        for effort in (0.4, -0.4, 0.0):
            yield from self.hold(Goal(effort={"flexion": effort}, drive=Command()), 1.5)
