import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scenarios
from hal import Command, EmgInfo, Goal, InputError
from hal.motion import to_workspace
from scenarios import Observer, Scenario, Script, Setup
from twin.subject import find_subject

EXAMPLES = Path(__file__).parents[2] / "examples" / "scenarios"


class Function:
    """A decoder from a function of the frame's number, the samples and the state."""

    def __init__(self, answer):
        self.answer = answer

    def reset(self):
        self.frame = 0

    def step(self, samples, state):
        self.frame += 1
        return self.answer(self.frame, samples, state)


class Frames(Observer):
    def __init__(self):
        self.frames, self.result = [], None
        self.see = self.frames.append

    def end(self, result):
        self.result = result


@pytest.mark.parametrize("subject", ["il1", "il2", "il3", "tr1"])
def test_nms_reaches_the_targets(calibrated, subject):
    """Two runs, since 95 % of a single one would allow no miss at all."""
    decoder = calibrated("nms", subject)
    first = scenarios.run("reach", decoder, Setup(subject=subject))
    second = scenarios.run("reach", decoder, Setup(subject=subject, seed=1), response=False)
    successes = [trial["success"] for trial in first.trials + second.trials]
    assert len(successes) == 32
    assert sum(successes) >= 0.95 * 32
    assert first.metrics["response_ms"] <= 125


def test_the_user_is_fitted_to_the_papers_classic_control(calibrated):
    """As in the study: a cycle of the two DOFs that are tested, and a subject with a little experience."""
    decoder = calibrated("classic", "il1").with_cycle(("flexion", "pronation"))
    setup = scenarios.Setup(subject=find_subject("il1").model_copy(update={"experience_h": 0.25}))
    assert scenarios.run("reach", decoder, setup).metrics["median_time_s"] == pytest.approx(6.2, rel=0.25)


def test_doing_nothing_reaches_nothing():
    result = scenarios.run("reach", Function(lambda *_: Command()), duration_s=2)
    assert [(trial["success"], trial["time_s"]) for trial in result.trials] == [(False, 20)]
    assert result.metrics["success_rate"] == 0
    assert result.metrics["response_ms"] is None


def test_reversed_signs_send_the_user_the_wrong_way_until_they_learn(calibrated):
    nms = calibrated("nms")
    reversed_nms = Function(lambda _, samples, state: Command(*(-value for value in nms.step(samples, state))))
    result = scenarios.run("reach", reversed_nms, duration_s=2, observers=[seen := Frames()])
    target = result.trials[0]["target"]
    frames = [frame for frame in seen.frames if frame.goal.trial == 0]
    cursor = np.array([[to_workspace(dof, getattr(frame.state, dof)) for dof in target] for frame in frames])
    assert (cursor[:150] @ list(target.values())).min() < -0.02
    assert result.trials[0]["time_s"] > scenarios.run("reach", nms, duration_s=2).trials[0]["time_s"]


def test_each_trial_starts_at_neutral_and_ends_after_a_second_inside(calibrated):
    seen = Frames()
    result = scenarios.run("reach", calibrated("nms"), duration_s=15, observers=[seen])
    assert len(result.trials) >= 2
    for trial in result.trials:
        states = [frame.state for frame in seen.frames if frame.goal.trial == trial["trial"]]
        cursor = np.array([[to_workspace(dof, getattr(s, dof)) for dof in trial["target"]] for s in states])
        inside = (np.abs(cursor - list(trial["target"].values())) <= 0.1).all(axis=1)
        assert np.abs(cursor[0]).max() < 0.03
        assert inside[-99:].all()
        assert not inside[-100]
        assert trial["time_s"] == pytest.approx(len(states) / 100)


def test_rest_counts_a_known_drift():
    # 0.1 of 150 degrees a second, less the moments before the motor answers.
    result = scenarios.run("rest", Function(lambda *_: Command(pronation=0.1)), duration_s=12)
    assert result.metrics["unintended_deg_per_min"] == pytest.approx(900, rel=0.06)


@pytest.mark.parametrize(("command", "deg_per_min"), [(Command(grip=0.1), 0), (Command(pronation=0.05), 450)])
def test_grip_crosstalk_counts_the_wrist_alone(command, deg_per_min):
    result = scenarios.run("grip-crosstalk", Function(lambda *_: command), duration_s=10)
    assert [trial["time_s"] for trial in result.trials[:3]] == [2.4] * 3
    assert result.metrics["unintended_deg_per_min"] == pytest.approx(deg_per_min, rel=0.06)


@pytest.mark.parametrize("name", ["reach-single", "reach-sequential", "cable"])
def test_the_other_tasks_are_done(calibrated, name):
    result = scenarios.run(name, calibrated("nms"), duration_s=14)
    assert result.fault is None
    assert result.trials[-1]["time_s"] > 0
    assert result.metrics["success_rate"] > 0.5


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: Command(grip=float("nan")), lambda: [0.0] * 5])
def test_a_failing_decoder_stops_the_hand_and_keeps_the_results(calibrated, failure):
    nms, seen, hands = calibrated("nms"), Frames(), []
    seen.begin = lambda stage: hands.append(stage.twin.world)
    decoder = Function(lambda frame, samples, state: nms.step(samples, state) if frame < 1150 else failure())
    result = scenarios.run("reach", decoder, observers=[seen])
    assert "decoder" in result.fault
    assert result.trials[0]["success"]
    assert seen.result == result
    poses = []
    for _ in range(40):
        hands[0].advance()
        poses.append(hands[0].prosthesis.sensors().pose)
    assert poses[15] == poses[-1]


def test_an_interrupt_reaches_the_caller_after_the_observers_have_the_result():
    def answer(frame, *_):
        if frame == 200:
            raise KeyboardInterrupt
        return Command()

    seen = Frames()
    with pytest.raises(KeyboardInterrupt):
        scenarios.run("rest", Function(answer), observers=[seen])
    assert "interrupted" in seen.result.fault


def test_a_timeline_switches_a_disturbance_on():
    seen, scenario = Frames(), scenarios.Scenario("late", scenarios.find("rest").task, timeline=[(1, {"dead": "PT"})])
    scenarios.run(scenario, Function(lambda *_: Command()), duration_s=2, observers=[seen])
    assert sum(not frame.emg.samples[:, 1].any() for frame in seen.frames) == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("script", "metric"), [("worsening_day.py", "median_time_s"), ("commute.py", "worst_drift_deg")]
)
def test_the_example_scripts_run(calibrated, script, metric):
    result = scenarios.run(EXAMPLES / script, calibrated("ridge"), duration_s=22)
    assert result.fault is None
    assert result.metrics[metric] > 0


def test_a_new_process_gives_the_same_results(calibrated, tmp_path):
    (path := tmp_path / "nms.json").write_text(calibrated("nms").to_json())
    call = f"scenarios.run('reach', {str(path)!r}, scenarios.Setup(seed=3), {{'cable': 0.5, 'day': 2}}, 10).trials"
    there = subprocess.run([sys.executable, "-c", f"import scenarios; print({call})"], capture_output=True, text=True)
    here = scenarios.run("reach", path, Setup(seed=3), {"cable": 0.5, "day": 2}, 10).trials
    assert here
    assert there.stdout.strip() == str(here)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "raech"}, "Did you mean 'reach'"),
        ({"scenario": "absent.py"}, "no file"),
        ({"decoder": "nsm"}, "Known: nms"),
        ({"conditions": {"dead": "emg9"}}, "Known: BIC"),
        ({"duration_s": 0}, "duration"),
        ({"setup": Setup(seed=-1)}, "seed"),
    ],
)
def test_mistakes_are_refused_before_calibration(arguments, message):
    with pytest.raises(InputError, match=message):
        scenarios.check(**{"scenario": "reach"} | arguments)


def test_the_tasks_clock_stands_while_the_operator_holds_the_stop(calibrated):
    class Operator(Frames):
        def begin(self, stage):
            self.guard, self.see = stage.rig.prosthesis, self.operate
            self.guard.attended = True

        def operate(self, frame):
            self.frames.append(frame)
            {250: self.guard.halt, 2400: self.guard.rearm}.get(len(self.frames), lambda: None)()

    result = scenarios.run("reach", calibrated("nms"), duration_s=10, observers=[operator := Operator()])
    assert len(operator.frames) > 1000 + 2150
    assert result.fault is None
    assert result.trials[0]["success"]


def test_the_twin_wears_the_electrodes_of_a_decoder_that_a_function_brings_along():
    class OnARing:
        emg = EmgInfo(2048, tuple(f"emg{number}" for number in range(1, 7)))

        def reset(self):
            pass

        def step(self, samples, state):
            self.channels = samples.shape[1]
            return Command()

    class Moment(Script):
        def play(self):
            yield from self.hold(Goal(), 0.1)

    decoder = OnARing()
    brief = Scenario("brief", Moment, calibration=Moment)
    result = scenarios.run(brief, lambda recordings: decoder, duration_s=0.1, response=False)
    assert (result.settings["electrodes"], decoder.channels) == ("ring-6", 6)
