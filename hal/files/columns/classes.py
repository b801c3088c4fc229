"""A recording's classes: where they are (a column, the path, annotations), and the cues that they give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isnan, nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.errors import InputError
from hal.files.columns.selection import Choice, find_one, offered
from hal.files.naming import labels
from hal.files.naming.cues import NUMBER, Cue, class_key, cue_of, parse_class_map
from hal.files.naming.labels import Column, listing
from hal.files.options import ReadOptions
from hal.files.tracks.signals import Signals
from hal.files.tracks.source import Annotation, Codebook, Source, Track
from hal.files.untrusted import limits
from hal.grasps import GRASPS
from hal.motion import DOFS
from hal.recording import Names

UNLABELLED = ""
SPAN = Column("span")
"""The number of the span of one class in which a sample lies."""
_COLUMN_NAMES = (
    *("restimulus", "class", "classes", "label", "labels", "gesture", "gestures", "stimulus", "movement", "motion"),
    *("marker", "markers", "annotation", "annotations", "event", "events", "comment", "activity", "task"),
)
"""Words in the names of class columns. Where a file has several, the earliest counts."""


@dataclass(frozen=True, eq=False)
class Classes:
    """Consecutive spans of a recording, each of one class.

    Attributes:
        origin: Where they were found, for messages.
        names: Each span's class, or `UNLABELLED`. A class that is spelled in several ways gets the first.
        starts_s: When each span starts.
        starts_row: The same in rows of `column`'s track, which still holds where times repeat or step back.
        column: The column that holds them, if one does.
    """

    origin: str
    names: list[str]
    starts_s: Array
    starts_row: NDArray[np.int64] | None = None
    column: Choice | None = None

    def __post_init__(self) -> None:
        spellings: dict[str, str] = {}
        alike = {name: spellings.setdefault(class_key(name), name) for name in dict.fromkeys(self.names)}
        self.names[:] = [alike[name] for name in self.names]

    @property
    def found(self) -> list[str]:
        """Each class once: numbers in rising order, then names as they first occur."""
        names = [name for name in dict.fromkeys(self.names) if name != UNLABELLED]
        return sorted(names, key=lambda name: int(name) if re.fullmatch(r"-?[0-9]{1,15}", name) else inf)

    def spans(self, track: Track, first_row: int, time: Array) -> NDArray[np.intp]:
        """The number of the span in which each of some consecutive rows of `track` lies."""
        if self.starts_row is not None and self.column and self.column.track is track:
            return np.searchsorted(self.starts_row, first_row + np.arange(len(time)), "right") - 1
        return np.searchsorted(self.starts_s, time + 1e-9, "right") - 1


class ClassCues:
    """The cues of a recording's classes. They are NaN in every DOF where a class is skipped.

    Attributes:
        by_class: Each class's cue, or None if it is skipped.
        columns: One for each DOF and grasp; none if no class has a cue and the user gave no map.
            With `--classes all` there is only `SPAN`.
        table: Spans by `columns`.
        labels: With `--classes all`, each span's class; else None.
    """

    def __init__(self, classes: Classes, options: ReadOptions, exercise: int | None = None) -> None:
        self.classes = classes
        self.labels: Names | None = None
        if options.all_classes:
            self.by_class: dict[str, Cue | None] = dict.fromkeys(classes.found)
            self.labels = np.array([in_exercise(name, exercise) for name in classes.names], object)
            self.columns = [SPAN]
            self.table = np.arange(len(classes.names), dtype=float)[:, None]
            return

        class_map = None if options.classes is None else parse_class_map(options.classes)
        self.by_class = {name: _cue_in(exercise, name, class_map) for name in classes.found}
        known = [cue for cue in (class_map or self.by_class).values() if cue is not None]
        dofs = [dof for dof in (*DOFS, *GRASPS) if any(dof in cue for cue in known)]
        if known and not dofs:
            dofs = [DOFS[0]]  # rest alone needs a column too
        self.columns = [Column(f"cue_{dof}", "", "cue") for dof in dofs]
        # Where rest has a class of its own, the time without a class is something else.
        self._unlabelled: Cue | None = None if {} in self.by_class.values() else {}
        rows = {name: _row(cue, dofs) for name, cue in (self.by_class | {UNLABELLED: self._unlabelled}).items()}
        self.table = np.array([rows[name] for name in classes.names]).reshape(len(classes.names), len(dofs))

    @property
    def skipped(self) -> tuple[str, ...]:
        """The classes that are neither given a cue nor stand for themselves."""
        return tuple(name for name, cue in self.by_class.items() if cue is None and self.labels is None)

    def notes(self, unlabelled_s: float) -> list[str]:
        """What the user should hear, given how much of the recording had no class."""
        origin = self.classes.origin
        if self.labels is not None:
            return [f"{unlabelled_s:.4g} s without a class in {origin} were skipped"] if unlabelled_s else []
        skipped = self.skipped
        if not self.columns:
            return [f"it has the classes {listing(skipped, 12)} in {origin}; --classes maps them to cues"]
        notes = []
        if skipped:
            notes.append(f"skipped, as --classes gives them no cue: the classes {listing(skipped, 12)} of {origin}")
        if unlabelled_s:
            fate = "skipped" if self._unlabelled is None else "taken for rest"
            notes.append(f"{unlabelled_s:.4g} s without a class in {origin} were {fate}")
        return notes


def in_exercise(name: str, exercise: int | None) -> str:
    """A Ninapro class with its exercise, as in `E2.5`. Rest, which is 0, is the same in all."""
    return f"E{exercise}.{name}" if exercise and name not in (UNLABELLED, "0") else name


def _cue_in(exercise: int | None, name: str, class_map: Mapping[str, Cue] | None) -> Cue | None:
    whole_name = in_exercise(name, exercise)
    return cue_of(whole_name if class_key(whole_name) in (class_map or ()) else name, class_map)


def find_classes(sources: Sequence[Source], options: ReadOptions) -> Classes | None:
    """The classes where the options say; or else those of a column that looks like it, or of annotations."""
    if options.class_pattern is not None:
        return _from_path(sources[0].name, options.class_pattern)
    columns = offered(sources)
    if options.class_column is not None:
        return _from_column(find_one("--class-column", options.class_column, columns), options)
    if options.classes is None and any(choice.column.kind == "cue" for choice in columns):
        return None
    for choice in _likely_columns(columns):
        try:
            classes = _from_column(choice, options)
        except InputError:
            continue  # nobody asked for this column, so it must not refuse the file
        # An unused column of markers holds only 0, or in Noraxon's exports its own name.
        placeholders = {choice.column.name} if options.classes else {choice.column.name, "0"}
        if set(classes.found) - placeholders:
            return classes
    for source in sources:
        if annotations := source.annotations():
            return _from_annotations(annotations)
    return None


def _row(cue: Cue | None, dofs: Sequence[str]) -> list[float]:
    return [nan if cue is None else cue.get(dof, 0.0) for dof in dofs]


def _likely_columns(columns: Sequence[Choice]) -> list[Choice]:
    unused = [choice for choice in columns if choice.column.kind == "other" and _is_from_elsewhere(choice.track)]
    named = [choice for word in _COLUMN_NAMES for choice in unused if word in labels.words_of(choice.column.name)]
    stepped = [choice for choice in unused if choice.column.reason == labels.LIKE_CLASSES]
    return named[:3] + (stepped if len(stepped) == 1 else [])


def _is_from_elsewhere(track: Track) -> bool:
    """In a run file a column such as `signal_class` is the decoder's answer, not a label."""
    return track.guessed or track.coded is not None


def _from_path(name: str, pattern: str) -> Classes:
    """The last match counts, so that a file's own name wins over the folders above it."""
    compiled = re.compile(pattern)
    group = "class" if "class" in compiled.groupindex else compiled.groups
    for path in (Path(name), Path(name).absolute()):
        found = [match[group] for match in compiled.finditer(path.as_posix()) if match[group]]
        found = found or [match[group] for match in compiled.finditer(path.name) if match[group]]
        if found:
            return Classes("its path", [_class_name(found[-1])], np.array([-inf]))
    raise InputError(
        f"--class-pattern {pattern!r} finds no class in {name}. Correct the pattern, or leave that file out."
    )


def _from_annotations(annotations: Sequence[Annotation]) -> Classes:
    """An annotation lasts for its duration, or until the next one starts."""
    ordered = sorted(annotations, key=lambda annotation: (annotation.start_s, -annotation.duration_s))
    following_s = [annotation.start_s for annotation in ordered[1:]] + [inf]
    names, starts_s = [UNLABELLED], [-inf]
    for (start_s, duration_s, text), next_s in zip(ordered, following_s, strict=True):
        names.append(_class_name(text))
        starts_s.append(start_s)
        if duration_s > 0 and start_s + duration_s < next_s - 1e-9:
            names.append(UNLABELLED)
            starts_s.append(start_s + duration_s)
    return Classes("its annotations", names, np.array(starts_s))


def _from_column(choice: Choice, options: ReadOptions) -> Classes:
    """One pass over the column, which keeps only the places where it changes."""
    source, track, number, column = choice
    codebook = Codebook(f"{source.name}: column {column.name!r}")
    if track.coded:
        track = replace(track, blocks=partial(track.coded, codebook=codebook))
    stream = Signals(replace(source, notes=[]), track, [(number, Column(column.name, scale=column.scale))], options)
    starts_row, starts_s, codes = _changes(stream)
    names = [_name_of_code(code, codebook if track.coded else None) for code in codes]
    kept = _without_blanks_between_markers(names, np.diff(starts_row))
    names = [names[span] for span in kept]
    return Classes(f"column {column.name!r}", names, starts_s[kept], starts_row[kept], choice)


def _changes(stream: Signals) -> tuple[NDArray[np.int64], Array, Array]:
    """The row, time and value at each change of a column. It is NaN before its first row and after its last."""
    changes = [(-1, -inf, nan)]
    count, last, end_s = 0, inf, -inf
    for time, values in stream:
        codes = np.nan_to_num(values[:, 0], nan=inf)  # unlike NaN, it equals itself
        rows = np.flatnonzero(codes != np.concatenate([[last], codes[:-1]]))
        changes += zip(count + rows, time[rows], values[rows, 0], strict=True)
        if len(changes) > limits.MAX_CLASS_CHANGES or len(rows) > max(100, len(codes) // 4):
            raise InputError(
                f"{stream.source.name}: column {stream.columns[0].name!r} changes too often to hold classes. "
                "Give --class-column another column; `myotwin info` lists their numbers, from 0."
            )
        count += len(codes)
        last = codes[-1]
        end_s = time[-1] + 1 / stream.rate_hz
    changes.append((count, end_s, nan))
    table = np.array(changes)
    return table[:, 0].astype(np.int64), table[:, 1], table[:, 2]


def _without_blanks_between_markers(names: Sequence[str], lengths: NDArray[np.int64]) -> list[int]:
    """The spans to keep. Where every class lasts a single sample they are markers, and each holds until the next."""
    marked = [span for span, name in enumerate(names) if name not in (UNLABELLED, "0")]
    if marked and (lengths[marked] == 1).all():
        return [0, *marked]
    return list(range(len(names)))


def _name_of_code(code: float, codebook: Codebook | None) -> str:
    if isnan(code):
        return UNLABELLED
    return _class_name(codebook.words[int(code)] if codebook else f"{code:.7g}")


def _class_name(text: str) -> str:
    """Numbers get one spelling; words keep their own."""
    text = labels.tidy(text)[: limits.MAX_NAME_CHARS]
    is_word = any(map(str.isalpha, text)) and not NUMBER.fullmatch(text)
    return text if is_word else class_key(text.replace(",", "."))
