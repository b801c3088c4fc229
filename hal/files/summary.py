"""What a file holds, measured in one pass, each channel at its own rate."""

from pathlib import Path
from typing import Any

import numpy as np

from hal.emg import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, EmgInfo
from hal.errors import InputError
from hal.files import labels
from hal.files.joining import by_track, leader
from hal.files.opening import damage_reported
from hal.files.options import ReadOptions
from hal.files.reading import AS_STATED, notes_of, open_sources
from hal.files.selection import offered, select
from hal.files.signals import Signals
from hal.health import assess

_HEALTH_S = 60.0
_HEALTH_VALUES = 2**23


def summarise(path: Path | str, options: ReadOptions = AS_STATED) -> dict[str, Any]:
    """The plain values that `myotwin info --json` prints; docs/data.md lists them."""
    sources = open_sources(path, options)
    columns, chosen = offered(sources), select(sources, options.channels)
    numbers = {(choice.track, choice.number): number for number, choice in enumerate(columns)}
    measured = chosen or [choice for choice in columns if choice.column.unit != labels.TEXT][:1]
    if not measured:
        raise InputError(f"{path} has no column of numbers beside its times.")
    described: dict[int, dict[str, Any]] = {}
    with damage_reported(path):
        streams = by_track(measured, options)
        extents = {stream: _measure(stream, [described.setdefault(p, {}) for p in own]) for stream, own in streams}
    listed: dict[str, list[dict[str, Any]]] = {"emg": [], "targets": [], "other": []}
    for place, (_, track, number, column) in enumerate(chosen):
        listed["emg" if column.kind == "emg" else "targets"].append(
            {"number": numbers[track, number], **described[place]}
        )
    taken = {numbers[choice.track, choice.number] for choice in chosen}
    for number, (_, track, _, column) in enumerate(columns):
        if number not in taken and column.kind != "marker":
            listed["other"].append(
                {"number": number, "name": column.name, "unit": column.unit, "rate_hz": track.rate_hz}
            )
    markers = dict.fromkeys(choice.column.name[:-2] for choice in columns if choice.column.kind == "marker")
    head = {"file": str(path), "format": sources[0].format, **extents[leader(list(extents))]}
    return {**head, **listed, "markers": list(markers), "notes": notes_of(sources)}


def _measure(stream: Signals, described: list[dict[str, Any]]) -> dict[str, Any]:
    """Fill in each column's description, and return the stream's extent."""
    width, count, start_s, end_s = len(stream.columns), 0, None, 0.0
    squares, present = np.zeros(width), np.zeros(width)
    low, high = np.full(width, np.nan), np.full(width, np.nan)
    first, wanted = [], int(min(_HEALTH_S * stream.rate_hz, _HEALTH_VALUES / width)) + 1
    for time, values in stream:
        start_s, end_s = float(time[0]) if start_s is None else start_s, float(time[-1])
        squares += np.nansum(values**2, axis=0)
        present += (~np.isnan(values)).sum(axis=0)
        low, high = np.fmin(low, np.fmin.reduce(values, axis=0)), np.fmax(high, np.fmax.reduce(values, axis=0))
        if count < wanted:
            first.append(values[: wanted - count])
        count += len(time)
    for n, (column, stored) in enumerate(zip(stream.columns, stream.stored, strict=True)):
        described[n] |= {"name": column.name, "unit": column.unit, "rate_hz": stream.rate_hz}
        if column.kind == "emg":
            rms = float(np.sqrt(squares[n] / present[n])) if present[n] else None
            described[n] |= {"stored_unit": stored.unit, "rms": rms, "faults": [], "advice": ""}
        else:
            factor, unit = (180 / np.pi, "deg") if column.kind == "angle" else (1.0, column.unit)
            ends = {"min": low[n], "max": high[n]}
            described[n] |= {key: float(factor * end) if present[n] else None for key, end in ends.items()}
            described[n]["unit"] = unit
    emg = [n for n, column in enumerate(stream.columns) if column.kind == "emg"]
    if emg and MIN_RATE_HZ <= round(stream.rate_hz) <= MAX_RATE_HZ and len(emg) <= MAX_CHANNELS:
        names, units = zip(*(stream.columns[n][:2] for n in emg), strict=True)
        for n, health in zip(
            emg, assess(np.concatenate(first)[:, emg], EmgInfo(stream.rate_hz, names, units)), strict=True
        ):
            described[n] |= {"faults": list(health.faults), "advice": health.advice}
    elif emg:
        raise InputError(
            f"{stream.source.name} has {len(emg)} EMG channels at {stream.rate_hz:g} Hz. The limits are {MAX_CHANNELS} "
            f"channels and {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz: check the rate, and that time is in seconds."
        )
    # Gaps count towards the duration, and rounded times do not shorten it.
    span_s = end_s - (start_s or 0.0) + 1 / stream.rate_hz
    duration_s = span_s if span_s * stream.rate_hz > count + 0.9 else count / stream.rate_hz
    health_s = min(count, wanted) / stream.rate_hz
    return {
        "rate_hz": stream.rate_hz,
        "duration_s": duration_s,
        "start_s": start_s,
        "samples": count,
        "health_s": health_s,
    }
