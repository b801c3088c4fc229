"""Named arrays, as .mat and .npz files hold them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files import labels, limits, sensors
from hal.files.formats.otb import muscle_name
from hal.files.labels import Column
from hal.files.options import ReadOptions
from hal.files.source import EXPORT_VERSION, Export, Source, Track, check_version, given_columns

Variables = Mapping[str, np.ndarray | list[str]]

_RATES = (
    *("ratehz", "rate", "fs", "fsamp", "srate", "sfreq", "sf"),
    *("samplerate", "samplingrate", "samplingfrequency", "frequency", "freq"),
)
_NAMES = ("names", "labels", "channels", "channelnames", "chnames", "columns", "muscles")


def read(name: str, kind: str, variables: Variables, options: ReadOptions) -> Source:
    """The EMG is the array called so, or else the only matrix, or else every vector; see docs/formats.md."""
    texts = {_key(key): value for key, value in variables.items() if isinstance(value, list)}
    numbers = {key: value for key, value in variables.items() if isinstance(value, np.ndarray)}
    scalars = {_key(key): float(value.item()) for key, value in numbers.items() if value.size == 1}
    check_version(name, scalars.get("myotwin", 0))
    rate_hz = next((scalars[key] for key in _RATES if key in scalars), None)
    series = {key: np.squeeze(value) for key, value in numbers.items() if value.size > 1}
    series = {key: value.reshape(len(value), -1) for key, value in series.items() if value.ndim <= 2}
    if not series:
        raise InputError(f"{name} holds no vector or matrix of numbers. Save the EMG as a matrix named emg.")
    times = [key for key, value in series.items() if labels.parse(key).kind == "time" and value.shape[1] == 1]
    matrices = [key for key, value in series.items() if value.shape[1] > 1]
    main = [key for key in series if _key(key) == "emg"] or [key for key in matrices if "emg" in _key(key)]
    main = (main or [key for key in matrices if _key(key) in ("data", "signal", "signals") or len(matrices) == 1])[:1]
    length = max(series[(times or main or [max(series, key=lambda key: max(series[key].shape))])[0]].shape)
    columns: list[Column] = []
    parts, notes = [], []
    for key, value in series.items():
        if length not in value.shape:
            notes.append(f"{key} has shape {value.shape}, beside {length} samples, and was left out")
            continue
        parts.append(value if len(value) == length else value.T)
        limits.check_columns(name, len(columns) + parts[-1].shape[1])
        if key in main and options.columns:
            columns += given_columns(name, parts[-1].shape[1], options)
        elif key in main and len(texts.get("description", ())) == parts[-1].shape[1] and "samplingfrequency" in scalars:
            kind = "OT BioLab export"
            columns += _described_columns(texts["description"])
        else:
            columns += _columns(key, parts[-1].shape[1], texts, key in main, not main and not matrices)
    return Source(name, kind, [Track(columns, _blocks(parts), rate_hz)], notes)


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


def _columns(key: str, count: int, texts: Mapping[str, list[str]], is_main: bool, alone: bool) -> list[Column]:
    def listed(own: str, general: Sequence[str]) -> list[str]:
        found = (texts.get(option, []) for option in (_key(key) + own, *(general if is_main or alone else ())))
        return next((given for given in found if len(given) == count or (own == "units" and len(given) == 1)), [])

    names, units = listed("names", _NAMES if is_main else ()), listed("units", ("units", "unit")) or [""]
    units = units * count if len(units) == 1 else units
    if names and _key(key) + "names" in texts:
        kind: labels.Kind = "emg" if is_main and _key(key) != "other" else "other"
        return [Column(labels.tidy(name), labels.tidy(unit), kind) for name, unit in zip(names, units, strict=True)]
    stem, own_unit = labels.split_unit(key)
    if count == 1 and not names and labels.kind_of(stem) != "emg":
        return [labels.parse(key)]
    names = names or ([stem] if count == 1 else [f"{'emg' if is_main else stem}{n + 1}" for n in range(count)])
    columns = [labels.parse(name, own_unit or unit) for name, unit in zip(names, units, strict=True)]
    return [c if is_main or (alone and not sensors.is_other_sensor(key)) else Column(c.name, c.unit) for c in columns]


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


def _blocks(parts: list[np.ndarray]) -> Callable[[Sequence[int]], Iterator[Array]]:
    def blocks(wanted: Sequence[int]) -> Iterator[Array]:
        step = limits.block_rows(sum(part.shape[1] for part in parts))
        for start in range(0, len(parts[0]), step):
            with np.errstate(invalid="ignore", over="ignore"):  # a damaged file may hold signalling NaNs
                block = np.hstack([part[start : start + step].astype(float) for part in parts])
            yield block[:, list(wanted)]

    return blocks
