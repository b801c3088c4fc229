"""Whatever a user may give as a decoder, resolved to one thing that says what it needs and makes the decoder."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from decoders.base import Calibrated
from decoders.catalogue import grasps as grasp_option
from decoders.catalogue.aiding import CALIBRATED_WITH, Maker, make_aided
from decoders.catalogue.dofs import OPTION, check_recorded, confine, narrowed
from decoders.catalogue.needs import Needs
from decoders.catalogue.options import Options, checked_options, split_off_dofs
from decoders.catalogue.own import (
    call_own,
    find_own,
    is_decoder,
    is_own,
    own_dofs,
    own_needs,
    own_options,
    split_own,
    takes_recordings,
)
from decoders.catalogue.registry import BUILT_IN, NAMES, check_is_file, decoder_class, is_built_in, load
from decoders.learning.advice import advice, alike, measure_levels
from decoders.learning.patterns import measure_patterns
from decoders.learning.training import are_labelled
from decoders.protocol import Decoder, Progress, name_of
from decoders.running.streaming import grasps_of
from decoders.saved import AIDS, Strict, split_aids, suffix_of
from hal import InputError, Recording
from hal.recording import cued_grasps

Chosen = Callable[[Sequence[str]], Options]
"""Gives a decoder's settings, from the names of its own options."""
COMMON_OPTIONS = (OPTION, grasp_option.OPTION)


@dataclass(frozen=True)
class Recipe:
    """A decoder that is ready to be made. `resolve` gives one.

    Attributes:
        name: For messages and results, such as `ridge+clean`, `D.json` or `mine.py:make`.
        needs: What to record for it.
        fitted: Whether it needs no calibration.
        built_in: Whether it is one of ours, which can be saved.
        path: The decoder file, run file or Python file that it comes from.
        option_names: Its own options. Every decoder also takes `dofs` and `grasps`.
        dofs: Those that were chosen with that option, if any were.
        operated_by: The DOFs that its calibration must cue, whichever it moves.
        grasps: Those that were chosen with the option `grasps`, or "all"; or those of a fitted decoder.
    """

    name: str
    needs: Needs
    fitted: bool
    built_in: bool
    _maker: Maker
    path: Path | None = None
    option_names: tuple[str, ...] = ()
    dofs: tuple[str, ...] = ()
    operated_by: tuple[str, ...] = ()
    grasps: tuple[str, ...] = ()

    def make(self, recordings: Sequence[Recording] = (), progress: Progress | None = None) -> Decoder:
        """Fit the decoder, or give the one that is already fitted.

        Args:
            recordings: The calibration; not used if `fitted`.
            progress: Told what share of the work is done.

        Returns:
            The decoder. If `fitted`, it may be the same object at each call.

        Raises:
            InputError: If the recordings do not suit it, or a user's file fails.
        """
        progress = progress or (lambda share: None)
        if self.fitted or not recordings:
            decoder = self._maker([], progress)
        else:
            recordings = alike(recordings)
            decoder = self._maker(recordings, progress)
            if not are_labelled(recordings):
                _describe(decoder, recordings)
        progress(1.0)
        return decoder


DecoderLike = str | PathLike[str] | Decoder | Callable[..., Decoder] | Recipe
"""All that `resolve` takes."""


def resolve(decoder: DecoderLike, options: Mapping[str, object] | None = None) -> Recipe:
    """Check any way of giving a decoder, before anything is recorded or fitted.

    Args:
        decoder: One of `NAMES`, a decoder file, a run file, `mine.py:make` or `mine.py:load`, each with any aids,
            such as `+clean`; or a decoder, or a function like `make` or `load`. A `Recipe` is returned as it is.
        options: The decoder's settings, as values or as text. A user's function gets them as keyword arguments.
            With `dofs`, which every decoder takes, it moves only these DOFs. With `grasps`, it is calibrated on these.

    Returns:
        Its recipe. A user's file has been run, and a fitted decoder has been loaded.

    Raises:
        InputError: For an unknown name or option, or a file that is missing, damaged or fails.
    """
    return resolve_offering(decoder, options or {}, offered={})


def resolve_offering(decoder: DecoderLike, options: Options, offered: Options) -> Recipe:
    """As `resolve`, and the decoder also gets each of the `offered` options that it has. Its `options` come first."""

    grasps = {**offered, **options}.get(grasp_option.OPTION)

    def chosen(names: Sequence[str]) -> Options:
        given = {**taken(offered, names), **options}
        return {key: value for key, value in given.items() if key != grasp_option.OPTION or key in names}

    if isinstance(decoder, Recipe):
        dofs, others = split_off_dofs(chosen(decoder.option_names))
        checked_options(decoder.name, Strict, others)
        recipe = _confined(decoder, dofs)
    elif isinstance(decoder, str | PathLike):
        recipe = _from_name(fspath(decoder), chosen)
    else:
        recipe = _from_python(name_of(decoder), decoder, chosen)
    if grasps is None or grasp_option.OPTION in recipe.option_names:  # a user's function may mean something else by it
        return recipe
    return _grasping(recipe, grasp_option.parse_grasps(grasps))


def taken(offered: Options, names: Sequence[str]) -> dict[str, object]:
    """Those of the options that a decoder with these `option_names` has."""
    return {key: value for key, value in offered.items() if key in (*names, *COMMON_OPTIONS)}


def calibrate(
    name: DecoderLike,
    recordings: Sequence[Recording],
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Decoder:
    """Fit a decoder to recordings.

    Args:
        name: One of `NAMES`, or a user's `mine.py:make`, with any aids, such as `+clean`; or a function like `make`.
        recordings: EMG with cues, moments or angles.
        options: The decoder's settings, as values or as text.
        progress: Told what share of the work is done.

    Returns:
        The decoder. A built-in one has its report in `fit`.

    Raises:
        InputError: For an unknown name or option, a decoder that is already fitted, or recordings that do not suit.
    """
    recipe = resolve(name, options)
    if recipe.fitted:
        raise InputError(f"{recipe.name} is already fitted. To calibrate, give a name, such as nms, or mine.py:make.")
    return recipe.make(recordings, progress)


def _from_name(name: str, chosen: Chosen) -> Recipe:
    path = Path(name)
    stem, aids = split_aids(name)
    if aids and not path.is_file():
        return _aided(_from_name(stem, chosen), aids)
    if name in NAMES:
        return _built_in(name, chosen)
    if is_own(name):
        path, _ = split_own(name)
        source = find_own(name)
    else:
        check_is_file(name)
        source = load(name)
    recipe = _from_python(name, source, chosen)
    return replace(recipe, path=path)


def _built_in(name: str, chosen: Chosen) -> Recipe:
    kind = decoder_class(name)
    names = tuple(kind.Options.model_fields)
    dofs, given = split_off_dofs(chosen(names))
    narrows_itself = OPTION in names
    if dofs and narrows_itself:
        given[OPTION] = dofs
    settings = checked_options(name, kind.Options, given)

    def make(recordings: list[Recording], progress: Progress) -> Decoder:
        if recordings and not kind.takes_envelopes:
            _check_is_raw(recordings[0], name)
        if are_labelled(recordings):
            return kind.labeller(recordings, settings)
        if dofs and not narrows_itself:
            check_recorded(recordings, dofs)
            recordings = [narrowed(recording, dofs) for recording in recordings]
        return kind.calibrate(recordings, settings, progress)

    _, needs, operated_by = BUILT_IN[name]
    recipe = Recipe(name, needs, fitted=False, built_in=True, _maker=make, option_names=names, operated_by=operated_by)
    return _confined(recipe, dofs)


def _check_is_raw(recording: Recording, name: str) -> None:
    if recording.info.envelopes:
        raise InputError(
            f"{name} needs raw EMG, and {recording.name} holds envelopes. "
            "Choose a decoder that works from amplitude, such as nms; or give --raw if this is raw EMG."
        )


def _confined(recipe: Recipe, dofs: tuple[str, ...]) -> Recipe:
    """The same, but its decoder moves only these DOFs. With none, it is left as it is."""
    if not dofs:
        return recipe
    if recipe.fitted:  # a DOF that it lacks is refused now
        decoder = confine(recipe.make(), dofs, recipe.name)
        return replace(recipe, dofs=dofs, grasps=grasps_of(decoder), _maker=lambda recordings, progress: decoder)

    def make(recordings: list[Recording], progress: Progress) -> Decoder:
        whole = recipe._maker(recordings, progress)
        return confine(whole, dofs, recipe.name)

    return replace(recipe, dofs=dofs, _maker=make)


def _grasping(recipe: Recipe, grasps: tuple[str, ...]) -> Recipe:
    """The same, calibrated on these grasps."""
    if recipe.fitted:
        if grasps not in (grasp_option.ALL, recipe.grasps):
            raise InputError(f"{recipe.name} is already fitted, and so are its grasps. Calibrate it again with these.")
        return recipe

    def make(recordings: list[Recording], progress: Progress) -> Decoder:
        recordings = grasp_option.with_grasps(recordings, grasps)
        decoder = recipe._maker(recordings, progress)
        grips = not recipe.dofs or "grip" in recipe.dofs
        if grips and len(cued_grasps(recordings)) > 1 and not grasps_of(decoder):
            raise InputError(
                f"{recipe.name} has no grasps in its scheme. Leave out the option grasps, or choose a decoder that "
                "can learn them, such as nms, lda or a classifier of your own."
            )
        return decoder

    return replace(recipe, grasps=grasps, _maker=make)


def _describe(decoder: Any, recordings: list[Recording]) -> None:
    """Give a new decoder the levels and patterns of its calibration, and one of ours the advice on it too."""
    if not isinstance(decoder, Calibrated):
        info = recordings[0].info
        with suppress(Exception):  # a user's decoder need not take attributes, nor its recordings share channels
            decoder.calibration_levels = measure_levels(recordings, info)
            decoder.calibration_patterns = measure_patterns(recordings, info)
        return
    fit = decoder.fit
    levels = measure_levels(recordings, decoder.emg)
    advised = advice(recordings, fit, decoder.scheme)
    notes = dict.fromkeys([*fit.notes, *advised])
    found = {
        "rest": levels.rest,
        "peak": levels.peak,
        "patterns": measure_patterns(recordings, decoder.emg),
        "notes": list(notes),
    }
    decoder.fit = fit.model_copy(update=found)


def _aided(recipe: Recipe, written: Sequence[str]) -> Recipe:
    """The same with these aids, which are calibrated along with it unless it is already fitted."""
    if len(set(written)) < len(written):
        raise InputError(f"Give +{max(written, key=written.count)} once: {recipe.name}.")
    aids = AIDS if "aids" in written else ("clean", *written)
    if recipe.fitted and (late := [aid for aid in aids if aid in CALIBRATED_WITH]):
        raise InputError(f"{recipe.name} is already fitted. Calibrate it again, with +{late[0]} after its name.")
    return replace(recipe, name=recipe.name + suffix_of(aids), _maker=partial(make_aided, recipe._maker, aids))


def _from_python(name: str, source: Any, chosen: Chosen) -> Recipe:
    if is_decoder(source):
        return _from_decoder(name, source, chosen(()))
    if callable(source):
        return _from_function(name, source, chosen)
    raise InputError(
        f"A {type(source).__name__} is not a decoder. Give a name, a file, a function make(recordings), "
        "or an object with reset() and step(samples, state)."
    )


def _from_decoder(name: str, decoder: Decoder, options: Options) -> Recipe:
    dofs, others = split_off_dofs(options)
    if others:
        raise InputError(f"{name} is already fitted, so it takes no options but dofs; leave out {min(others)!r}.")
    recipe = _fitted(name, decoder)
    return _confined(recipe, dofs)


def _from_function(name: str, function: Callable[..., Decoder], chosen: Chosen) -> Recipe:
    model = own_options(function)
    names = tuple(model.model_fields)
    options = chosen(names)
    if OPTION in names and OPTION in options:
        dofs, argument = own_dofs(function, options[OPTION])
        given = {**options, OPTION: argument}
    else:
        dofs, given = split_off_dofs(options)
    checked = checked_options(name, model, given)
    settings = {key: getattr(checked, key) for key in given}

    def make(recordings: list[Recording], progress: Progress) -> Decoder:
        return call_own(name, function, recordings, **settings)

    if takes_recordings(function):
        needs = own_needs(function)
        recipe = Recipe(name, needs, fitted=False, built_in=False, _maker=make)
    else:
        decoder = call_own(name, function, **settings)
        recipe = _fitted(name, decoder)
    recipe = replace(recipe, built_in=False, option_names=names)
    return _confined(recipe, dofs)


def _fitted(name: str, decoder: Any) -> Recipe:
    built_in = is_built_in(decoder)
    if built_in:
        kind, _ = split_aids(decoder.name)
        entry = BUILT_IN[kind]
        needs = entry.needs._replace(electrodes=None)
    else:
        needs = own_needs(decoder)
    return Recipe(name, needs, True, built_in, lambda recordings, progress: decoder, grasps=grasps_of(decoder))
