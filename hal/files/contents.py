"""What is read from a file and those joined to it: the chosen columns, the cues of its classes, and the notes."""

from collections.abc import Sequence
from pathlib import Path

from hal.files.columns.classes import ClassCues, find_classes
from hal.files.columns.selection import offered, select
from hal.files.naming import labels
from hal.files.opening import damage_reported, open_source
from hal.files.options import ReadOptions
from hal.files.tracks.source import Source


class Contents:
    """The files of one recording, with the options applied.

    Attributes:
        name: The first file's.
        chosen: The columns of EMG and targets.
        unused: The other columns.
        cues: Those of the classes, if there are any.
    """

    def __init__(self, sources: Sequence[Source], options: ReadOptions) -> None:
        self.sources = sources
        self.name = sources[0].name
        with damage_reported(self.name):
            classes = find_classes(sources, options)
        self.cues = ClassCues(classes, options, sources[0].exercise) if classes else None
        class_column = classes.column if classes else None
        self.chosen = select(sources, options.channels, without=class_column)
        if self.cues and self.cues.columns:
            self._drop_own_cues()
        if options.classes and not classes and not any(choice.column.kind == "cue" for choice in self.chosen):
            sources[0].notes.append("no classes were found for --classes; see --class-column and --class-pattern")
        taken = {choice.place for choice in self.chosen}
        self.unused = [choice for choice in offered(sources) if choice.place not in taken]
        if not options.channels:
            self._note_unused(class_column.place if class_column else None)

    @classmethod
    def open(cls, path: Path | str, options: ReadOptions) -> "Contents":
        """Open a file, and those that the options join to it."""
        return cls(open_sources(path, options), options)

    @property
    def has_emg(self) -> bool:
        return any(choice.column.kind == "emg" for choice in self.chosen)

    def notes(self) -> list[str]:
        """What the readers have noticed so far. A note on a joined file names that file."""
        first, *joined = self.sources
        notes = first.notes + [f"in {source.name}, {note}" for source in joined for note in source.notes]
        return list(dict.fromkeys(notes))

    def _drop_own_cues(self) -> None:
        for choice in self.chosen:
            if choice.column.kind == "cue":
                choice.source.notes.append(f"{choice.column.name} is replaced by the cues of the classes")
        self.chosen = [choice for choice in self.chosen if choice.column.kind != "cue"]

    def _note_unused(self, class_place: object) -> None:
        for source in self.sources:
            by_reason: dict[str, list[str]] = {}
            for choice in self.unused:
                is_other = choice.source is source and choice.column.kind == "other"
                if is_other and choice.column.reason and choice.place != class_place:
                    by_reason.setdefault(choice.column.reason, []).append(choice.column.name)
            parts = [f"{labels.listing(names)} ({reason})" for reason, names in by_reason.items()]
            if parts:
                source.notes.append(f"left out, as not EMG: {'; '.join(parts)}; see --channels")


def open_sources(path: Path | str, options: ReadOptions) -> list[Source]:
    """The file, and those to be joined to it."""
    return [open_source(file, options) for file in (path, *options.join)]
