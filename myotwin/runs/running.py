"""One run as a user makes it: checked, calibrated, watched, recorded and reported."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import scenarios
from decoders import Fit
from decoders.catalogue.recipe import DecoderLike, resolve
from hal import InputError, Recording
from hal.devices.rigfile import RigFile
from hal.files import ReadOptions
from myotwin.inputs.loading import FilePath, Files, recordings, twin_rate
from myotwin.output.progress import RunProgress, bar_when_called
from myotwin.runs.folder import RunFolder
from myotwin.runs.result import RunResult
from scenarios import Observer, Scenario, Setup
from scenarios.running import CheckedRun


def run(
    scenario: FilePath | Scenario = "reach",
    decoder: DecoderLike = "nms",
    *,
    rig: FilePath = "twin",
    subject: FilePath = "tr1",
    seed: int = 0,
    conditions: Mapping[str, Any] | None = None,
    duration_s: float | None = None,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float | None = None,
    protocol: str = "static",
    practice_s: float = 0.0,
    train: Files = (),
    reading: ReadOptions | None = None,
    options: Mapping[str, object] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    record: bool = True,
    view_port: int | None = None,
    progress: bool = False,
    observers: Sequence[Observer] = (),
    trials: int | None = None,
    calibration_seed: int | None = None,
) -> RunResult:
    """Run a scenario in closed loop, as `myotwin run` does.

    Args:
        scenario: A name, a Python file that defines `SCENARIO`, or a `Scenario`.
        decoder: A name, a decoder file, `mine.py:make` or `mine.py:load`; such a function; or a decoder.
            One that is not fitted is first calibrated on the subject, undisturbed.
        rig: "twin", or a rig file.
        subject: A name, `random-N`, a TOML file, or a recorded subject's file.
        seed: The same seed gives the same results on the twin.
        conditions: Disturbances of the twin and the scenario's own settings, by their `--set` names.
        duration_s: Start no trial after so many seconds.
        electrodes: The twin's layout; by default what the decoder needs.
        hand: The twin's prosthesis: a name that `--hand` takes; by default the usual one.
        rate_hz: The twin's sample rate; by default that of `train`, or else 2048.
        protocol: "static", or "dynamic" to calibrate while the arm moves under a load.
        practice_s: How long the virtual user practises with the decoder first.
        train: Files or recordings to fit the decoder to, in place of a calibration on the rig.
        reading: How to read those files.
        options: The decoder's settings.
        out: A folder for the run file, the report, the calibration and the decoder.
        overwrite: Replace an earlier run in `out`.
        record: Without `out`, keep a temporary run file, so that the result can write a report.
        view_port: Show the run live on this port of 127.0.0.1; 0 takes any free one.
        progress: Show progress on standard error.
        observers: They see every frame of the run.
        trials: End after so many.
        calibration_seed: That of the calibration on the twin; by default `seed`. A sweep's is 0.

    Returns:
        The result. A fault does not raise: it stops the prosthesis and ends the run, and `fault` names it.

    Raises:
        InputError: A name, value or file cannot be used. All are checked before the calibration starts.
        DeviceFault: A device could not be connected, or a fault stopped the calibration.
    """
    if not isinstance(scenario, str | PathLike | Scenario):
        raise InputError('The first argument is the scenario, as in myotwin.run("reach", decoder).')
    if not isinstance(conditions or {}, Mapping):
        raise InputError('Give conditions as a dict, as in conditions={"cable": 1}.')
    chosen = scenarios.find(scenario)
    rig_file = RigFile.read(fspath(rig))
    training = recordings(train, reading)
    recipe = resolve(decoder, options)
    setup = Setup(
        rig=fspath(rig),
        subject=_name(subject),
        seed=seed,
        electrodes=electrodes,
        hand=hand,
        rate_hz=twin_rate(training) if rate_hz is None else rate_hz,
        protocol=protocol,
        practice_s=practice_s,
        trials=trials,
    )
    checked = CheckedRun(chosen, recipe, setup, conditions, duration_s, training, calibration_seed)

    inputs: list[Path | str] = [*rig_file.files, str(setup.subject)]
    inputs += [recording.name for recording in training]
    folder = RunFolder(out, overwrite, recipe.path, inputs, temporary=record)
    checked.notes += _file_notes(training)
    if electrodes or rate_hz:  # no error, so that the rig or the subject is all that has to change
        checked.notes += _unused_layout(setup, rig_file)

    with ExitStack() as stack:
        calibrating = folder.calibration_observers()
        running = [*observers, *folder.run_observers()]
        if view_port is not None:
            from myotwin.view import LiveView

            view = stack.enter_context(LiveView(view_port))
            running.append(view)
            if setup.rig != "twin":  # the virtual user needs no prompts, and a view would slow it to real time
                calibrating.append(view)
        fitting = None
        if progress:
            calibrating.append(RunProgress("Recording the calibration"))
            running.append(RunProgress(f"Running {chosen.name}", duration_s))
            bar = bar_when_called(f"Fitting {recipe.name}")
            fitting = stack.enter_context(bar)

        fitted = checked.fit(calibrating, fitting)
        if not recipe.fitted:
            checked.notes += _fit_notes(fitted, beyond=checked.notes)
            if recipe.built_in:
                folder.save(fitted)
        result = checked.play(running)
    return RunResult(**vars(result), decoder=fitted, folder=folder)


def _name(subject: Any) -> Any:
    """A name or a path as text; a subject object as it is."""
    if isinstance(subject, PathLike | int):
        return str(subject)
    return subject


def _unused_layout(setup: Setup, rig_file: RigFile) -> list[str]:
    from twin.recorded import is_recorded

    if rig_file.emg:
        return ["The rig's own channels and rate are used; --electrodes and --rate are the twin's."]
    if isinstance(setup.subject, str) and is_recorded(setup.subject):
        return ["A recorded subject has its own channels and rate; --electrodes and --rate are for simulated ones."]
    return []


def _file_notes(training: Sequence[Recording]) -> list[str]:
    notes = []
    for recording in training:
        for note in recording.notes:
            notes.append(f"{recording.name}: {note}")
    return notes


def _fit_notes(decoder: object, beyond: Sequence[str]) -> list[str]:
    fit = getattr(decoder, "fit", None)
    if not isinstance(fit, Fit):  # a user's decoder may well have a method of that name
        return []
    return [note for note in fit.notes if note not in beyond]
