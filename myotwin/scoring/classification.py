"""`--classes all`: any labelled set as plain classification."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decoders.catalogue.recipe import Recipe
from decoders.running.streaming import labels_of
from decoders.signal.frames import frame_ends
from hal import InputError, Recording
from hal.directions import directions_of, motion_name
from hal.files.naming.cues import class_key, usual_cue
from hal.files.naming.labels import listing
from hal.labelled.bursts import find_bursts
from hal.labelled.holdout import excerpt, named, on_same_channels
from hal.labelled.repetitions import SETTLE_S, cue_table, settled_labels, spans_of
from hal.motion import FRAME_HZ, FRAME_S
from hal.recording import cued_grasps
from myotwin.scoring.measures import Confusion
from myotwin.scoring.result import Score

MAX_FOLDS = 5
MAX_CLASSES = 500
SHORTEST_S = 0.05  # of a repetition
UNDECIDED = "none"
_EXERCISE = re.compile(r"E[0-9]+\.(?=[0-9]+$)")


class Example(NamedTuple):
    """One repetition of a class. Its recording starts a little earlier, unlabelled, so that a window is full."""

    label: str
    recording: Recording


def classify(
    recipe: Recipe,
    recordings: Sequence[Recording],
    training: Sequence[Recording],
    notes: list[str],
    progress: Callable[[float], None] | None,
) -> Score:
    """Score a classifier on recordings whose classes stand for themselves. Without `training` it is cross-validated."""
    together = _spelled_alike([*on_same_channels(recordings), *training])
    recordings, training = together[: len(recordings)], together[len(recordings) :]
    scored, taught = _examples(recordings, notes.append), _examples(training, notes.append)
    names = _plain_names(_classes_of(together))
    folds: list[tuple[list[Example], list[Example]]]
    if training or recipe.fitted:
        known = {each.label for each in taught or scored}
        folds = [(taught, [each for each in scored if each.label in known])]
        method = f"Fitted to {named(training)}." if training else "The decoder was already fitted."
        reason = "are not in the --train files"
    else:
        folds = _folds(scored, named(recordings))
        method = f"Cross-validated in {len(folds)} folds of whole repetitions."
        reason = "have one repetition, which cannot both calibrate and test"

    frames: dict[str, Counter[str]] = defaultdict(Counter)
    for done, (fitted_to, held_out) in enumerate(folds):
        decoder = recipe.make([each.recording for each in fitted_to])
        if not hasattr(decoder, "label"):
            raise InputError(
                f"{recipe.name} names no class. With --classes all, choose lda, nms or ann, or give a decoder that "
                "has its latest class as `label`, as those of from_sklearn have."
            )
        for label, recording in held_out:
            frames[label].update(_decisions(decoder, recording))
        if progress:
            progress((done + 1) / len(folds))

    left_out = [names[label] for label in _classes_of(recordings) if not frames.get(label)]
    if left_out:
        notes.append(f"The classes that were left out {reason}; or they last under {SHORTEST_S:g} s.")
    confusion = _confusion(frames, names, named(recordings))
    if UNDECIDED in confusion.decoded[len(confusion.cued) :]:
        notes.append("Time with no decision counts as wrong. If the gestures are brief, give a shorter window.")
    return Score(
        decoder=recipe.name,
        files=[each.name for each in recordings],
        method=method,
        folds=len(folds) if len(folds) > 1 else 0,
        target="class",
        r2={},
        metrics={"accuracy": confusion.accuracy, "balanced_accuracy": confusion.balanced_accuracy},
        confusion=confusion,
        ridge={},
        notes=list(dict.fromkeys(notes)),
        decodings=[],
        left_out=left_out,
    )


def with_labels(recording: Recording) -> Recording:
    """Where a recording has cues and no classes, each motion is a class, whatever its effort."""
    if recording.labels is not None or not recording.cues:
        return recording
    signs, rows = np.unique(np.nan_to_num(np.sign(cue_table(recording)), nan=2), axis=0, return_inverse=True)
    labels = np.full(len(recording.time), "", object)
    for number, cue in enumerate(signs):
        for grasp in ("", *cued_grasps([recording])) if cue.max() < 2 else ():
            same_grasp = recording.grasps is None or recording.grasps == grasp
            labels[(rows.ravel() == number) & same_grasp] = motion_name(directions_of(cue), grasp)
    return replace(recording, cues={}, grasps=None, labels=labels)


def _spelled_alike(recordings: Sequence[Recording]) -> list[Recording]:
    """A class that the files spell in several ways, as `Rest` and `rest`, gets the first."""
    spellings: dict[str, str] = {}
    alike = []
    for recording in recordings:
        if recording.labels is None:
            raise InputError(
                f"{recording.name} has no classes. Say where they are, with --class-column NAME|NUMBER or "
                "--class-pattern REGEX (on its path). `myotwin info` lists the columns."
            )
        labels = recording.labels.astype(object)
        for start, stop in spans_of(labels):
            labels[start:stop] = spellings.setdefault(class_key(labels[start]), labels[start])
        alike.append(replace(recording, labels=labels))
    return alike


def _classes_of(recordings: Sequence[Recording]) -> list[str]:
    labels = (label for recording in recordings for label in dict.fromkeys(np.asarray(recording.labels)))
    return [label for label in dict.fromkeys(labels) if label]


def _examples(recordings: Sequence[Recording], tell: Callable[[str], None]) -> list[Example]:
    """Where a class's gestures are brief, only their bursts are kept."""
    by_class = defaultdict(list)
    for recording in recordings:
        labels = np.asarray(recording.labels)
        for start, stop in spans_of(labels):
            if stop - start >= SHORTEST_S * recording.info.rate_hz:
                by_class[labels[start]].append((recording, slice(start, stop)))
    if len(by_class) > MAX_CLASSES:
        raise InputError(f"There are {len(by_class)} classes, over the limit of {MAX_CLASSES}. Check --class-column.")

    count = sum(map(len, by_class.values()))
    gestures = {label: spans for label, spans in by_class.items() if not _is_rest(label, len(spans) / count)}
    bursts = find_bursts({label: [excerpt(*span) for span in spans] for label, spans in gestures.items()})
    examples = []
    for label, spans in by_class.items():
        if label in bursts:
            pairs = zip(spans, bursts[label], strict=True)
            spans = [(each, slice(rows.start + burst.start, rows.start + burst.stop)) for (each, rows), burst in pairs]
        examples += [Example(label, _with_lead(recording, rows, label)) for recording, rows in spans]
    if bursts:
        tell(f"The gestures of {listing(bursts, 12)} are brief, so only the burst in each repetition is used.")
    return examples


def _is_rest(label: str, share: float) -> bool:
    """A rest often starts with the end of a contraction. Unnamed, it is the 0 that comes between all the others."""
    return usual_cue(label) == {} or (label == "0" and share > 0.45)


def _with_lead(recording: Recording, rows: slice, label: str) -> Recording:
    lead = min(round(SETTLE_S * recording.info.rate_hz), rows.start)
    labels = np.array([""] * lead + [label] * (rows.stop - rows.start), object)
    return replace(excerpt(recording, slice(rows.start - lead, rows.stop)), labels=labels)


def _plain_names(labels: Sequence[str]) -> dict[str, str]:
    """What to call each class, in rising order. Ninapro's exercise is named only if there are several."""
    distinct = list(dict.fromkeys(labels))
    if all(re.fullmatch(r"(E[0-9]+\.)?[0-9]{1,15}", label) for label in distinct):
        distinct.sort(key=lambda label: [int(number) for number in re.findall("[0-9]+", label)])
    exercises = {match[0] for match in map(_EXERCISE.match, distinct) if match}
    return {label: _EXERCISE.sub("", label) if len(exercises) == 1 else label for label in distinct}


def _folds(examples: Sequence[Example], source: str) -> list[tuple[list[Example], list[Example]]]:
    """Each class's earliest repetitions are held out first, and its latest last."""
    by_class = defaultdict(list)
    for example in examples:
        by_class[example.label].append(example)
    groups = [group for group in by_class.values() if len(group) > 1]
    if len(groups) < 2:
        raise InputError(
            f"Fewer than two classes are repeated in {source}, and the EMG that calibrates a decoder must not also "
            "test it. Record two repetitions of each, or give other files to calibrate on with --train."
        )
    count = min(MAX_FOLDS, *map(len, groups))
    placed = [(index * count // len(group), each) for group in groups for index, each in enumerate(group)]
    folds = []
    for fold in range(count):
        others = [each for part, each in placed if part != fold]
        folds.append((others, [each for part, each in placed if part == fold]))
    return folds


def _decisions(decoder: object, recording: Recording) -> list[str]:
    """One for each frame that is scored. The decoder never sees the labels."""
    ends = frame_ends(len(recording.time), recording.info.rate_hz)
    steady = settled_labels(np.asarray(recording.labels)[ends - 1], FRAME_HZ)
    return labels_of(decoder, replace(recording, labels=None))[steady].tolist()  # type: ignore[arg-type]


def _confusion(frames: dict[str, Counter[str]], names: dict[str, str], source: str) -> Confusion:
    cued = [label for label in names if frames.get(label)]
    if not cued:
        raise InputError(f"No class of {source} is left to score. Give --train files that have its classes.")
    others = dict.fromkeys(label for counts in frames.values() for label in counts if label not in cued)
    decoded = [*cued, *others]
    seconds = [[round(frames[row][column] * FRAME_S, 2) for column in decoded] for row in cued]
    return Confusion(
        [names[label] for label in cued], [names.get(each, each or UNDECIDED) for each in decoded], seconds
    )
