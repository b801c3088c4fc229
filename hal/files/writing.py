"""Exports: a recording, or any file that can be read, in the format that a name's ending asks for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.errors import InputError, unknown
from hal.files.columns.joining import Joined
from hal.files.columns.selection import Choice
from hal.files.contents import Contents
from hal.files.folders import list_recordings
from hal.files.formats import edf_export, matlab, npz, opensim, table
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.opening import damage_reported
from hal.files.options import AS_STATED, ReadOptions
from hal.files.output import check_free, replacing
from hal.files.reading import read
from hal.files.tracks.signals import INSIDE_UNITS
from hal.files.tracks.source import Block, Export, Track
from hal.files.trials import ONLY_FOR_SCORE
from hal.files.untrusted import limits
from hal.recording import Recording, cued_grasps

_TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_WRITERS: dict[str, Callable[[Export, Path], None]] = {
    ".sto": opensim.write_storage,
    ".mot": opensim.write_storage,
    ".mat": matlab.write,
    ".npz": npz.write,
    ".edf": edf_export.write,
    ".bdf": edf_export.write,
}


def write(recording: Recording, path: Path | str, overwrite: bool = False) -> None:
    """Export a recording, in mV and degrees.

    Args:
        recording: What to export.
        path: Ends in .csv or .tsv (either also with .gz), .sto, .mot, .mat, .npz, .edf or .bdf.
        overwrite: Whether to replace a file that is there.

    Raises:
        InputError: The path is taken or cannot be written, or the format cannot hold the recording.
    """
    if len(recording.time) < 2:
        raise InputError(f"{recording.name} has fewer than two samples, too few to export.")
    info = recording.info
    columns = [Column(name, unit, "emg") for name, unit in zip(info.names, info.units, strict=True)]
    series: list[Array] = []
    for kind, targets in (("cue", recording.cues), ("angle", recording.angles), ("moment", recording.moments)):
        columns += [labels.parse(f"{kind}_{dof}", INSIDE_UNITS[kind]) for dof in targets]
        series += targets.values()
    for grasp in cued_grasps([recording]):
        columns.append(labels.parse(f"cue_{grasp}", INSIDE_UNITS["cue"]))
        series.append(recording.cues["grip"] * (recording.grasps == grasp) + 0.0)

    def blocks() -> Iterator[Block]:
        step = limits.block_rows(len(columns))
        for start in range(0, len(recording.time), step):
            rows = slice(start, start + step)
            values = np.column_stack([recording.emg[rows], *(target[rows] for target in series)])
            yield Block(recording.time[rows], values)

    _write(columns, info.rate_hz, blocks, Path(path), overwrite)


def convert(
    source: Path | str,
    target: Path | str,
    options: ReadOptions = AS_STATED,
    everything: bool = False,
    overwrite: bool = False,
) -> list[str]:
    """Export a file's EMG and targets, in flat memory where the format allows.

    Args:
        source: A file in any format that myotwin reads. A folder gives its files end to end.
        target: The file to write; see `write`.
        options: What the file does not say.
        everything: Whether to keep the other columns too. A file without EMG always keeps them.
        overwrite: Whether to replace a file that is there.

    Returns:
        The reader's notes, and one on the columns that were left out.

    Raises:
        InputError: The source cannot be read, or the target cannot be written.
    """
    if options.all_classes:
        raise InputError(ONLY_FOR_SCORE)
    _ending(Path(target))
    check_free(target, overwrite, (*list_recordings([source]), *options.join))
    if Path(source).is_dir():
        if everything:
            raise InputError(f"{source} is a folder, and --all goes with one file. Leave it out, or give a file.")
        recording = read(source, options)
        write(recording, target, overwrite)
        return list(recording.notes)

    contents = Contents.open(source, options)
    chosen = contents.chosen
    others = [choice for choice in contents.unused if choice.column.unit != labels.TEXT]
    if everything or not (options.channels or contents.has_emg):
        names = {choice.column.name for choice in chosen}
        chosen = chosen + _with_samples([_as_extra(choice) for choice in others if choice.column.name not in names])
        others = []
    if not chosen:
        raise InputError(f"{source} has no column of numbers to export.")

    def blocks() -> Iterator[Block]:
        with damage_reported(source):
            yield from Joined(chosen, options, contents.cues)

    with damage_reported(source):
        joined = Joined(chosen, options, contents.cues)
    _write(joined.columns, joined.rate_hz, blocks, Path(target), overwrite)
    notes = contents.notes()
    if others:
        listed = labels.listing((choice.column.name for choice in others), 4)
        notes.append(f"left out: {listed} ({len(others)} in all); --all keeps them")
    return notes


def check_table(path: Path, overwrite: bool, inputs: Iterable[Path | str | None]) -> None:
    """As `check_free`, for a plain table: its name must not promise another format.

    Args:
        path: Where the table is to go.
        overwrite: Whether a file that is there may be replaced.
        inputs: Files that must not be replaced in any case.

    Raises:
        InputError: The path has another format's ending, is taken, or cannot be written.
    """
    if path.suffix.lower() in (*_WRITERS, ".h5", ".json", ".npy", ".xls", ".xlsx"):
        raise InputError(
            f"{path} would hold CSV, despite its name. End it in .csv; `myotwin convert` makes the others."
        )
    check_free(path, overwrite, inputs)


def _as_extra(choice: Choice) -> Choice:
    """A target that was not chosen is exported as it stands."""
    if choice.column.kind not in labels.TARGETS:
        return choice
    return choice._replace(column=choice.column._replace(kind="other"))


def _with_samples(choices: list[Choice]) -> list[Choice]:
    """Some sensors are listed in a file, and never deliver."""
    usable: dict[Track, bool] = {}
    for source, track, number, column in choices:
        if track not in usable:
            with damage_reported(source.name):
                usable[track] = any(map(len, track.blocks([*track.numbers_of("time"), number])))
        if not usable[track]:
            source.notes.append(f"{column.name} has no samples and was left out")
    return [choice for choice in choices if usable[choice.track]]


def _ending(path: Path) -> str:
    for ending in (*_TABLES, *_WRITERS):
        if path.name.lower().endswith(ending):
            return ending
    raise unknown("export format", path.suffix, (*_TABLES, *_WRITERS))


def _write(
    columns: Sequence[Column], rate_hz: float, blocks: Callable[[], Iterable[Block]], path: Path, overwrite: bool
) -> None:
    for column in columns:
        if column.kind == "emg" and (labels.kind_of(column.name) != "emg" or not labels.tidy(column.name)):
            raise InputError(f"An EMG channel named {column.name!r} would not read back as EMG. Rename it.")
    angles = np.array([False, *(column.kind == "angle" for column in columns)])

    def rows() -> Iterator[Array]:
        for block in blocks():
            values = np.column_stack(block)
            values[:, angles] = _degrees(values[:, angles])
            yield values

    named = [_as_exported(column) for column in columns]
    ending = _ending(path)
    if ending in _TABLES:
        with table.table_writer(path, ["time", *map(labels.label, named)], overwrite) as writer:
            for values in rows():
                writer.write(values)
    else:
        with replacing(path, overwrite) as partial:
            _WRITERS[ending](Export(named, float(rate_hz), rows), partial)


def _as_exported(column: Column) -> Column:
    unit = "deg" if column.kind == "angle" else column.unit
    name = labels.tidy(column.name)
    doubtful = sensors.is_surely_other(name) or sensors.may_be_other(name) or sensors.is_spare_input(name)
    return Column(name, unit, column.kind, reason=labels.DECLARED if doubtful and column.kind == "emg" else "")


def _degrees(radians: Array) -> Array:
    """Degrees, rounded where that loses nothing: 30 stays 30, not 29.999999999999996."""
    exact = radians / labels.RADIANS["deg"]
    rounded = exact.round(9)
    return np.where(rounded * labels.RADIANS["deg"] == radians, rounded, exact)
