"""Fitting a decoder to some EMG and scoring it on other EMG."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import decoders
from decoders import Decoder
from decoders.catalogue.dofs import OPTION, narrowed
from decoders.catalogue.grasps import ALL, with_grasps
from decoders.catalogue.recipe import DecoderLike, Recipe
from decoders.learning.training import are_labelled
from hal import DOFS, InputError, Recording
from hal.directions import REST, cue_name
from hal.files import ReadOptions
from hal.labelled.holdout import (
    by_cue,
    check_cues,
    check_has_motions,
    divide,
    excerpts,
    named,
    on_same_channels,
    repeated,
    shared_emg,
)
from hal.labelled.repetitions import SETTLE_S, Repetition, aligned, find_repetitions, spans_of
from hal.recording import closings_of, cued_grasps
from myotwin.inputs import loading as inputs
from myotwin.inputs.loading import Files
from myotwin.scoring import measures
from myotwin.scoring.classification import MAX_FOLDS, classify, with_labels
from myotwin.scoring.decoding import Decoding, Target, decode, output_dofs, targets_of
from myotwin.scoring.result import Score

BASELINE = "ridge"
TARGETS: tuple[Target, ...] = ("cue", "angle", "moment")


class Fold(NamedTuple):
    """What one decoder is fitted to, and the recordings and repetitions that it is then scored on."""

    train: Sequence[Recording]
    numbers: Sequence[int]
    repetitions: Sequence[Repetition]
    whole: bool = True


def score(
    files: Files,
    decoder: DecoderLike = "nms",
    train: Files = (),
    options: Mapping[str, object] | None = None,
    reading: ReadOptions | None = None,
    align: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Score:
    """Score a decoder offline, on labelled recordings.

    Args:
        files: Recordings with cues, angles, moments or classes; or their files or folders.
        decoder: A name, a decoder file or `mine.py:make`, with or without `+clean`; or a decoder, or a function like
            `make`.
        train: What to fit the decoder to. Without it, one that is not yet fitted is cross-validated on `files`, by
            whole repetitions.
        options: The decoder's settings.
        reading: What the files do not say themselves, such as their rate and where their classes are.
        align: Move the cues that the EMG followed late to its real onsets, in `files` and in `train`.
        progress: Told what share of the work is done.

    Returns:
        The score, beside that of `ridge` fitted to the same EMG.

    Raises:
        InputError: The decoder or a file cannot be used, there are no labels, or there are too few repetitions to
            cross-validate.
    """
    recipe = decoders.resolve(decoder, options)
    reading = reading or ReadOptions()
    recordings = inputs.recordings(files, reading, any_classes=True)
    training = inputs.recordings(train, replace(reading, join=()), any_classes=True)
    if not recordings:
        raise InputError("There is nothing to score. Give at least one labelled recording.")
    if training and recipe.fitted:
        raise InputError(f"{recipe.name} is already fitted, so --train has nothing to do. Leave it out.")
    notes = [f"{each.name}: {note}" for each in (*recordings, *training) for note in each.notes]

    if reading.all_classes or are_labelled(recordings):
        if align:
            raise InputError("--align moves cues, and with --classes all there are none. Leave it out.")
        recordings, training = (list(map(with_labels, group)) for group in (recordings, training))
        notes += _overlap(training, recordings, _labelled_repetitions(recordings))
        return classify(recipe, recordings, training, notes, progress)

    target = _target(recordings, recipe)
    left_out = list(dict.fromkeys(name for each in recordings for name in each.skipped))
    if recipe.grasps and not recipe.fitted:
        left_out += [grasp for grasp in cued_grasps(recordings) if recipe.grasps != ALL and grasp not in recipe.grasps]
        recordings = with_grasps(recordings, recipe.grasps)
    if not closings_of([*recordings, *training]):
        recordings = [replace(each, grasps=None) for each in recordings]
    recordings = on_same_channels(recordings)
    if align and target == "cue":
        recordings = aligned(recordings)
        training = aligned(on_same_channels(training)) if training else []
    repetitions = find_repetitions(recordings) if target == "cue" else []
    crossed = not (training or recipe.fitted)
    if crossed:
        folds = _folds(recordings, repetitions, target, notes.append)
        units = "whole repetitions" if target == "cue" else "whole files"
        method = f"Cross-validated in {len(folds)} folds of {units}."
    else:
        folds = [Fold(training, range(len(recordings)), repetitions)]
        method = f"Fitted to {named(training)}." if training else "The decoder was already fitted."
        notes += _overlap(training, recordings, repetitions)

    dofs = [dof for dof in DOFS if any(dof in targets_of(each, target) for each in recordings)]
    if recipe.dofs:
        recordings = [narrowed(each, recipe.dofs) for each in recordings]
        repetitions = _within(repetitions, recipe.dofs)
        folds = [fold._replace(repetitions=_within(fold.repetitions, recipe.dofs)) for fold in folds]
    decodings: list[Decoding] = []
    for done, fold in enumerate(folds):
        fitted = recipe.make(fold.train, _share_of(progress, done, len(folds)))
        if not done:
            notes += _about(fitted, recipe.dofs or dofs, target)
            notes += decoders.check_emg(fitted, recordings)  # together, since a file may hold one class and no rest
        decodings += _decode(fitted, recordings, fold, target)
    r2, metrics, confusion = _measure(decodings, dofs, repetitions, target)
    if (reaction_ms := metrics.get("reaction_ms") or 0) > 1e3 * SETTLE_S:
        notes.append(
            f"The EMG follows its cues by {reaction_ms / 1e3:.1f} s, and only {SETTLE_S:g} s is left out, so the "
            "person's lateness counts against the decoder. To score from the real onsets, give --align."
        )
    if metrics.get("onsets") == 0:
        notes.append("No file changes from rest to a motion, so the onset delay cannot be measured.")
    baseline = {}
    if not recipe.fitted and (recipe.name != BASELINE or set(options or ()) - {OPTION}):
        baseline = _baseline(recipe.dofs, recordings, folds, dofs, repetitions, target)
    return Score(
        decoder=recipe.name,
        files=[each.name for each in recordings],
        method=method,
        folds=len(folds) if crossed else 0,
        target=target,
        r2=r2,
        metrics=metrics,
        confusion=confusion,
        ridge=baseline,
        notes=list(dict.fromkeys(notes)),
        decodings=decodings,
        left_out=left_out + _unscored(repetitions, folds),
    )


def _unscored(repetitions: Sequence[Repetition], folds: Sequence[Fold]) -> list[str]:
    """The cues that no fold holds out."""
    scored = by_cue(each for fold in folds for each in fold.repetitions)
    return [cue_name(*cue) for cue in by_cue(repetitions) if cue not in scored]


def _labelled_repetitions(recordings: Sequence[Recording]) -> list[Repetition]:
    found = []
    for number, recording in enumerate(recordings):
        spans = [] if recording.labels is None else spans_of(recording.labels)
        found += [Repetition(number, REST, start, stop, start, start, (start, stop)) for start, stop in spans]
    return found


def _target(recordings: Sequence[Recording], recipe: Recipe) -> Target:
    """What a fitted decoder was fitted to, if the recordings have it; else the first kind that they all have."""
    offered = [target for target in TARGETS if all(targets_of(each, target) for each in recordings)]
    if not offered:
        check_cues(recordings)
    fit = getattr(recipe.make(), "fit", None) if recipe.fitted else None
    target = fit.target if isinstance(fit, decoders.Fit) and fit.target in offered else offered[0]
    if target == "cue":
        check_cues(recordings)
    return target


def _folds(
    recordings: Sequence[Recording], repetitions: Sequence[Repetition], target: Target, tell: Callable[[str], None]
) -> list[Fold]:
    if target != "cue":
        return _folds_of_files(recordings, target)
    check_has_motions(recordings, repetitions)
    usable = repeated(recordings, repetitions, tell)
    fewest = min(len(group) for group in by_cue(usable).values() if not group[0].is_rest)
    parts = divide(usable, min(fewest, MAX_FOLDS))
    folds = []
    for held_out in parts:
        others = [each for part in parts if part is not held_out for each in part]
        numbers = sorted({each.recording for each in held_out})
        folds.append(Fold(excerpts(recordings, others), numbers, held_out, whole=False))
    return folds


def _folds_of_files(recordings: Sequence[Recording], target: Target) -> list[Fold]:
    """Angles and moments have no repetitions, so each file stands for one."""
    if len(recordings) < 2:
        raise InputError(
            f"{recordings[0].name} has {target}s and no cues, so it has no repetitions to cross-validate by. "
            "Give several files, or others to fit to with --train."
        )
    count = min(len(recordings), MAX_FOLDS)
    folds = []
    for first in range(count):
        numbers = range(first, len(recordings), count)
        folds.append(Fold([each for number, each in enumerate(recordings) if number not in numbers], numbers, []))
    return folds


def _within(repetitions: Sequence[Repetition], dofs: Sequence[str]) -> list[Repetition]:
    """Those that cue no other DOF."""
    others = [column for column, dof in enumerate(DOFS) if dof not in dofs]
    return [each for each in repetitions if not any(each.cue[column] for column in others)]


def _overlap(
    training: Sequence[Recording], recordings: Sequence[Recording], repetitions: Sequence[Repetition]
) -> list[str]:
    alike = [each for each in training if each.info.names == recordings[0].info.names]
    shared = shared_emg(alike, recordings, repetitions) if alike else None
    if not shared:
        return []
    return [f"EMG of {shared[0]} is also in {shared[1]}, to which the decoder was fitted. That flatters the score."]


def _share_of(progress: Callable[[float], None] | None, done: int, count: int) -> Callable[[float], None] | None:
    return progress and (lambda share: progress((done + share) / count))


def _decode(decoder: Decoder, recordings: Sequence[Recording], fold: Fold, target: Target) -> list[Decoding]:
    if not output_dofs(decoder, target):
        raise InputError(
            f"{named(recordings)} has {target}s and no cues, and this decoder estimates no {target}s. "
            "Give recordings with cues or classes, or a decoder that was fitted to such targets."
        )
    return [decode(decoder, recordings, number, target, fold.repetitions, fold.whole) for number in fold.numbers]


def _about(decoder: Decoder, dofs: Sequence[str], target: Target) -> list[str]:
    """What the calibration had to say, and what makes the score hard to read."""
    fit = getattr(decoder, "fit", None)
    notes = list(fit.notes) if isinstance(fit, decoders.Fit) else []
    if lacking := [dof for dof in dofs if dof not in output_dofs(decoder, target)]:
        notes.append(f"The decoder has no output for {', '.join(lacking)}, which is scored as always zero.")
    kind = getattr(getattr(decoder, "scheme", None), "kind", None)
    if target == "cue" and kind in ("switched", "position"):
        notes.append(
            f"The decoder has the {kind} scheme, in which a user does not contract as the cues ask. "
            "Judge it in the closed loop, with `myotwin run`."
        )
    return notes


def _measure(
    decodings: Sequence[Decoding], dofs: Sequence[str], repetitions: Sequence[Repetition], target: Target
) -> tuple[dict[str, float | None], dict[str, float | None], measures.Confusion | None]:
    r2 = measures.r2_by_dof(decodings, dofs)
    known = [value for value in r2.values() if value is not None]
    metrics: dict[str, float | None] = {"mean_r2": fmean(known) if known else None}
    confusion = measures.confusion(decodings)
    if not (known or confusion):
        raise InputError(
            f"No {target} is left to score: the first {SETTLE_S:g} s of each file and of each cue are left out, and so "
            "are unlabelled samples. Give recordings in which the cues are held for longer."
        )
    if target == "cue":
        metrics["accuracy"] = confusion.accuracy if confusion else None
        metrics["balanced_accuracy"] = confusion.balanced_accuracy if confusion else None
        metrics |= measures.at_rest(decodings) | measures.delays(decodings, repetitions)
    return r2, metrics, confusion


def _baseline(
    chosen_dofs: Sequence[str],
    recordings: Sequence[Recording],
    folds: Sequence[Fold],
    dofs: Sequence[str],
    repetitions: Sequence[Repetition],
    target: Target,
) -> dict[str, float | None]:
    """The metrics of `BASELINE` on the same folds; none if it cannot be fitted to them."""
    decodings: list[Decoding] = []
    try:
        for fold in folds:
            fitted = decoders.calibrate(BASELINE, fold.train, {OPTION: chosen_dofs})
            decodings += _decode(fitted, recordings, fold, target)
        r2, metrics, _ = _measure(decodings, dofs, repetitions, target)
    except InputError:
        return {}
    return {f"r2_{dof}": value for dof, value in r2.items()} | metrics
