"""Which columns of the opened files are used, and under what names."""

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from hal.errors import InputError, unknown
from hal.files import labels, limits
from hal.files.labels import Column
from hal.files.source import Source, Track
from hal.motion import DOFS


class Choice(NamedTuple):
    """Column `number` of a track, as it is to be read."""

    source: Source
    track: Track
    number: int
    column: Column


def offered(sources: Sequence[Source]) -> list[Choice]:
    """Every column but the times. A column's place in this list is its number in `--channels`."""
    choices = [
        Choice(source, track, number, column)
        for source in sources
        for track in source.tracks
        for number, column in enumerate(track.columns)
        if column.kind != "time"
    ]
    choices.sort(key=lambda choice: (sources.index(choice.source), choice.source.order.get(choice.column.name, 0)))
    for source, _, _, column in choices:
        if len(column.name) > limits.MAX_NAME_CHARS:
            raise InputError(
                f"{source.name}: the name {column.name[:30]!r}... is longer than {limits.MAX_NAME_CHARS} characters."
            )
    return choices


def select(sources: Sequence[Source], channels: Sequence[str], partly: bool = False) -> list[Choice]:
    """The EMG and the targets. Naming any EMG channel leaves out the others; a named target replaces the file's own.

    With `partly`, names that these files lack are passed over.
    """
    everything = offered(sources)
    picked = [choice for item in channels for choice in _pick(item, everything, partly)]
    taken = {(choice.track, choice.number) for choice in picked}
    names = {choice.column.name for choice in picked}
    kinds = set(labels.TARGETS) | (set() if any(choice.column.kind == "emg" for choice in picked) else {"emg"})
    chosen = picked + [
        choice
        for choice in everything
        if choice.column.kind in kinds
        and choice.column.name not in names
        and (choice.track, choice.number) not in taken
    ]
    chosen = _without_replaced(chosen)
    counts = Counter(choice.column.name for choice in chosen)
    for source, _, _, column in chosen:
        if column.kind in labels.TARGETS and not labels.is_target(column.name):
            raise unknown(f"target in {source.name}:", column.name, [f"{column.kind}_{dof}" for dof in DOFS])
        if counts[column.name] > 1:
            raise InputError(
                f"{source.name}: two columns are named {column.name!r}. "
                "Rename one, or choose by number with --channels (`myotwin info` lists the numbers)."
            )
    return chosen


def _without_replaced(chosen: list[Choice]) -> list[Choice]:
    """Of the same target in two joined files, the later file's counts."""
    last = {choice.column.name: choice.source for choice in chosen if choice.column.kind in labels.TARGETS}
    kept = []
    for choice in chosen:
        if (source := last.get(choice.column.name, choice.source)) is choice.source:
            kept.append(choice)
        else:
            choice.source.notes.append(f"{choice.column.name} is replaced by that of {source.name}")
    return kept


def _pick(item: str, everything: list[Choice], partly: bool) -> list[Choice]:
    new, old = "", item.strip()
    if "=" in old and not _find(old, everything):
        new, old = (part.strip() for part in old.split("=", 1))
    sign = -1.0 if old.startswith("-") and not _find(old, everything) else 1.0
    found = _find(old[1:] if sign < 0 else old, everything)
    if not found and not partly:
        files = " and ".join(dict.fromkeys(choice.source.name for choice in everything))
        raise unknown(f"column in {files}:", old, [choice.column.name for choice in everything])
    if new and len(found) > 1:
        raise InputError(f"In --channels {item}, {old!r} stands for {len(found)} columns. Give one, by name or number.")
    return [choice._replace(column=_renamed(choice.column, new, sign)) for choice in found]


def _renamed(column: Column, new: str, sign: float) -> Column:
    column = column._replace(scale=sign * column.scale)
    if not new:
        return column if column.kind in labels.TARGETS else column._replace(kind="emg")
    named = labels.parse(new)
    kind = named.kind if named.kind in labels.TARGETS else "emg"
    return Column(named.name, named.unit or column.unit, kind, column.scale)


def _find(text: str, everything: list[Choice]) -> list[Choice]:
    """By exact name, by name in any case and spacing, by number, or by pattern: the first that finds any."""
    key = labels.name_key(text)
    found = [choice for choice in everything if choice.column.name == text]
    found = found or [choice for choice in everything if labels.name_key(choice.column.name) == key]
    if not found and (span := re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", text)):
        first, last = int(span[1]), int(span[2] or span[1])
        return everything[first : last + 1] if last < len(everything) else []
    return found or [choice for choice in everything if fnmatchcase(labels.name_key(choice.column.name), key)]
