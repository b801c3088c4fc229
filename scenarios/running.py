"""A whole run in one call: prepare the decoder, set up, and play."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from decoders import Decoder
from decoders.catalogue.recipe import DecoderLike, Recipe
from hal import Recording
from scenarios.calibration import calibration_stage, prepare, recipe_for
from scenarios.catalogue import NAMES, find
from scenarios.loop import play
from scenarios.observer import Observer, Result
from scenarios.resemblance import ResemblanceCheck
from scenarios.scenario import Scenario
from scenarios.setup import DEFAULT_SETUP, Setup, set_up


def run(
    scenario: str | PathLike[str] | Scenario,
    decoder: DecoderLike = "nms",
    setup: Setup = DEFAULT_SETUP,
    conditions: Mapping[str, Any] | None = None,
    duration_s: float | None = None,
    observers: Sequence[Observer] = (),
    *,
    options: Mapping[str, object] | None = None,
    train: Sequence[Recording] | None = None,
    notes: Sequence[str] = (),
    response: bool = True,
) -> Result:
    """One closed-loop run.

    Args:
        scenario: A name, a Python file that defines `SCENARIO`, or a `Scenario`.
        decoder: Anything that `prepare` takes. One that is not fitted is first calibrated, undisturbed.
        setup: The rig and the subject.
        conditions: Disturbances of the twin and the scenario's own settings, by their `--set` names.
        duration_s: Start no trial after so many seconds of the task.
        observers: They see every frame of the run, but not of the calibration.
        options: The decoder's settings.
        train: Recordings to fit the decoder to, in place of a calibration on the rig.
        notes: To be kept in the result, such as those of an earlier `prepare`.
        response: Measure `response_ms` and its kin after the task, which takes about 25 simulated seconds.

    Returns:
        The result. A fault stops the prosthesis and ends the run; the result names it and keeps the rest.

    Raises:
        InputError: A name, value or file cannot be used.
        DeviceFault: A device could not be connected, or a fault stopped the calibration.
    """
    chosen, notes = find(scenario), list(notes)
    recipe = recipe_for(decoder, options, train)
    setup = worn_for(setup, recipe, train)
    if not recipe.fitted:
        check(chosen, setup, conditions, recipe, duration_s, train=train)
    fitted = prepare(recipe, setup, chosen, train=train, note=notes.append)
    setup = setup.suited_to(fitted)
    stage = set_up(chosen, fitted, setup, conditions or {}, duration_s)
    stage.notes.extend(notes)
    return play(chosen, stage, [*observers, ResemblanceCheck(), _ArmCheck(fitted, setup)], response)


class _ArmCheck(Observer):
    """Notes a decoder that was fitted to another arm. As the last observer it ends first, so the others see that."""

    def __init__(self, decoder: Decoder, setup: Setup) -> None:
        self._decoder, self._setup = decoder, setup

    def end(self, result: Result) -> None:
        from scenarios.other_arm import other_arm_note

        if result.fault or not result.settings["simulated"]["emg"]:
            return
        if note := other_arm_note(self._decoder, self._setup):
            result.notes.append(note)


def check(
    scenario: str | PathLike[str] | Scenario,
    setup: Setup = DEFAULT_SETUP,
    conditions: Mapping[str, Any] | None = None,
    decoder: DecoderLike | None = None,
    duration_s: float | None = None,
    *,
    options: Mapping[str, object] | None = None,
    train: Sequence[Recording] | None = None,
) -> None:
    """Refuse what `run` would, before any long work and any connection.

    Args:
        scenario: As for `run`.
        setup: As for `run`.
        conditions: As for `run`.
        decoder: As for `run`, or None to check the rest.
        duration_s: As for `run`.
        options: As for `run`.
        train: As for `run`.

    Raises:
        InputError: A name, value or file cannot be used, or the subject cannot do the task or the calibration.
    """
    chosen = find(scenario)
    recipe = None if decoder is None else recipe_for(decoder, options, train)
    stage = set_up(chosen, None, worn_for(setup, recipe, train), conditions or {}, duration_s)
    if recipe and not (recipe.fitted or train):
        calibration_stage(setup, recipe, chosen)
    if stage.settings["recorded"] and chosen.name in NAMES:
        chosen.task(stage)  # a task refuses directions that were never recorded


def worn_for(setup: Setup, recipe: Recipe | None, train: Sequence[Recording] | None) -> Setup:
    """The setup with the electrodes of the training files, or else those that the decoder needs."""
    return setup.suited_to(train[0].info if train else recipe)
