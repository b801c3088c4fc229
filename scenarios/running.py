"""A whole run in its three steps: set it up and check it, fit the decoder, and play."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from os import PathLike
from typing import Any

from decoders import Decoder
from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from decoders.protocol import Progress
from hal import Recording
from scenarios.calibration.fitting import check_training, fit_to_files, fit_to_subject
from scenarios.calibration.recording import Calibration
from scenarios.catalogue import NAMES, find
from scenarios.loop import play
from scenarios.measures.resemblance import ResemblanceCheck
from scenarios.observer import Observer, Result
from scenarios.scenario import Scenario, Stage, with_settings
from scenarios.setup.choices import DEFAULT_SETUP, Setup, layout_for, worn_for
from scenarios.setup.hand import note_dropped_dofs, with_hand
from scenarios.setup.stage import set_up, with_decoder


class CheckedRun:
    """A run that is set up and has passed every check, with nothing connected yet. Call `fit`, and then `play` once.

    The rigs that were checked are the ones that are used: one for the task, and one for any calibration.

    Attributes:
        setup: With the electrodes and the hand that are worn.
        stage: The task's.
        notes: To be kept in the result. Add to them before `play`.

    Raises:
        InputError: A name, value or file cannot be used, or the subject cannot do the task or the calibration.
    """

    def __init__(
        self,
        scenario: Scenario,
        recipe: Recipe,
        setup: Setup,
        conditions: Mapping[str, Any] | None = None,
        duration_s: float | None = None,
        train: Sequence[Recording] | None = None,
        calibration_seed: int | None = None,
    ) -> None:
        check_training(recipe, train)
        conditions = conditions or {}
        setup = with_hand(setup, scenario, conditions, recipe)
        self.setup = worn_for(setup, recipe, train)
        self.notes: list[str] = []
        self._scenario = scenario
        self._recipe = recipe
        self._conditions = conditions
        self._duration_s = duration_s
        self._train = train or ()
        self._calibrated = self.setup if calibration_seed is None else replace(self.setup, seed=calibration_seed)

        decoder = recipe.make() if recipe.fitted else None
        self.stage = self._set_up(decoder)
        self._calibration = None
        if not (recipe.fitted or train):
            self._calibration = Calibration(recipe, self._calibrated, scenario)
        _check_task(scenario, self.stage, recipe.dofs)

    def fit(self, observers: Sequence[Observer] = (), progress: Progress | None = None) -> Decoder:
        """The run's decoder, which is first fitted if it has to be. The observers watch its calibration."""
        if self.stage.decoder is not None:
            return self.stage.decoder
        recipe = self._recipe
        note = self.notes.append
        if self._calibration:
            recordings = self._calibration.record(observers)
            decoder = fit_to_subject(recipe, recordings, self._calibrated, self._scenario, observers, progress, note)
        else:
            decoder = fit_to_files(recipe, self._train, progress, note, self._scenario)
        self._wear(decoder)
        return decoder

    def play(self, observers: Sequence[Observer] = (), response: bool = True, check_arm: bool = True) -> Result:
        """Connect the rig and play the task.

        Args:
            observers: They see every frame.
            response: Afterwards, measure `response_ms` and its kin.
            check_arm: Afterwards, note a decoder that was fitted to another arm.
        """
        self.fit()
        self.stage.notes.extend(self.notes)
        note_dropped_dofs(self.stage)
        resemblance = ResemblanceCheck(self.setup if check_arm else None)
        return play(self._scenario, self.stage, [*observers, resemblance], response)

    def _set_up(self, decoder: Decoder | None) -> Stage:
        return set_up(self._scenario, decoder, self.setup, self._conditions, self._duration_s)

    def _wear(self, decoder: Decoder) -> None:
        """Where no layout was chosen, only the fitted decoder tells its name. So it is with a cursor's DOFs."""
        stage, before = self.stage, self.setup
        setup = with_hand(before, self._scenario, self._conditions, decoder)
        setup = setup.suited_to(decoder)
        self.setup = setup

        # A user's function may give a decoder of other electrodes or DOFs, which needs another twin.
        layout = layout_for(stage.rig.emg.info)
        other_electrodes = setup.electrodes not in (before.electrodes, layout)
        other_dofs = stage.cursor and setup.dofs not in ((), stage.cursor.dofs)
        if other_electrodes or other_dofs:
            self.stage = self._set_up(decoder)
        else:
            stage = with_decoder(stage, decoder)
            self.stage = with_settings(stage, electrodes=setup.electrodes)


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
    chosen = find(scenario)
    recipe = resolve(decoder, options)
    checked = CheckedRun(chosen, recipe, setup, conditions, duration_s, train)
    checked.notes += notes
    return checked.play(observers, response)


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
    if decoder is None:
        worn = worn_for(setup, None, train)
        stage = set_up(chosen, None, worn, conditions or {}, duration_s)
        _check_task(chosen, stage)
    else:
        recipe = resolve(decoder, options)
        CheckedRun(chosen, recipe, setup, conditions, duration_s, train)


def _check_task(scenario: Scenario, stage: Stage, dofs: tuple[str, ...] = ()) -> None:
    """One of our tasks refuses, as it is made, the targets that subject, hand or a decoder of `dofs` cannot reach."""
    other_hand = stage.cursor or scenario.hand
    # Mirrored movement has no targets, and cannot be made before its decoder is fitted.
    may_refuse = stage.settings["recorded"] or (other_hand and scenario.name != "mirror")
    if may_refuse and scenario.name in NAMES:
        # The task that is played must draw the same numbers, and leave its own notes.
        scheme = stage.scheme._replace(dofs=dofs or stage.scheme.dofs)
        rehearsal = replace(stage, scheme=scheme, rng=deepcopy(stage.rng), notes=[])
        scenario.task(rehearsal)
