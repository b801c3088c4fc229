"""`myotwin.read`, `myotwin.load` and `myotwin.calibrate`: recordings and decoders for scripts."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import decoders
from decoders import Decoder
from decoders.catalogue.recipe import DecoderLike, resolve
from decoders.donning.update import updatable
from decoders.saved import split_aids
from hal import InputError, Recording
from hal.errors import unknown
from hal.files import ReadOptions, check_free, read_trials
from hal.files import read as read_file
from hal.files.trials import ONLY_FOR_SCORE
from myotwin.inputs.updating import brief_calibration
from scenarios import Setup
from scenarios.calibration.fitting import fit_to_files, fit_to_subject
from scenarios.calibration.recording import Calibration

FilePath = str | PathLike[str]
Files = FilePath | Recording | Sequence[FilePath | Recording]


def read(path: FilePath, **options: Any) -> Recording:
    """Read a recording in any format that myotwin knows.

    Args:
        path: The file.
        **options: What the file does not say, as the fields of `hal.files.ReadOptions`: `rate_hz=1000`, for example.

    Returns:
        The EMG with any cues, angles and moments. Its `notes` say what the reader noticed.

    Raises:
        InputError: The file cannot be read, or an option is unknown or wrong.
    """
    for key in options.keys() - ReadOptions.__dataclass_fields__:
        raise unknown("option", key, ReadOptions.__dataclass_fields__)
    return read_file(fspath(path), ReadOptions(**options))


def load(path: FilePath) -> Decoder:
    """Open a decoder that is already fitted.

    Args:
        path: A decoder file, a run file, or `mine.py:load`. Only the last runs code.

    Returns:
        The decoder.

    Raises:
        InputError: The file is missing or damaged, or the decoder has yet to be calibrated.
    """
    recipe = resolve(fspath(path))
    if not recipe.fitted:
        raise InputError(f"{recipe.name} is not fitted yet. Call myotwin.calibrate(decoder={recipe.name!r}).")
    return recipe.make()


def calibrate(
    files: Files = (),
    decoder: DecoderLike = "nms",
    *,
    options: Mapping[str, object] | None = None,
    reading: ReadOptions | None = None,
    rig: FilePath = "twin",
    subject: FilePath = "tr1",
    seed: int = 0,
    electrodes: str | None = None,
    hand: str | None = None,
    rate_hz: float = 2048,
    protocol: str = "static",
    out: FilePath | None = None,
    overwrite: bool = False,
    earlier: FilePath | Decoder | None = None,
    conditions: Mapping[str, object] | None = None,
) -> Decoder:
    """Fit a decoder to recordings, or with none, to a calibration recorded on the rig.

    Args:
        files: Files or recordings with cues, moments or angles.
        decoder: A name, `mine.py:make`, or such a function.
        options: The decoder's settings.
        reading: How to read the files.
        rig: Without files: "twin", or a rig file.
        subject: Without files: the twin's subject.
        seed: Without files: the twin's seed.
        electrodes: Without files: the twin's layout; by default what the decoder needs.
        hand: Without files: the twin's prosthesis, whose DOFs are calibrated.
        rate_hz: Without files: the twin's sample rate.
        protocol: Without files: "static", or "dynamic" to calibrate while the arm moves under a load.
        out: A decoder file to write, for a built-in decoder.
        overwrite: Replace that file if it exists.
        earlier: A decoder or its file, to update from a rest and one contraction, as `calibrate --from` does.
        conditions: Without files: those of the twin, such as `{"day": 1}`.

    Returns:
        The decoder. A built-in one has its report in `fit`.

    Raises:
        InputError: A name, option or file cannot be used, or the recordings do not suit the decoder.
        DeviceFault: A fault stopped the recording.
    """
    if isinstance(files, str) and split_aids(files)[0] in decoders.NAMES and not Path(files).exists():
        raise InputError(f"The first argument is the files. Write myotwin.calibrate(decoder={files!r}).")
    if earlier is not None and (decoder != "nms" or options or protocol != "static"):
        raise InputError("An update keeps the decoder's kind and options. Leave out decoder, options and protocol.")
    known = None if earlier is None else updatable(load(earlier) if isinstance(earlier, str | PathLike) else earlier)
    recipe = resolve(known or decoder, options)
    if recipe.fitted and not known:
        raise InputError(f"{recipe.name} is already fitted. To calibrate, give a name or a function like make.")
    if out is not None and not recipe.built_in:
        raise InputError(f"{recipe.name} cannot be saved, because a decoder file never runs code. Leave out `out`.")
    data = recordings(files, reading)
    if data and conditions:
        raise InputError("Conditions act on the twin, and not on files. Give one or the other.")
    if out is not None:
        check_free(Path(out), overwrite, [*(recording.name for recording in data), *_paths(earlier)])
    setup = Setup(fspath(rig), fspath(subject), seed, electrodes, rate_hz, protocol, hand=hand)
    fitted: Decoder
    if known:
        data = data or brief_calibration(known, recipe, setup, conditions).record()
        fitted = decoders.update(known, data)
    elif data:
        fitted = fit_to_files(recipe, data)
    else:
        data = Calibration(recipe, setup, conditions=conditions).record()
        fitted = fit_to_subject(recipe, data, setup)
    if out is not None:
        decoders.save(fitted, out)
    return fitted


def _paths(given: object) -> list[str]:
    return [fspath(given)] if isinstance(given, str | PathLike) else []


def recordings(given: Files, reading: ReadOptions | None, any_classes: bool = False) -> list[Recording]:
    """The recordings among `given`, and those of its files and folders. Only `score` takes `any_classes`."""
    if given and reading and reading.all_classes and not any_classes:
        raise InputError(ONLY_FOR_SCORE)
    items = [given] if isinstance(given, str | PathLike | Recording) else list(given)
    ready = [item for item in items if isinstance(item, Recording)]
    paths = [fspath(item) for item in items if not isinstance(item, Recording)]
    return ready + (read_trials(paths, reading or ReadOptions()) if paths else [])


def twin_rate(train: Sequence[Recording]) -> float:
    """The training files' rate, which a user's decoder may rely on, if the twin can sample at it."""
    from twin.person.person import RATES_HZ

    if train and RATES_HZ[0] <= train[0].info.rate_hz <= RATES_HZ[1]:
        return train[0].info.rate_hz
    return Setup.rate_hz
