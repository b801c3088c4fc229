"""The sidecars of a BIDS recording: its channels' types and units, its rate, and its events."""

import csv
import json
from dataclasses import replace
from math import isfinite
from pathlib import Path

from hal.errors import InputError
from hal.files.naming import labels
from hal.files.naming.labels import Column
from hal.files.text.grid import to_number
from hal.files.tracks.source import Annotation, Source, Track
from hal.files.untrusted import limits

_MAX_BYTES = 2**23
_LEVELS = 4  # a sidecar may be shared: by a session, a subject, or the whole data set

Row = dict[str, str]


def with_sidecars(source: Source, path: Path) -> Source:
    """The same file, with what the sidecars say of it, if it is named as in `sub-01_task-grip_emg.edf`."""
    if not path.name.startswith("sub-") or "_" not in path.stem:
        return source
    suffix = path.stem.rpartition("_")[2]
    channels, events, description = (_find(path, name) for name in ("channels.tsv", "events.tsv", f"{suffix}.json"))
    if not (channels or events or description):
        return source
    source = replace(source, format=f"{source.format} with BIDS sidecars")
    if channels:
        source = _with_channels(source, _rows(channels, "name"))
    if description:
        source = _with_rate(source, description)
    if events:
        source = replace(source, annotations=lambda: _annotations(_rows(events, "onset")))
    return source


def _find(path: Path, ending: str) -> Path | None:
    """The nearest sidecar whose entities, such as `task-grip`, the recording all has."""
    entities = set(path.stem.split("_")[:-1])
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = []
        for sidecar in folder.glob(f"*{ending}"):
            *own, last = sidecar.name.split("_")
            if last == ending and entities.issuperset(own) and sidecar.is_file():
                fitting.append(sidecar)
        if fitting:
            return max(fitting, key=lambda sidecar: len(sidecar.name))
        if not (folder.name in ("emg", "eeg") or folder.name.startswith(("ses-", "sub-"))):
            break
    return None


def _text(path: Path) -> str:
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is larger than {_MAX_BYTES >> 20} MiB, the limit for a sidecar.")
    data = path.read_bytes()
    return data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else labels.from_bytes(data).lstrip("\ufeff")


def _rows(path: Path, required: str) -> list[Row]:
    """A table's rows, without the cells that say `n/a`."""
    try:
        header, *rows = list(csv.reader(filter(str.strip, _text(path).splitlines()), delimiter="\t")) or [[]]
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Correct it, or move it away.") from error
    keys = [key.strip().lower() for key in header]
    if required not in keys:
        raise InputError(f"{path} has no column {required!r}, which BIDS requires, or no tabs. Correct it.")
    if len(rows) > limits.MAX_CLASS_CHANGES:
        raise InputError(f"{path} has more than {limits.MAX_CLASS_CHANGES} rows, which is the limit.")
    cells = (zip(keys, map(labels.tidy, row), strict=False) for row in rows)
    return [{key: cell for key, cell in row if cell not in ("", "n/a")} for row in cells]


def _with_channels(source: Source, rows: list[Row]) -> Source:
    by_name = {row.get("name", ""): row for row in rows}
    tracks: list[Track] = []
    for track in source.tracks:
        columns = [_described(source, column, by_name.get(column.name)) for column in track.columns]
        unlisted = [column.name for column in columns if column.kind == "emg" and column.name not in by_name]
        if unlisted:
            source.notes.append(f"its channels.tsv does not list {labels.listing(unlisted)}")
        tracks.append(replace(track, columns=columns, guessed=track.guessed and bool(unlisted)))
    muscles = {row["target_muscle"]: name for name, row in by_name.items() if "target_muscle" in row}
    if muscles and len(muscles) == sum("target_muscle" in row for row in rows) <= 16:
        renaming = ",".join(f"{muscle}={name}" for muscle, name in muscles.items())
        source.notes.append(f"to name the channels after their target muscles, pass --channels {renaming!r}")
    return replace(source, tracks=tracks)


def _described(source: Source, column: Column, row: Row | None) -> Column:
    if row is None or column.kind not in ("emg", "other") or column.unit == labels.TEXT:
        return column
    unit = row.get("units", "")
    stored, stated = (labels.VOLTS.get(labels.unit_key(name)) for name in (column.unit, unit))
    if stored and stated and stored != stated:
        source.notes.append(f"its channels.tsv says {unit} where the file says {column.unit}, which was used")
    column = column._replace(unit=column.unit or unit)
    kind = row.get("type", "").upper()
    if kind and kind != "EMG":
        return column.left_out(f"of type {kind[:20]}")
    if row.get("status", "").lower() == "bad":
        return column.left_out("marked bad in channels.tsv")
    return column._replace(kind="emg") if kind else column


def _with_rate(source: Source, path: Path) -> Source:
    """EDF rounds the length of a record, so the sidecar's rate is the more exact one where the two agree."""
    try:
        rate_hz = to_number(str(json.loads(_text(path)).get("SamplingFrequency")))
    except InputError:
        raise
    except (ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a JSON object ({error!s:.100}). Correct it, or move it away.") from error
    if not 0 < rate_hz < 1e9:
        return source
    close = [track for track in source.tracks if abs((track.rate_hz or rate_hz) / rate_hz - 1) < 0.001]
    if not close:
        source.notes.append(f"{path.name} states {rate_hz:g} Hz, unlike the file itself, whose rate was used")
    tracks = [replace(track, rate_hz=rate_hz) if track in close else track for track in source.tracks]
    return replace(source, tracks=tracks)


def _annotations(rows: list[Row]) -> list[Annotation]:
    found = []
    for row in rows:
        onset_s, duration_s = (to_number(row.get(key, "")) for key in ("onset", "duration"))
        text = row.get("trial_type") or row.get("value")
        if text and isfinite(onset_s):
            found.append(Annotation(onset_s, duration_s if isfinite(duration_s) else 0.0, text))
    return found
