"""Files into `Recording`s: whole, in chunks, or as a list of trials."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from hal.emg import Array, EmgInfo
from hal.errors import InputError
from hal.files.columns.classes import in_exercise
from hal.files.columns.joining import Joined
from hal.files.columns.selection import offered, select
from hal.files.contents import Contents
from hal.files.folders import list_recordings
from hal.files.naming.cues import class_key, parse_class_map
from hal.files.naming.labels import Column
from hal.files.opening import damage_reported, open_source
from hal.files.options import AS_STATED, ReadOptions
from hal.files.tracks.source import Block, Source
from hal.files.trials import check_same_channels, concatenated, harmonised
from hal.files.untrusted import limits
from hal.grasps import in_order
from hal.recording import Names, Recording, grasp_names
from hal.signal.envelopes import are_envelopes

ENVELOPES_JUDGED_S = 60.0
ENVELOPES_NOTE = "its channels look like envelopes, not raw EMG, and are used as such; --raw says otherwise"


def read(path: Path | str, options: ReadOptions = AS_STATED) -> Recording:
    """Read a whole recording.

    Args:
        path: A file in any format that myotwin reads. A folder gives its files end to end.
        options: What the file does not say.

    Returns:
        The EMG and its targets on one time base, with the reader's notes.

    Raises:
        InputError: The file cannot be read as it is, or needs more than 2 GiB. The message names the cure.
    """
    return concatenated(read_chunks(path, options))


def read_chunks(path: Path | str, options: ReadOptions = AS_STATED) -> Iterator[Recording]:
    """Read a recording of any length, in flat memory.

    Args:
        path: A file in any format that myotwin reads. A folder gives its files end to end.
        options: What the file does not say.

    Returns:
        Consecutive pieces, at least one. Each note comes once, most of them with the last piece.

    Raises:
        InputError: The file cannot be read as it is. Damage further on is raised when it is reached.
    """
    if Path(path).is_dir():
        return _end_to_end(Path(path), options)
    return _chunks(Contents.open(path, options), options)


def read_trials(paths: Sequence[Path | str], options: ReadOptions = AS_STATED) -> list[Recording]:
    """Read several recordings, such as those of a calibration.

    A file without EMG is joined on time: to the EMG file of the same stem, or else to the one before it in the list.

    Args:
        paths: Files and folders; see `list_recordings`.
        options: What the files do not say.

    Returns:
        One recording for each file with EMG. Those whose cues come from classes all have the same DOFs.

    Raises:
        InputError: A file cannot be read, or the channels differ between files of a folder or of classes.
    """
    files = list_recordings(paths)
    trials = [concatenated(_chunks(contents, options)) for contents in _contents(files, options)]
    if any(Path(path).is_dir() for path in paths) or any(trial.classes for trial in trials):
        for trial in trials[1:]:
            check_same_channels(trials[0], trial)
    return harmonised(trials, options)


def _contents(files: Sequence[Path], options: ReadOptions) -> list[Contents]:
    groups = [Contents(group, options) for group in _grouped(files, options)]
    _check_exercises(groups, options)
    return groups


def _grouped(files: Sequence[Path], options: ReadOptions) -> list[list[Source]]:
    """Each file with EMG, followed by those to be joined to it."""
    if options.join and len(files) > 1:
        raise InputError("--join goes with one recording. With several, list each angle file after its EMG file.")
    sources = [open_source(file, options) for file in (*files, *options.join)]
    has_emg = _with_emg(sources[: len(files)], options) + [False] * len(options.join)
    groups = {number: [source] for number, source in enumerate(sources) if has_emg[number]}
    if not groups:
        return [[source] for source in sources]
    stems = [Path(source.name.removesuffix(".gz")).with_suffix("") for source in sources]
    for number, source in enumerate(sources):
        if not has_emg[number]:
            namesakes = [trial for trial in groups if stems[trial] == stems[number]]
            earlier = [trial for trial in groups if trial < number]
            partners = namesakes or earlier or [min(groups)]
            groups[partners[-1]].append(source)
    return list(groups.values())


def _with_emg(sources: Sequence[Source], options: ReadOptions) -> list[bool]:
    """A number or pattern in --channels also fits a file of angles, so files with EMG of their own come first."""
    picked, own = [], []
    for source in sources:
        chosen = select([source], options.channels, partly=True)
        picked.append(any(choice.column.kind == "emg" for choice in chosen))
        own.append(picked[-1] and any(choice.column.kind == "emg" for choice in offered([source])))
    return own if any(own) else picked


def _end_to_end(folder: Path, options: ReadOptions) -> Iterator[Recording]:
    """The chunks of a folder's files, with each file's times following on from those before."""
    first, next_s = None, 0.0
    for contents in _contents(list_recordings([folder]), options):
        shift_s = None
        for chunk in _chunks(contents, options):
            first = first or chunk
            check_same_channels(first, chunk, in_order=True)
            if shift_s is None:
                shift_s = next_s - chunk.time[0]
            time = chunk.time + shift_s
            next_s = time[-1] + 1 / chunk.info.rate_hz
            notes = tuple(f"in {chunk.name}, {note}" for note in chunk.notes)
            yield replace(chunk, info=first.info, time=time, name=str(folder), notes=notes)


def _chunks(contents: Contents, options: ReadOptions) -> Iterator[Recording]:
    _check_chosen(contents)
    classes = tuple(contents.cues.by_class) if contents.cues else ()
    skipped = contents.cues.skipped if contents.cues else ()
    by_span = contents.cues.labels if contents.cues else None
    with damage_reported(" or ".join(source.name for source in contents.sources)):
        joined = Joined(contents.chosen, options, contents.cues)
        info, blocks = _describe(contents, joined, options)
        told: set[str] = set()
        block: Block | None = next(blocks)
        while block is not None:
            following = next(blocks, None)  # reading ahead puts the closing notes into the last chunk
            notes = tuple(note for note in contents.notes() if note not in told)
            told.update(notes)
            emg, targets = _split(contents.name, joined.columns, block)
            cues, angles, moments = targets["cue"], targets["angle"], targets["moment"]
            grasps = _take_grasps(cues)
            labels = None if by_span is None else by_span[block.values[:, -1].astype(int)]
            name = contents.name
            yield Recording(info, block.time, emg, cues, angles, moments, name, notes, classes, grasps, labels, skipped)
            block = following


def _take_grasps(cues: dict[str, Array]) -> Names | None:
    """Turn the cues of grasps into that of `grip`, and give their names."""
    grasps = grasp_names(cues)
    for grasp in in_order(cues):
        effort = cues.pop(grasp)
        cues["grip"] = np.where(effort > 0, effort, cues.get("grip", 0 * effort))
    return grasps


def _check_exercises(groups: Sequence[Contents], options: ReadOptions) -> None:
    """Some of Ninapro's databases number the classes afresh in each exercise, so a bare number would join two."""
    if options.classes is None or options.all_classes:
        return
    class_map = parse_class_map(options.classes)
    first_in: dict[str, int] = {}
    for contents in groups:
        exercise = contents.sources[0].exercise
        if not (exercise and contents.cues):
            continue
        for name in contents.cues.by_class:
            bare = name in class_map and class_key(in_exercise(name, exercise)) not in class_map
            if bare and first_in.setdefault(name, exercise) != exercise:
                raise InputError(
                    f"Class {name} is one movement in Ninapro's exercise {first_in[name]}, and another in {exercise}. "
                    f"Say which in --classes, as in {in_exercise(name, exercise)}=flexion."
                )


def _check_chosen(contents: Contents) -> None:
    if not contents.has_emg:
        unused = [choice.column.name for choice in contents.unused]
        others = f" (it has {', '.join(unused[:12])})" if unused else ""
        raise InputError(
            f"{contents.name} has no column that looks like EMG{others}. Choose with --channels; "
            "or, if it holds angles or moments, give it after its EMG file."
        )
    class_column = contents.cues.classes.column if contents.cues else None
    used = [*contents.chosen, class_column] if class_column else contents.chosen
    for source in contents.sources[1:]:
        if not any(choice.source is source for choice in used) and not source.annotations():
            raise InputError(
                f"{source.name} has no EMG, angles, moments or cues to join. Name a column, as in --channels "
                "angle_flexion=COLUMN; for markers, first compute angles with `myotwin kinematics`."
            )


def _describe(contents: Contents, joined: Joined, options: ReadOptions) -> tuple[EmgInfo, Iterator[Block]]:
    """The EMG's description, which may take a look at the first blocks; and all the blocks."""
    places = [place for place, column in enumerate(joined.columns) if column.kind == "emg"]
    names = tuple(joined.columns[place].name for place in places)
    units = tuple(joined.columns[place].unit for place in places)
    try:
        info = EmgInfo(joined.rate_hz, names, units)
    except InputError as error:
        raise InputError(f"{contents.name}: {error}") from None
    blocks = iter(joined)
    envelopes = contents.sources[0].envelopes if options.envelopes is None else options.envelopes
    if envelopes is not None:
        return replace(info, envelopes=envelopes), blocks
    wanted = min(int(ENVELOPES_JUDGED_S * info.rate_hz), limits.block_rows(len(places)))
    ahead: list[Block] = []
    while sum(len(block.time) for block in ahead) < wanted and (block := next(blocks, None)):
        ahead.append(block)
    start = np.concatenate([block.values[:wanted, places] for block in ahead])
    recognised = are_envelopes(start[:wanted], info.rate_hz)
    if recognised:
        contents.sources[0].notes.append(ENVELOPES_NOTE)
    return replace(info, envelopes=recognised), chain(_drained(ahead), blocks)


def _drained(blocks: list[Block]) -> Iterator[Block]:
    while blocks:
        yield blocks.pop(0)


def _split(name: str, columns: list[Column], block: Block) -> tuple[Array, dict[str, dict[str, Array]]]:
    """A block's EMG, and its targets by kind and DOF."""
    targets: dict[str, dict[str, Array]] = {"cue": {}, "angle": {}, "moment": {}}
    for column, values in zip(columns, block.values.T, strict=True):
        if column.kind in targets:
            targets[column.kind][column.name.partition("_")[2]] = values.copy()
        if column.kind == "cue" and (outside := np.flatnonzero(np.abs(values) > 1.001)).size:
            raise InputError(
                f"{name}: {column.name} is {values[outside[0]]:g} at {block.time[outside[0]]:g} s, outside -1 to 1. "
                f"A cue is direction times share of maximal effort; for percent, name it '{column.name} (%)'."
            )
    is_emg = [column.kind == "emg" for column in columns]
    return np.ascontiguousarray(block.values[:, is_emg]), targets
