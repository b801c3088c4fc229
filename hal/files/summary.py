"""What a file holds, measured in one pass, each channel at its own rate."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from hal.emg import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, Array, EmgInfo
from hal.errors import InputError
from hal.files.columns.classes import UNLABELLED, ClassCues
from hal.files.columns.joining import by_track, leader, note_overhang
from hal.files.columns.selection import Choice, offered
from hal.files.contents import Contents
from hal.files.folders import list_recordings
from hal.files.naming import labels
from hal.files.naming.cues import describe
from hal.files.opening import damage_reported
from hal.files.options import AS_STATED, ReadOptions
from hal.files.reading import ENVELOPES_NOTE
from hal.files.tracks.signals import Signals
from hal.files.tracks.source import Track
from hal.files.untrusted import limits
from hal.health import assess
from hal.signal.envelopes import are_envelopes

Plain = dict[str, Any]

_HEALTH_S = 60.0
_HEALTH_VALUES = 2**23


def summarise(path: Path | str, options: ReadOptions = AS_STATED) -> Plain:
    """Describe a file: its channels and their health, its targets, classes and unused columns.

    Args:
        path: A file in any format that myotwin reads, or a folder of them.
        options: What the file does not say.

    Returns:
        The plain values that `myotwin info --json` prints; docs/data.md lists them.

    Raises:
        InputError: The file cannot be read as it is. The message names the cure.
    """
    if Path(path).is_dir():
        return _summarise_folder(path, options)
    contents = Contents.open(path, options)
    columns = offered(contents.sources)
    numbers = {choice.place: number for number, choice in enumerate(columns)}
    measured = contents.chosen or [choice for choice in columns if choice.column.unit != labels.TEXT][:1]
    if not measured:
        raise InputError(f"{path} has no column of numbers beside its times.")

    envelopes = contents.sources[0].envelopes if options.envelopes is None else options.envelopes
    described: dict[int, Plain] = {}
    surveys = {}
    with damage_reported(path):
        streams = by_track(measured, options)
        leading = leader([stream for stream, _ in streams])
        for stream, own in streams:
            surveys[stream] = _Survey(stream, envelopes, contents.cues if stream is leading else None)
            described.update(zip(own, surveys[stream].columns, strict=True))
    main = surveys[leading]
    for stream, survey in surveys.items():
        note_overhang(stream, (survey.start_s, survey.end_s), leading, (main.start_s, main.end_s))
        lacking_s = max(0.0, survey.start_s - main.start_s) + max(0.0, main.end_s - survey.end_s)
        if lacking_s > max(0.05, 3 / stream.rate_hz):
            names = labels.listing(column.name for column in stream.columns)
            stream.source.notes.append(f"{names}: missing for {lacking_s:.4g} s at the start or end of the recording")
    if main.envelopes and envelopes is None:
        leading.source.notes.append(ENVELOPES_NOTE)

    listed: dict[str, list[Plain]] = {"emg": [], "targets": [], "other": []}
    for place, choice in enumerate(contents.chosen):
        entry = {"number": numbers[choice.place], **described[place]}
        listed["emg" if choice.column.kind == "emg" else "targets"].append(entry)
    class_column = contents.cues.classes.column if contents.cues else None
    rates_hz = {stream.track: stream.rate_hz for stream in surveys}
    for choice in contents.unused:
        if choice.column.kind != "marker":
            reason = choice.column.reason if choice.column.kind == "other" else ""
            entry = {"number": numbers[choice.place], "name": choice.column.name, "unit": choice.column.unit}
            entry["rate_hz"] = choice.track.rate_hz or _rate_of(choice, rates_hz, options)
            entry["reason"] = "holds the classes" if class_column and class_column.place == choice.place else reason
            listed["other"].append(entry)
    markers = dict.fromkeys(choice.column.name[:-2] for choice in columns if choice.column.kind == "marker")
    return {
        "file": str(path),
        "format": contents.sources[0].format,
        **main.extent(),
        "envelopes": main.envelopes,
        **listed,
        "markers": list(markers),
        "classes_in": contents.cues.classes.origin if contents.cues else None,
        "classes": main.classes,
        "notes": contents.notes(),
    }


def _rate_of(choice: Choice, known: dict[Track, float], options: ReadOptions) -> float | None:
    """The rate of an unused column, measured on the start of its times."""
    if choice.track not in known and choice.column.unit != labels.TEXT:
        with suppress(InputError):
            unused = [(choice.number, labels.Column(choice.column.name))]
            known[choice.track] = Signals(replace(choice.source, notes=[]), choice.track, unused, options).rate_hz
    return known.get(choice.track)


def _summarise_folder(folder: Path | str, options: ReadOptions) -> Plain:
    files = [summarise(file, options) for file in list_recordings([folder])]
    totals: dict[str, Plain] = {}
    for entry in (entry for file in files for entry in file["classes"]):
        total = totals.setdefault(entry["name"], entry | {"repetitions": 0, "duration_s": 0.0})
        total["repetitions"] += entry["repetitions"]
        total["duration_s"] += entry["duration_s"]
    return {"folder": str(folder), "files": files, "classes": list(totals.values())}


class _Survey:
    """One pass over a stream.

    Attributes:
        columns: The description of each column.
        classes: The description of each class, if `cues` were given.
    """

    def __init__(self, stream: Signals, envelopes: bool | None, cues: ClassCues | None) -> None:
        self._stream = stream
        width = len(stream.columns)
        self._count = 0
        self.start_s = self.end_s = 0.0
        self._squares, self._present = np.zeros(width), np.zeros(width)
        self._low, self._high = np.full(width, np.nan), np.full(width, np.nan)
        self._judged = int(min(_HEALTH_S * stream.rate_hz, _HEALTH_VALUES / width)) + 1
        self._span_rows = np.zeros(len(cues.table) if cues else 0)
        start = []
        for time, values in stream:
            if self._count < self._judged:
                start.append(values[: self._judged - self._count])
            if cues:
                spans = cues.classes.spans(stream.track, self._count, time)
                self._span_rows += np.bincount(spans, minlength=len(cues.table))
            self._add(time, values)
        self.columns = [self._describe(place) for place in range(width)]
        self.classes = self._describe_classes(cues) if cues else []
        self.envelopes = stream.has_emg and self._judge_emg(np.concatenate(start), envelopes)

    def extent(self) -> Plain:
        rate_hz = self._stream.rate_hz
        # Gaps count towards the duration, and rounded times do not shorten it.
        span_s = self.end_s - self.start_s + 1 / rate_hz
        has_gaps = span_s * rate_hz > self._count + 0.9
        return {
            "rate_hz": rate_hz,
            "duration_s": span_s if has_gaps else self._count / rate_hz,
            "start_s": self.start_s,
            "samples": self._count,
            "health_s": min(self._count, self._judged) / rate_hz,
        }

    def _add(self, time: Array, values: Array) -> None:
        if not self._count:
            self.start_s = float(time[0])
        self.end_s = float(time[-1])
        self._count += len(time)
        self._squares += np.nansum(values**2, axis=0)
        self._present += (~np.isnan(values)).sum(axis=0)
        self._low = np.fmin(self._low, np.fmin.reduce(values, axis=0))
        self._high = np.fmax(self._high, np.fmax.reduce(values, axis=0))

    def _describe(self, place: int) -> Plain:
        column, present = self._stream.columns[place], self._present[place]
        entry: Plain = {"name": column.name, "unit": column.unit, "rate_hz": self._stream.rate_hz}
        if column.kind == "emg":
            entry["samples"] = self._count
            entry["stored_unit"] = self._stream.stored[place].unit
            entry["rms"] = float(np.sqrt(self._squares[place] / present)) if present else None
            return entry
        factor = 1.0
        if column.kind == "angle":
            factor, entry["unit"] = 180 / np.pi, "deg"
        entry["min"] = float(factor * self._low[place]) if present else None
        entry["max"] = float(factor * self._high[place]) if present else None
        return entry

    def _describe_classes(self, cues: ClassCues) -> list[Plain]:
        names = np.array(cues.classes.names, object)
        seconds = self._span_rows / self._stream.rate_hz
        self._stream.source.notes.extend(cues.notes(float(seconds[names == UNLABELLED].sum())))
        met = names[seconds > 0]
        repetitions = Counter(name for name, _ in groupby(met))
        described = []
        for name, cue in cues.by_class.items():
            own = seconds[names == name]
            described.append(
                {
                    "name": name,
                    "cue": None if cue is None else describe(cue),
                    "repetitions": repetitions[name],
                    "duration_s": float(own.sum()),
                }
            )
        return described

    def _judge_emg(self, start: Array, envelopes: bool | None) -> bool:
        """Add each channel's health to its description, and return whether the channels are envelopes."""
        rate_hz, columns = self._stream.rate_hz, self._stream.columns
        places = [place for place, column in enumerate(columns) if column.kind == "emg"]
        if not MIN_RATE_HZ <= round(rate_hz) <= MAX_RATE_HZ or len(places) > MAX_CHANNELS:
            raise InputError(
                f"{self._stream.source.name} has {len(places)} EMG channels at {rate_hz:g} Hz. The limits are "
                f"{MAX_CHANNELS} channels and {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz: check the rate, and that time is "
                "in seconds."
            )
        emg = start[:, places]
        if envelopes is None:
            envelopes = are_envelopes(emg[: limits.block_rows(len(places))], rate_hz)
        names = tuple(columns[place].name for place in places)
        units = tuple(columns[place].unit for place in places)
        for place, health in zip(places, assess(emg, EmgInfo(rate_hz, names, units, envelopes)), strict=True):
            self.columns[place] |= {"faults": list(health.faults), "advice": health.advice}
        return envelopes
