"""Deciding, by name and by signal, which of a file's remaining columns are EMG, and which one is its clock."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.columns.selection import find, find_one, offered
from hal.files.columns.waveform import Waveform
from hal.files.naming import labels, sensors
from hal.files.naming.labels import Column
from hal.files.options import ReadOptions
from hal.files.tracks.interleaving import split_streams
from hal.files.tracks.source import Source, Track

_JUDGED_ROWS = 2**12
_MOST_BLOCKS = 8
_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "stamp", "datetime", "date", "ts", "clock", "elapsed", "t"}


def screen(source: Source, options: ReadOptions) -> Source:
    """The file with only plausible columns left as EMG, and its times where they are or where the user says."""
    tracks = [_screened(track, options) if track.guessed else track for track in source.tracks]
    source = replace(source, tracks=tracks)
    if options.time_column is not None:
        source = _with_named_clock(source, options.time_column)
    parts = [part for track in source.tracks for part in (split_streams(track) if track.guessed else [track])]
    if len(parts) == len(source.tracks):
        return source
    names = [column.name for track in source.tracks for column in track.columns]
    return replace(source, tracks=parts, order=source.order or {name: place for place, name in enumerate(names)})


def _screened(track: Track, options: ReadOptions) -> Track:
    columns = [_by_name(column) for column in track.columns]
    numbers = [number for number, column in enumerate(columns) if _needs_a_look(column)]
    if len(track.numbers_of("time")) < 2 and all(sensors.is_emg_name(columns[number]) for number in numbers):
        return replace(track, columns=columns)
    emg = [number for number, column in enumerate(columns) if column.kind == "emg"]
    waveforms = _look(track, sorted({*numbers, *emg}))
    if waveforms:
        _settle_clock(columns, waveforms)
        _leave_out_by_signal(columns, waveforms, options)
    return replace(track, columns=columns)


def _by_name(column: Column) -> Column:
    if column.kind == "emg" and column.reason != labels.DECLARED and sensors.is_surely_other(column.name):
        return column.left_out("named after another sensor")
    return column


def _needs_a_look(column: Column) -> bool:
    may_be_clock = column.kind == "other" and column.unit != labels.TEXT and _is_time_name(column.name)
    return column.kind == "emg" or may_be_clock


def _is_time_name(name: str) -> bool:
    words = set(labels.words_of(name))
    return bool(words & _TIME_WORDS) or (len(words) == 1 and words <= labels.SECONDS.keys())


def _look(track: Track, numbers: Sequence[int]) -> dict[int, Waveform]:
    """The start of these columns and of the clocks. A column that starts constant is followed for longer."""
    wanted = [*track.numbers_of("time"), *numbers]
    found: dict[int, Waveform] = {}
    try:
        for block in islice(filter(len, track.blocks(wanted)), _MOST_BLOCKS):
            for number, values in zip(wanted, block.T, strict=True):
                found[number] = _followed(found.get(number), values)
            doubtful = (number for number in numbers if not sensors.is_emg_name(track.columns[number]))
            if not any(found[number].is_constant for number in doubtful):
                break
    except InputError:
        pass  # it is raised again if the column at fault is used
    return found


def _followed(earlier: Waveform | None, values: Array) -> Waveform:
    if earlier is None:
        start = Waveform(values[:_JUDGED_ROWS])
        return Waveform(values) if start.is_constant or start.is_stepped else start
    return Waveform(np.concatenate([earlier.values[-100:], values])) if earlier.is_constant else earlier


def _settle_clock(columns: list[Column], waveforms: dict[int, Waveform]) -> None:
    """Keep one of several clocks, or find one under an unusual name."""
    clocks = [number for number, column in enumerate(columns) if column.kind == "time"]
    if not clocks:
        rising = (number for number, waveform in waveforms.items() if waveform.is_rising)
        clock = next((number for number in rising if _is_time_name(columns[number].name)), None)
        if clock is not None:
            columns[clock] = _as_clock(columns[clock])
        return
    first = clocks[0]
    emg = [number for number, column in enumerate(columns) if column.kind == "emg"]
    for other in clocks[1:]:
        # In `time, A, time, B` each signal may have a clock of its own.
        paired = any(first < number < other for number in emg) and any(number > other for number in emg)
        if not paired or np.array_equal(waveforms[first].values, waveforms[other].values):
            columns[other] = columns[other].left_out("a second clock")


def _as_clock(column: Column) -> Column:
    in_name = (word for word in labels.words_of(column.name) if word in labels.SECONDS)
    unit = column.unit if labels.unit_key(column.unit) in labels.SECONDS else next(in_name, "")
    return Column(column.name, unit, "time")


def _with_named_clock(source: Source, wanted: str | int) -> Source:
    clocks = [track.columns[number].name for track in source.tracks for number in track.numbers_of("time")]
    everything = offered([source])
    has_emg = any(choice.column.kind == "emg" for choice in everything)
    key = labels.name_key(labels.split_unit(str(wanted))[0])
    place = None
    if key == "none":
        if not has_emg:
            return source
    elif key in map(labels.name_key, clocks):
        named = ((track, number) for track in source.tracks for number in track.numbers_of("time"))
        place = next((track, number) for track, number in named if labels.name_key(track.columns[number].name) == key)
    elif clocks and not has_emg and (key.isdigit() or not find(str(wanted), everything)):
        return source  # a joined file of angles, with times of its own
    else:
        place = find_one("--time-column", wanted, everything).place
    return replace(source, tracks=[_reclocked(track, place) for track in source.tracks])


def _reclocked(track: Track, place: tuple[Track, int] | None) -> Track:
    if place and place[0] is not track:
        return track
    columns = [column.left_out("a clock") if column.kind == "time" else column for column in track.columns]
    if place:
        columns[place[1]] = _as_clock(track.columns[place[1]])
    return replace(track, columns=columns)


def _leave_out_by_signal(columns: list[Column], waveforms: dict[int, Waveform], options: ReadOptions) -> None:
    candidates = {number: columns[number] for number in waveforms if columns[number].kind == "emg"}
    raw = [number for number in candidates if waveforms[number].is_broadband]
    peers = _Peers([candidates[number] for number in raw], [waveforms[number] for number in raw])
    reasons = {number: _reason(column, waveforms[number], peers) for number, column in candidates.items()}
    if not any(waveforms[number].is_lively and not reason for number, reason in reasons.items()):
        # Nothing looks more like EMG than these do, so only their names count.
        reasons = {number: reasons[number] for number in reasons if sensors.may_be_other(columns[number].name)}
    last = len(columns) - 1
    expects_column = options.classes is not None and options.class_pattern is None
    if expects_column and raw and columns[last].reason == labels.UNNAMED and waveforms[last].is_constant:
        reasons[last] = labels.LIKE_CLASSES  # a file of one class
    for number, reason in reasons.items():
        if reason:
            columns[number] = columns[number].left_out(reason)


class _Peers:
    """The columns that look like raw EMG, beside which the others are judged."""

    def __init__(self, columns: Sequence[Column], waveforms: Sequence[Waveform]) -> None:
        self.count = len(columns)
        self.stems = {_stem(column.name) for column in columns}
        self.called_emg = any("emg" in column.name.lower() for column in columns)
        self.roughness = float(np.median([waveform.roughness for waveform in waveforms])) if columns else 0.0


def _reason(column: Column, waveform: Waveform, peers: _Peers) -> str:
    """Why this column is not EMG, or nothing."""
    if sensors.is_emg_name(column):
        return ""
    if waveform.is_rising or waveform.is_counter:
        return "counts up, like a clock or a counter"
    if sensors.may_be_other(column.name) and not waveform.is_broadband:
        return "not EMG by its name and its signal"
    if waveform.is_like_classes and not column.unit:
        return labels.LIKE_CLASSES
    spare = sensors.is_spare_input(column.name)
    if spare and peers.called_emg:
        return "a spare input"
    # A bad channel among its namesakes is still a channel, and its health is reported.
    if not peers.count or len(waveform.values) < 20 or _stem(column.name) in peers.stems:
        return ""
    stands_out = spare or peers.called_emg or (peers.count > 1 and len(peers.stems) == 1)
    if waveform.is_constant:
        return "constant" if stands_out else ""
    other_scale = not 0.1 * peers.roughness < waveform.roughness < 10 * peers.roughness
    if waveform.is_stepped:
        return "too slow for EMG" if stands_out or peers.count > 1 else ""
    if waveform.is_smooth or (waveform.is_slow and (stands_out or other_scale)):
        return "too slow for EMG"
    return ""


def _stem(name: str) -> str:
    return re.sub(r"[\d\W_]+", "", name.lower())
