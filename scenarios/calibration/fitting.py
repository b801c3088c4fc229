"""Fitting a decoder to a user's files, or to the calibration of a subject."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from decoders import Decoder
from decoders.catalogue.grasps import with_one_grasp
from decoders.catalogue.own import controls_position
from decoders.catalogue.recipe import DecoderLike, Recipe, resolve
from decoders.protocol import Progress
from hal import InputError, Recording
from hal.devices.rigfile import RigFile
from hal.errors import say
from scenarios.calibration.protocols import grasps_for, protocol_for
from scenarios.calibration.recording import Calibration
from scenarios.catalogue import find
from scenarios.observer import Observer
from scenarios.scenario import Scenario
from scenarios.setup.choices import DEFAULT_SETUP, Setup
from scenarios.tasks.guided import Guided

Note = Callable[[str], None]


def prepare(
    decoder: DecoderLike,
    setup: Setup = DEFAULT_SETUP,
    scenario: str | Scenario | None = None,
    observers: Sequence[Observer] = (),
    progress: Progress | None = None,
    *,
    options: Mapping[str, object] | None = None,
    train: Sequence[Recording] | None = None,
    recorded: Sequence[Recording] | None = None,
    note: Note = say,
) -> Decoder:
    """Give a decoder that is ready to run, calibrating it on the setup's rig unless it is fitted already.

    Args:
        decoder: A name, a file, `mine.py:make`, `mine.py:load`, such a function, or a decoder.
        setup: Who is recorded.
        scenario: What the decoder is for, which may change the protocol.
        observers: They watch the recording of the calibration.
        progress: Told what share of the fitting is done.
        options: The decoder's settings.
        train: A user's recordings to fit to, in place of a calibration on the rig.
        recorded: A list of what `record_calibration` gave for the same arguments, to spare recording it again.
        note: Told anything that the user should hear; by default it is printed on standard error.

    Returns:
        The fitted decoder.

    Raises:
        InputError: A name, an option or a file cannot be used, or the recordings do not suit the decoder.
        DeviceFault: A fault stopped the recording.
    """
    recipe = resolve(decoder, options)
    check_training(recipe, train)
    if recipe.fitted:
        return recipe.make()
    chosen = find(scenario) if scenario else None
    if train:
        return fit_to_files(recipe, train, progress, note, chosen)
    if not recorded:
        recorded = Calibration(recipe, setup, chosen).record(observers)
    return fit_to_subject(recipe, recorded, setup, chosen, observers, progress, note)


def check_training(recipe: Recipe, train: Sequence[Recording] | None) -> None:
    """Refuse training files that the decoder would silently ignore."""
    if train and recipe.fitted:
        raise InputError(f"{recipe.name} is already fitted. Leave out --train, or give a name or mine.py:make.")


def fit_to_files(
    recipe: Recipe,
    train: Sequence[Recording],
    progress: Progress | None = None,
    note: Note = say,
    scenario: Scenario | None = None,
) -> Decoder:
    """Fit a decoder to a user's recordings."""
    decoder = _fit(recipe, _for_the_task(train, recipe, scenario), progress)
    all_cued = all(recording.cues for recording in train)
    if all_cued and controls_position(decoder):
        note(f"{recipe.name} controls position, but its training files have cues of speed. It needs joint angles.")
    return decoder


def fit_to_subject(
    recipe: Recipe,
    recordings: Sequence[Recording],
    setup: Setup,
    scenario: Scenario | None = None,
    observers: Sequence[Observer] = (),
    progress: Progress | None = None,
    note: Note = say,
) -> Decoder:
    """Fit a decoder to what a `Calibration` of this setup and scenario recorded.

    A user's function may reveal only now that it controls position. In the guided protocol, angles say nothing about
    the EMG, so the subject is then recorded again, and the observers watch that.
    """
    decoder = _fit(recipe, _for_the_task(recordings, recipe, scenario), progress)
    if controls_position(decoder) and _is_guided_by_default(recipe, scenario):
        note(
            f"{recipe.name} controls position, so it is calibrated again, on mirrored movements with joint angles. "
            'To record only those, set make.protocol = "waves" after your function.'
        )
        needs = recipe.needs._replace(protocol="waves")
        recipe = replace(recipe, needs=needs)
        recordings = Calibration(recipe, setup, scenario).record(observers)
        decoder = _fit(recipe, recordings, progress)
    if RigFile.read(setup.rig).emg is None:
        from scenarios.measures.stamp import stamp  # these need MuJoCo
        from twin.twin import subject_of

        stamp(decoder, subject_of(setup.subject))
    return decoder


def _for_the_task(recordings: Sequence[Recording], recipe: Recipe, scenario: Scenario | None) -> Sequence[Recording]:
    """Where nobody has asked for grasps, the recordings' other grasps are left out, so that any hand will do."""
    if scenario is None or scenario.calibration or grasps_for(recipe, scenario):
        return recordings
    return with_one_grasp(recordings)


def _fit(recipe: Recipe, recordings: Sequence[Recording], progress: Progress | None) -> Decoder:
    if progress:
        progress(0.0)
    return recipe.make(recordings, progress)


def _is_guided_by_default(recipe: Recipe, scenario: Scenario | None) -> bool:
    if scenario and scenario.calibration:
        return False
    return protocol_for(recipe, scenario) is Guided
