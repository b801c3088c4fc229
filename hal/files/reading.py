"""Files into `Recording`s: whole, in chunks, or as a list of trials."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hal.emg import Array, EmgInfo
from hal.errors import InputError
from hal.files import limits
from hal.files.joining import Joined
from hal.files.labels import Column
from hal.files.opening import damage_reported, open_source
from hal.files.options import ReadOptions
from hal.files.selection import offered, select
from hal.files.source import Block, Source
from hal.recording import Recording

AS_STATED = ReadOptions()


def read(path: Path | str, options: ReadOptions = AS_STATED) -> Recording:
    """A whole recording, in any format that myotwin reads."""
    return _whole(_chunks(open_sources(path, options), options))


def read_chunks(path: Path | str, options: ReadOptions = AS_STATED) -> Iterator[Recording]:
    """A recording in consecutive pieces, at least one. Each note comes once, most of them with the last piece."""
    return _chunks(open_sources(path, options), options)


def read_trials(paths: Sequence[Path | str], options: ReadOptions = AS_STATED) -> list[Recording]:
    """One recording for each file with EMG.

    A file without EMG is joined on time: to the EMG file of the same stem, or else to the one before it in the list.
    """
    if options.join and len(paths) > 1:
        raise InputError("--join goes with one recording. With several, list each angle file after its EMG file.")
    sources = [open_source(path, options) for path in (*paths, *options.join)]
    has_emg = _with_emg(sources[: len(paths)], options) + [False] * len(options.join)
    trials = {number: [source] for number, source in enumerate(sources) if has_emg[number]}
    if not trials:
        return [_whole(_chunks([source], options)) for source in sources]
    stems = [
        Path(source.name).with_name(Path(source.name).name.removesuffix(".gz")).with_suffix("") for source in sources
    ]
    for number, source in enumerate(sources):
        if not has_emg[number]:
            namesakes = [trial for trial in trials if stems[trial] == stems[number]]
            earlier = [trial for trial in trials if trial < number]
            trials[(namesakes or earlier or [min(trials)])[-1]].append(source)
    return [_whole(_chunks(group, options)) for group in trials.values()]


def open_sources(path: Path | str, options: ReadOptions) -> list[Source]:
    """The file, and those to be joined to it."""
    return [open_source(file, options) for file in (path, *options.join)]


def notes_of(sources: Sequence[Source]) -> list[str]:
    """What the readers have noticed so far. A note on a joined file names that file."""
    prefixes = ["", *(f"in {source.name}, " for source in sources[1:])]
    notes = (prefix + note for prefix, source in zip(prefixes, sources, strict=True) for note in source.notes)
    return list(dict.fromkeys(notes))


def _with_emg(sources: Sequence[Source], options: ReadOptions) -> list[bool]:
    """A number or pattern in --channels also fits a file of angles, so files with EMG of their own come first."""
    picked = [any(c.column.kind == "emg" for c in select([s], options.channels, partly=True)) for s in sources]
    own = [any(c.column.kind == "emg" for c in offered([s])) and pick for s, pick in zip(sources, picked, strict=True)]
    return own if any(own) else picked


def _chunks(sources: Sequence[Source], options: ReadOptions) -> Iterator[Recording]:
    name = sources[0].name
    chosen = select(sources, options.channels)
    if not any(choice.column.kind == "emg" for choice in chosen):
        raise InputError(
            f"{name} has no column that looks like EMG. List its columns with `myotwin info` and choose with "
            "--channels; or, if it holds angles or moments, give it after its EMG file."
        )
    for source in sources[1:]:
        if not any(choice.source is source for choice in chosen):
            raise InputError(
                f"{source.name} has no EMG, angles, moments or cues to join. Name a column, as in --channels "
                "angle_flexion=COLUMN; for markers, first compute angles with `myotwin kinematics`."
            )
    with damage_reported(" or ".join(source.name for source in sources)):
        joined = Joined(chosen, options)
        emg = [column for column in joined.columns if column.kind == "emg"]
        try:
            info = EmgInfo(joined.rate_hz, tuple(c.name for c in emg), tuple(c.unit for c in emg))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        blocks = iter(joined)
        told: set[str] = set()
        block: Block | None = next(blocks)
        while block is not None:
            following = next(blocks, None)  # reading ahead puts the closing notes into the last chunk
            notes = tuple(note for note in notes_of(sources) if note not in told)
            told.update(notes)
            yield _recording(name, info, joined.columns, block, notes)
            block = following


def _recording(name: str, info: EmgInfo, columns: list[Column], block: Block, notes: tuple[str, ...]) -> Recording:
    targets: dict[str, dict[str, Array]] = {"cue": {}, "angle": {}, "moment": {}}
    for column, values in zip(columns, block.values.T, strict=True):
        if column.kind in targets:
            targets[column.kind][column.name.partition("_")[2]] = values.copy()
        if column.kind == "cue" and (outside := np.flatnonzero(np.abs(values) > 1.001)).size:
            raise InputError(
                f"{name}: {column.name} is {values[outside[0]]:g} at {block.time[outside[0]]:g} s, outside -1 to 1. "
                f"A cue is direction times share of maximal effort; for percent, name it '{column.name} (%)'."
            )
    emg = np.ascontiguousarray(block.values[:, [column.kind == "emg" for column in columns]])
    return Recording(info, block.time, emg, targets["cue"], targets["angle"], targets["moment"], name, notes)


def _whole(chunks: Iterator[Recording]) -> Recording:
    parts, size = [], 0
    for chunk in chunks:
        parts.append(chunk)
        size += chunk.emg.nbytes + chunk.time.nbytes * (1 + len(chunk.cues) + len(chunk.angles) + len(chunk.moments))
        limits.check_memory(chunk.name, size)
    cues, angles, moments = (
        {dof: np.concatenate([getattr(part, kind)[dof] for part in parts]) for dof in getattr(parts[0], kind)}
        for kind in ("cues", "angles", "moments")
    )
    time, emg = np.concatenate([part.time for part in parts]), np.concatenate([part.emg for part in parts])
    notes = tuple(note for part in parts for note in part.notes)
    return Recording(parts[0].info, time, emg, cues, angles, moments, parts[0].name, notes)
