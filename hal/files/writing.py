"""Exports: a recording, or any file that can be read, in the format that a name's ending asks for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hal.emg import Array
from hal.errors import InputError, unknown
from hal.files import labels, limits
from hal.files.formats import edf_export, matlab, npz, opensim, table
from hal.files.joining import Joined
from hal.files.labels import Column
from hal.files.opening import damage_reported
from hal.files.options import ReadOptions
from hal.files.output import check_free, replacing
from hal.files.reading import AS_STATED, notes_of, open_sources
from hal.files.selection import Choice, offered, select
from hal.files.source import Block, Export, Track
from hal.recording import Recording

_TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_WRITERS: dict[str, Callable[[Export, Path], None]] = {
    ".sto": opensim.write_storage,
    ".mot": opensim.write_storage,
    ".mat": matlab.write,
    ".npz": npz.write,
    ".edf": edf_export.write,
    ".bdf": edf_export.write,
}
_UNITS = {"cue": "", "angle": "rad", "moment": "Nm"}


def write(recording: Recording, path: Path | str, overwrite: bool = False) -> None:
    """Save as .csv, .tsv (either also with .gz), .sto, .mot, .mat, .npz, .edf or .bdf."""
    if len(recording.time) < 2:
        raise InputError(f"{recording.name} has fewer than two samples, too few to export.")
    info = recording.info
    columns = [Column(name, unit, "emg") for name, unit in zip(info.names, info.units, strict=True)]
    series: list[Array] = []
    for kind, targets in (("cue", recording.cues), ("angle", recording.angles), ("moment", recording.moments)):
        columns += [labels.parse(f"{kind}_{dof}", _UNITS[kind]) for dof in targets]
        series += targets.values()

    def blocks() -> Iterator[Block]:
        step = limits.block_rows(len(columns))
        for rows in (slice(start, start + step) for start in range(0, len(recording.time), step)):
            yield Block(recording.time[rows], np.column_stack([recording.emg[rows], *(one[rows] for one in series)]))

    _write(columns, info.rate_hz, blocks, Path(path), overwrite)


def convert(
    source: Path | str,
    target: Path | str,
    options: ReadOptions = AS_STATED,
    everything: bool = False,
    overwrite: bool = False,
) -> list[str]:
    """Export a file's EMG and targets, or with `everything` or without EMG all its columns. Returns the notes."""
    _ending(Path(target))
    check_free(target, overwrite, (source, *options.join))
    sources = open_sources(source, options)
    chosen = select(sources, options.channels)
    taken = {(choice.track, choice.number) for choice in chosen}
    others = [choice for choice in offered(sources) if (choice.track, choice.number) not in taken]
    others = [choice for choice in others if choice.column.unit != labels.TEXT]
    if everything or not (options.channels or any(choice.column.kind == "emg" for choice in chosen)):
        names = {choice.column.name for choice in chosen}
        chosen, others = chosen + _with_samples([c for c in others if c.column.name not in names]), []
    if not chosen:
        raise InputError(f"{source} has no column of numbers to export.")

    def blocks() -> Iterator[Block]:
        with damage_reported(source):
            yield from Joined(chosen, options)

    with damage_reported(source):
        joined = Joined(chosen, options)
    _write(joined.columns, joined.rate_hz, blocks, Path(target), overwrite)
    listed = ", ".join(choice.column.name for choice in others[:4]) + (" and more" if len(others) > 4 else "")
    return notes_of(sources) + ([f"left out: {listed} ({len(others)} in all); --all keeps them"] if others else [])


def check_table(path: Path, overwrite: bool, inputs: Iterable[Path | str | None]) -> None:
    """As `check_free`, for a plain table: its name must not promise another format."""
    if path.suffix.lower() in (*_WRITERS, ".h5", ".json", ".npy", ".xls", ".xlsx"):
        raise InputError(
            f"{path} would hold CSV, despite its name. End it in .csv; `myotwin convert` makes the others."
        )
    check_free(path, overwrite, inputs)


def _with_samples(choices: list[Choice]) -> list[Choice]:
    """Some sensors are listed in a file, and never deliver."""
    usable: dict[Track, bool] = {}
    for choice in choices:
        if choice.track not in usable:
            with damage_reported(choice.source.name):
                clock = [number for number, column in enumerate(choice.track.columns) if column.kind == "time"]
                usable[choice.track] = any(map(len, choice.track.blocks([*clock, choice.number])))
        if not usable[choice.track]:
            choice.source.notes.append(f"{choice.column.name} has no samples and was left out")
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

    named = [c._replace(name=labels.tidy(c.name), unit="deg" if c.kind == "angle" else c.unit) for c in columns]
    if (ending := _ending(path)) in _TABLES:
        with table.table_writer(path, ["time", *map(labels.label, named)], overwrite) as writer:
            for values in rows():
                writer.write(values)
    else:
        with replacing(path, overwrite) as partial:
            _WRITERS[ending](Export(named, float(rate_hz), rows), partial)


def _degrees(radians: Array) -> Array:
    """Degrees, rounded where that loses nothing: 30 stays 30, not 29.999999999999996."""
    exact = radians / labels.RADIANS["deg"]
    rounded = exact.round(9)
    return np.where(rounded * labels.RADIANS["deg"] == radians, rounded, exact)
