"""The one control loop. It never asks which rig it has."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from time import perf_counter

from decoders.running.supervision import decode, start
from hal import Command, DecoderFault, DeviceFault, Frame, Goal, MyotwinError
from hal.seeds import stream
from scenarios.measures.timing import StepTimes
from scenarios.observer import Observer, Result
from scenarios.scenario import Metrics, Scenario, Stage, Task, with_settings
from scenarios.tasks.practice import Practice
from scenarios.tasks.runner import TaskRunner
from scenarios.tasks.script import Script

Watcher = Callable[[Frame], None]


def control(stage: Stage, runner: TaskRunner, times: StepTimes, watchers: Sequence[Watcher] = ()) -> None:
    """Turn at the pace of the EMG, 100 times a second, until the task is done. Sends a stop on every way out."""
    rig, decoder = stage.rig, stage.decoder
    try:
        while not runner.done:
            emg = rig.emg.read()
            state = rig.prosthesis.state()
            times.start()
            decoded = Command() if decoder is None else decode(decoder, emg, state)
            times.stop()
            sent = rig.prosthesis.send(runner.command(decoded))
            goal = runner.update(state)
            rig.participant.show(goal)
            frame = Frame(emg, state, decoded, sent, goal)
            for watch in watchers:
                watch(frame)
    finally:
        # If the link is down, that fault is the one to report. Closing the device tries the stop again.
        with suppress(MyotwinError, OSError):
            rig.prosthesis.send(Command())


def play(scenario: Scenario, stage: Stage, observers: Sequence[Observer] = (), response: bool = True) -> Result:
    """Connect the rig, turn the loop, and collect the result. A fault ends the run and is named in the result.

    Without `response`, `response_ms` and its kin are not measured, which saves a study the time.
    """
    rig = stage.rig
    announced = rig.emg.info
    _start_decoder(stage)
    result = Result(stage.settings, {}, [], 0.0)

    def end(observer: Observer) -> None:
        observer.end(result)

    # Observers end last, when the prosthesis has stopped and the result is known.
    with ExitStack() as endings:
        with rig.connected():
            if rig.emg.info != announced:  # some devices tell their rate and channels only now
                stage = with_settings(stage, rate_hz=rig.emg.info.rate_hz)
                _start_decoder(stage)
            rig.instruct(stage.scheme)
            task = scenario.task(stage)

            watchers = _methods(task, "see")
            for observer in observers:
                observer.begin(stage)
                endings.callback(end, observer)
                for follow in _methods(observer, "follow"):
                    follow(task)
                watchers.append(observer.see)

            runner = TaskRunner(stage, task)
            times = StepTimes()
            began_s = perf_counter()
            try:
                _practise(scenario, stage)
                control(stage, runner, times, watchers)
                fault = getattr(rig.prosthesis, "reason", None)
            except DeviceFault as error:
                fault = str(error)
            except BaseException as error:
                fault = f"The run was interrupted by {type(error).__name__}."
                raise
            finally:
                wall_s = perf_counter() - began_s
                result = _result(stage, runner, times, wall_s, fault)
        if fault is None:
            result = _with_open_loop_metrics(result, stage, task, response)
    return result


def _start_decoder(stage: Stage) -> None:
    rig, decoder = stage.rig, stage.decoder
    if decoder is not None:
        start(decoder, rig.emg.info)
    for watch in _methods(rig.prosthesis, "watch"):  # a guard compares the EMG with the calibration's
        watch(decoder)


class _Home(Script):
    def play(self) -> Iterator[Goal]:
        yield from self.home(0)


def _practise(scenario: Scenario, stage: Stage) -> None:
    """Any practice comes first, under the run's starting conditions. No observer sees it, and nothing is scored."""
    practice_s = stage.settings["practice_s"]
    if not practice_s:
        return
    rng = stream(stage.settings["seed"], "practice")
    starting_conditions = stage.timeline[:1]
    stage = replace(stage, rng=rng, timeline=starting_conditions, notes=[])
    _unscored(scenario.practice or Practice, stage, practice_s)
    _unscored(_Home, stage, None)


def _unscored(make_task: Callable[[Stage], Task], stage: Stage, duration_s: float | None) -> None:
    stage = with_settings(stage, duration_s=duration_s, trials=None)
    runner = TaskRunner(stage, make_task(stage))
    control(stage, runner, StepTimes())


def _methods(owner: object, name: str) -> list[Callable[..., None]]:
    """An optional method, as a list of one or none."""
    method = getattr(owner, name, None)
    return [method] if callable(method) else []


def _result(stage: Stage, runner: TaskRunner, times: StepTimes, wall_s: float, fault: str | None) -> Result:
    metrics = runner.metrics()
    metrics["realtime_factor"] = runner.clock_s / wall_s
    if stage.decoder is not None:
        metrics["step_ms"] = times.step_ms
        if complaint := times.complaint():
            stage.note(complaint)
    guards_notes = getattr(stage.rig.prosthesis, "notes", ())
    stage.notes.extend(guards_notes)

    trials = runner.trials
    if "success_rate" in metrics and not trials and fault is None:
        stage.note("No trial was scored, so there is no result. Give a longer duration.")
    duration_s = round(runner.elapsed_s, 3)
    return Result(stage.settings, metrics, trials, duration_s, fault, stage.notes)


def _with_open_loop_metrics(result: Result, stage: Stage, task: Task, response: bool) -> Result:
    """Add what is measured after the task, with the prosthesis at rest."""
    from scenarios.measures.response import response_metrics

    decoder, twin = stage.decoder, stage.twin
    if decoder is None:
        return result
    control_metrics = getattr(task, "control_metrics", dict)
    all_simulated = all(stage.settings["simulated"].values())
    try:
        metrics: Metrics = control_metrics()
        if response and twin and all_simulated:
            metrics |= response_metrics(twin, decoder, stage.scheme)
    except DecoderFault as error:
        return replace(result, fault=str(error))
    result.metrics.update(metrics)
    return result
