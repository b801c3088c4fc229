"""Named arrays, as .mat and .npz files hold them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hal.errors import InputError
from hal.files.formats import biopatrec
from hal.files.formats.otb import muscle_name
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.tracks.memory import Variables, array_track
from hal.files.tracks.source import EXPORT_VERSION, Export, Source, check_version, given_columns
from hal.files.untrusted import limits

_RATES = (
    *("ratehz", "rate", "fs", "fsamp", "srate", "sfreq", "sf"),
    *("samplerate", "samplingrate", "samplingfrequency", "frequency", "freq"),
)
_NAMES = ("names", "labels", "channels", "channelnames", "chnames", "columns", "muscles")
_NINAPRO_HZ = {10: 100.0}
"""By the number of channels. The first database has ten; the others state their rate, or have 2000 Hz."""
_FEWEST_SAMPLES = 100


def read(name: str, kind: str, variables: Variables, options: ReadOptions) -> Source:
    """The EMG is the array called so, or else the only matrix, or else every vector; see docs/formats.md."""
    texts = {_key(key): value for key, value in variables.items() if isinstance(value, list)}
    numbers = {key: value for key, value in variables.items() if isinstance(value, np.ndarray)}
    scalars = {_key(key): float(value.item()) for key, value in numbers.items() if value.size == 1}
    check_version(name, scalars.get("myotwin", 0))
    if biopatrec.is_session(variables):
        return biopatrec.read(name, variables, options)

    notes: list[str] = []
    series = _series(name, numbers, notes)
    matrices = [key for key, value in series.items() if value.shape[1] > 1]
    main = _main_variable(series, matrices)
    length = _length(series, main)
    columns: list[Column] = []
    parts = []
    for key, value in series.items():
        part = _along_samples(key, value, length, notes)
        if part is None:
            continue
        count = part.shape[1]
        limits.check_columns(name, len(columns) + count)
        parts.append(part)
        if key == main and options.columns:
            columns += given_columns(name, count, options)
        elif key == main and len(texts.get("description", ())) == count and "samplingfrequency" in scalars:
            kind = "OT BioLab export"
            columns += _described_columns(texts["description"])
        else:
            columns += _columns(key, count, texts, key == main, alone=not main and not matrices)

    words: dict[int, list[str]] = {}
    for key, text in variables.items():
        if isinstance(text, list) and len(text) == length and len(text) > len(columns):
            words[len(columns)] = text
            columns.append(Column(labels.tidy(key), labels.TEXT))
            parts.append(np.full((length, 1), np.nan))

    rate_hz = next((scalars[key] for key in _RATES if key in scalars), None)
    track = array_track(columns, parts, rate_hz, words)
    track = replace(track, guessed="myotwin" not in scalars and kind != "OT BioLab export")
    has_stimulus = bool({"restimulus", "stimulus"} & series.keys())
    if main and has_stimulus and {"repetition", "rerepetition"} & series.keys():
        kind = "Ninapro file"
        if not (rate_hz or options.rate_hz or track.numbers_of("time")):
            track = replace(track, nominal_hz=_NINAPRO_HZ.get(min(series[main].shape), 2000.0))
            notes.append(f"it states no rate, so Ninapro's {track.nominal_hz:g} Hz was assumed; --rate gives another")
    return Source(name, kind, [track], notes, exercise=_exercise(name, scalars) if has_stimulus else None)


def _exercise(name: str, scalars: Mapping[str, float]) -> int:
    """The file's name wins, since some of Ninapro's files state another's number."""
    if named := re.search(r"_E([0-9]{1,2})(?![0-9])", Path(name).name):
        return int(named[1])
    stated = scalars.get("exercise", 0.0)
    return int(stated) if 0 < stated < 100 else 0


def gather(export: Export) -> dict[str, Any]:
    """The variables that we write."""
    blocks, size = [], 0
    for rows in export.rows():
        blocks.append(rows)
        size += rows.nbytes
        limits.check_memory("The export", size)
    table = np.concatenate(blocks)
    variables: dict[str, Any] = {"myotwin": EXPORT_VERSION, "rate_hz": export.rate_hz, "time": table[:, 0]}
    matrices: dict[str, list[int]] = {}
    for place, column in enumerate(export.columns):
        if column.kind in labels.TARGETS:
            variables[column.name] = table[:, place + 1]
        else:
            matrices.setdefault("emg" if column.kind == "emg" else "other", []).append(place)
    for key, places in matrices.items():
        variables[key] = table[:, 1:][:, places]
        variables[f"{key}_names"] = [export.columns[place].name for place in places]
        variables[f"{key}_units"] = [labels.marked_unit(export.columns[place]) for place in places]
    return variables


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def _series(name: str, numbers: Mapping[str, np.ndarray], notes: list[str]) -> dict[str, np.ndarray]:
    """The vectors and matrices, all with two axes."""
    series = {}
    for key, value in numbers.items():
        squeezed = np.squeeze(value)
        if squeezed.ndim > 2 and "emg" in _key(key):
            raise InputError(
                f"{name}: {key} has shape {squeezed.shape}, and it is not clear which axis is which. "
                "Save each trial as a matrix of samples by channels, in a file of its own."
            )
        if squeezed.ndim > 2:
            notes.append(f"{key} has shape {squeezed.shape}, more than two axes, and was left out")
        elif squeezed.size > 1:
            series[key] = squeezed.reshape(len(squeezed), -1)
    largest = max((value.size for value in series.values()), default=0)
    if not series or (notes and largest < _FEWEST_SAMPLES):
        found = f" ({notes[0]})" if notes else ""
        raise InputError(f"{name} holds no vector or matrix of samples{found}. Save the EMG as a matrix named emg.")
    return series


def _main_variable(series: Mapping[str, np.ndarray], matrices: Sequence[str]) -> str | None:
    """The one that holds the EMG, unless each channel is a vector of its own."""
    candidates = [key for key in series if _key(key) == "emg"]
    candidates += [key for key in matrices if "emg" in _key(key)]
    candidates += [key for key in matrices if _key(key) in ("data", "signal", "signals") or len(matrices) == 1]
    return candidates[0] if candidates else None


def _length(series: Mapping[str, np.ndarray], main: str | None) -> int:
    """The number of samples: that of the times, or else of the EMG, or else of the longest variable."""
    times = [key for key, value in series.items() if labels.parse(key).kind == "time" and value.shape[1] == 1]
    if times or main:
        return int(max(series[times[0] if times else str(main)].shape))
    return int(max(max(value.shape) for value in series.values()))


def _along_samples(key: str, value: np.ndarray, length: int, notes: list[str]) -> np.ndarray | None:
    """A variable as samples by columns. Labels may be a few samples short or long, as some of Ninapro's are."""
    if length in value.shape:
        return value if len(value) == length else value.T
    excess = len(value) - length
    if value.shape[1] == 1 and sensors.may_be_other(key) and abs(excess) <= max(2, length // 1000) < length // 10:
        notes.append(f"{key} has {len(value)} samples, beside {length}; they were aligned at the start")
        return np.vstack([value[:length], np.full((max(0, -excess), 1), np.nan)])
    notes.append(f"{key} has shape {value.shape}, beside {length} samples, and was left out")
    return None


def _columns(key: str, count: int, texts: Mapping[str, list[str]], is_main: bool, alone: bool) -> list[Column]:
    """The columns of one variable. `alone` says that the file has only vectors, so each may be a channel."""
    own_names, own_units = _key(key) + "names", _key(key) + "units"
    names = _listed(texts, (own_names, *_NAMES) if is_main else (own_names,), (count,))
    units = _listed(texts, (own_units, "units", "unit") if is_main or alone else (own_units,), (count, 1)) or [""]
    if len(units) == 1:
        units = units * count
    if names and own_names in texts:
        kind: labels.Kind = "emg" if is_main and _key(key) != "other" else "other"
        return [Column(labels.tidy(name), labels.tidy(unit), kind) for name, unit in zip(names, units, strict=True)]

    stem, key_unit = labels.split_unit(key)
    if count == 1 and not names and labels.kind_of(stem) != "emg":
        return [labels.parse(key)]
    made_up = count > 1 and not names
    if made_up:
        names = [f"{'emg' if is_main else stem}{number + 1}" for number in range(count)]
    columns = [labels.parse(name, key_unit or unit) for name, unit in zip(names or [stem], units, strict=True)]
    if not is_main and (not alone or sensors.is_other_sensor(key)):
        return [Column(column.name, column.unit) for column in columns]
    if made_up and "emg" not in _key(key):
        return [column._replace(reason=labels.UNNAMED) for column in columns]
    return columns


def _listed(texts: Mapping[str, list[str]], keys: Sequence[str], lengths: Sequence[int]) -> list[str]:
    """The first of these lists of texts that has a fitting length."""
    return next((texts[key] for key in keys if len(texts.get(key, ())) in lengths), [])


def _described_columns(descriptions: list[str]) -> list[Column]:
    """OT BioLab writes `Muscle - input - grid (1)[uV]`. Its auxiliary inputs are in V."""
    columns = []
    for description in descriptions:
        text, _, unit = labels.tidy(description).removesuffix("]").rpartition("[")
        if labels.unit_key(unit) in ("uv", "mv") and not sensors.is_other_sensor(text):
            columns.append(Column(muscle_name(text.partition(" - ")[0] if " - " in text else ""), unit, "emg"))
        else:
            columns.append(Column(text.strip() or unit, unit.strip() if text else ""))
    return sensors.distinct(columns)
