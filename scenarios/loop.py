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
from scenarios.scenario import Metrics, Scenario, Stage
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
    # Observers end last, when the prosthesis has stopped and the result is known.
    with ExitStack() as endings:
        with rig.connected():
            if rig.emg.info != announced:  # some devices tell their rate and channels only now
                stage = replace(stage, settings={**stage.settings, "rate_hz": rig.emg.info.rate_hz})
                _start_decoder(stage)
            rig.instruct(stage.scheme)
            task = scenario.task(stage)
            watchers = _methods(task, "see")
            for observer in observers:
                observer.begin(stage)
                endings.callback(lambda end: end(result), observer.end)
                for follow in _methods(observer, "follow"):
                    follow(task)
                watchers.append(observer.see)
            runner, times, began = TaskRunner(stage, task), StepTimes(), perf_counter()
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
                result = _result(stage, runner, times, perf_counter() - began, fault)
        if fault is None and stage.decoder is not None:
            try:
                result.metrics.update(_open_loop_metrics(stage, runner, response))
            except DecoderFault as error:
                result = replace(result, fault=str(error))
    return result


def _start_decoder(stage: Stage) -> None:
    if stage.decoder is not None:
        start(stage.decoder, stage.rig.emg.info)
    for watch in _methods(stage.rig.prosthesis, "watch"):  # a guard compares the EMG with the calibration's
        watch(stage.decoder)


class _Home(Script):
    def play(self) -> Iterator[Goal]:
        yield from self.home(0)


def _practise(scenario: Scenario, stage: Stage) -> None:
    """Any practice comes first, under the run's starting conditions. No observer sees it, and nothing is scored."""
    if not (practice_s := stage.settings["practice_s"]):
        return
    stage = replace(
        stage,
        rng=stream(stage.settings["seed"], "practice"),
        settings={**stage.settings, "duration_s": practice_s},
        timeline=stage.timeline[:1],
        notes=[],
    )
    control(stage, TaskRunner(stage, (scenario.practice or Practice)(stage)), StepTimes())
    stage = replace(stage, settings={**stage.settings, "duration_s": None})
    control(stage, TaskRunner(stage, _Home(stage)), StepTimes())


def _methods(owner: object, name: str) -> list[Callable[..., None]]:
    """An optional method, as a list of one or none."""
    method = getattr(owner, name, None)
    return [method] if callable(method) else []


def _result(stage: Stage, runner: TaskRunner, times: StepTimes, wall_s: float, fault: str | None) -> Result:
    metrics = runner.metrics() | {"realtime_factor": runner.clock_s / wall_s}
    if stage.decoder is not None:
        metrics["step_ms"] = times.step_ms
        if complaint := times.complaint():
            stage.note(complaint)
    stage.notes.extend(getattr(stage.rig.prosthesis, "notes", ()))
    if "success_rate" in metrics and not runner.trials and fault is None:
        stage.note("No trial was scored, so there is no result. Give a longer duration.")
    return Result(stage.settings, metrics, runner.trials, round(runner.elapsed_s, 3), fault, stage.notes)


def _open_loop_metrics(stage: Stage, runner: TaskRunner, response: bool) -> Metrics:
    """What is measured after the task, with the prosthesis at rest."""
    from scenarios.measures.response import response_metrics

    metrics: Metrics = getattr(runner.task, "control_metrics", dict)()
    if response and stage.twin and stage.decoder is not None and all(stage.settings["simulated"].values()):
        metrics |= response_metrics(stage.twin, stage.decoder, stage.scheme)
    return metrics
