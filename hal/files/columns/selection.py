"""Which columns of the opened files are used, and under what names."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import NamedTuple

from hal.emg import joined_names
from hal.errors import InputError, unknown
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.tracks.source import Source, Track
from hal.files.untrusted import limits
from hal.motion import DOFS


class Choice(NamedTuple):
    """Column `number` of a track, as it is to be read."""

    source: Source
    track: Track
    number: int
    column: Column

    @property
    def place(self) -> tuple[Track, int]:
        """The same for every choice of this column, whatever its name."""
        return self.track, self.number


def offered(sources: Sequence[Source]) -> list[Choice]:
    """Every column but the times. A column's place in this list is its number in `--channels`."""
    by_source = [_columns_of(source) for source in sources]
    emg = [[choice for choice in choices if choice.column.kind == "emg"] for choices in by_source]
    names = joined_names([[choice.column.name for choice in choices] for choices in emg])
    places = [choice.place for choices in emg for choice in choices]
    renamed = dict(zip(places, names, strict=True))
    return [
        choice._replace(column=choice.column._replace(name=renamed.get(choice.place, choice.column.name)))
        for choices in by_source
        for choice in choices
    ]


def select(
    sources: Sequence[Source], channels: Sequence[str], partly: bool = False, without: Choice | None = None
) -> list[Choice]:
    """The EMG and the targets. Naming any EMG channel leaves out the others; a named target replaces the file's own.

    Args:
        sources: The opened files.
        channels: The items of `--channels`.
        partly: Whether to pass over names that these files lack.
        without: A column that is used only if it is named.
    """
    everything = offered(sources)
    picked = [choice for item in channels for choice in _pick(item, everything, partly)]
    taken = {choice.place for choice in picked}
    if without:
        taken.add(without.place)
    names = {choice.column.name for choice in picked}
    kinds = set(labels.TARGETS)
    if not any(choice.column.kind == "emg" for choice in picked):
        kinds.add("emg")
    unnamed = [choice for choice in everything if choice.place not in taken and choice.column.name not in names]
    own = [choice for choice in unnamed if choice.column.kind in kinds and _is_usable(choice, bool(picked))]
    chosen = _without_replaced(picked + own)
    _check_names(chosen, everything)
    return chosen


def find_one(flag: str, wanted: str | int, everything: Sequence[Choice]) -> Choice:
    """The column that an option names, by name or number."""
    found = find(str(wanted).strip(), everything)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{flag} {wanted} stands for {len(found)} columns. Give one, by name or number.")
    numbered = (f"{number} ({choice.column.name})" for number, choice in enumerate(everything))
    raise InputError(
        f"{flag} {wanted} is no column of {_files(everything)}. Give a name or number: {labels.listing(numbered, 40)}."
    )


def find(text: str, everything: Sequence[Choice]) -> list[Choice]:
    """By exact name, by name in any case and spacing, by number, or by pattern: the first that finds any."""
    key = labels.name_key(text)
    if found := [choice for choice in everything if choice.column.name == text]:
        return found
    if found := [choice for choice in everything if labels.name_key(choice.column.name) == key]:
        return found
    if span := re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", text):
        first, last = int(span[1]), int(span[2] or span[1])
        return list(everything[first : last + 1]) if last < len(everything) else []
    return [choice for choice in everything if fnmatchcase(labels.name_key(choice.column.name), key)]


def _files(columns: Sequence[Choice]) -> str:
    return " and ".join(dict.fromkeys(choice.source.name for choice in columns)) or "the file"


def _columns_of(source: Source) -> list[Choice]:
    choices = []
    for track in source.tracks:
        for number, column in enumerate(track.columns):
            if len(column.name) > limits.MAX_NAME_CHARS:
                raise InputError(
                    f"{source.name}: the name {column.name[:30]!r}... is longer than "
                    f"{limits.MAX_NAME_CHARS} characters."
                )
            if column.kind != "time":
                choices.append(Choice(source, track, number, column))
    return sorted(choices, key=lambda choice: source.order.get(choice.column.name, 0))


def _is_usable(choice: Choice, others_named: bool) -> bool:
    """A target that we cannot use is left out with a note. One that looks like a slip is kept, to be refused."""
    name, unit, kind = choice.column[:3]
    if kind not in labels.TARGETS:
        return True
    if labels.is_target(name):
        usable = labels.unit_key(unit) in labels.TARGETS[kind] or not others_named
        problem = f"its unit is {unit!r}"
    else:
        usable = bool(get_close_matches(name.partition("_")[2], DOFS, cutoff=0.75)) and not others_named
        problem = f"the DOFs are {', '.join(DOFS)}"
    if not usable:
        choice.source.notes.append(f"{name} was left out: {problem}")
    return usable


def _without_replaced(chosen: list[Choice]) -> list[Choice]:
    """Of the same target in two joined files, the later file's counts."""
    last = {choice.column.name: choice.source for choice in chosen if choice.column.kind in labels.TARGETS}
    kept = []
    for choice in chosen:
        source = last.get(choice.column.name, choice.source)
        if source is choice.source:
            kept.append(choice)
        else:
            choice.source.notes.append(f"{choice.column.name} is replaced by that of {source.name}")
    return kept


def _check_names(chosen: Sequence[Choice], everything: Sequence[Choice]) -> None:
    counts = Counter(choice.column.name for choice in chosen)
    for source, _, _, column in chosen:
        if column.kind in labels.TARGETS and not labels.is_target(column.name):
            raise unknown(f"target in {source.name}:", column.name, [f"{column.kind}_{dof}" for dof in DOFS])
        if counts[column.name] > 1:
            namesakes = {choice.place for choice in chosen if choice.column.name == column.name}
            numbers = [str(number) for number, choice in enumerate(everything) if choice.place in namesakes]
            raise InputError(
                f"{source.name}: two columns are named {column.name!r} (numbers {labels.listing(numbers)}). "
                f"Rename one, or choose one as in --channels '{column.name}={numbers[0]}'."
            )


def _pick(item: str, everything: list[Choice], partly: bool) -> list[Choice]:
    new, old = "", item.strip()
    if "=" in old and not find(old, everything):
        new, old = (part.strip() for part in old.split("=", 1))
    turned = old.startswith("-") and not find(old, everything)
    found = find(old[1:] if turned else old, everything)
    if not found and not partly:
        raise unknown(f"column in {_files(everything)}:", old, [choice.column.name for choice in everything])
    if new and len(found) > 1:
        raise InputError(f"In --channels {item}, {old!r} stands for {len(found)} columns. Give one, by name or number.")
    return [choice._replace(column=_renamed(choice.column, new, turned)) for choice in found]


def _renamed(column: Column, new: str, turned: bool) -> Column:
    scale = -column.scale if turned else column.scale
    named = labels.parse(new) if new else column
    kind = named.kind if named.kind in labels.TARGETS else "emg"
    return Column(named.name, named.unit or column.unit, kind, scale)
