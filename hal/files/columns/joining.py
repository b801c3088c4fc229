"""Tracks at different rates, or from different files, joined on the times of the fastest EMG."""

from collections.abc import Iterator, Sequence

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.columns.classes import UNLABELLED, ClassCues
from hal.files.columns.selection import Choice
from hal.files.naming.labels import listing
from hal.files.options import ReadOptions
from hal.files.tracks.signals import Signals
from hal.files.tracks.source import Block, Track
from hal.signal.resampling import lanczos, linear

_LOBES = 8
_SLOWEST_HZ = 5.0  # motion that seems to be sampled more slowly may be timed in milliseconds


def by_track(chosen: Sequence[Choice], options: ReadOptions) -> list[tuple[Signals, list[int]]]:
    """A stream for each track, with the places of its columns among `chosen`."""
    places: dict[Track, list[int]] = {}
    for place, choice in enumerate(chosen):
        places.setdefault(choice.track, []).append(place)
    streams = []
    for track, own in places.items():
        columns = [(chosen[place].number, chosen[place].column) for place in own]
        streams.append((Signals(chosen[own[0]].source, track, columns, options), own))
    return streams


def leader(streams: Sequence[Signals]) -> Signals:
    """The stream whose times the others take: the fastest with EMG, or else the fastest."""
    return max(streams, key=lambda stream: (stream.has_emg, stream.rate_hz))


def note_overhang(
    stream: Signals, extent_s: tuple[float, float], leading: Signals, kept_s: tuple[float, float]
) -> None:
    """Say how much of a stream lies before or after the leading one, and so is not in the joined recording."""
    before_s = max(0.0, kept_s[0] - extent_s[0])
    after_s = max(0.0, extent_s[1] - kept_s[1])
    if before_s + after_s > max(0.05, 3 / stream.rate_hz):
        names = listing(column.name for column in stream.columns)
        stream.source.notes.append(
            f"{names}: {before_s + after_s:.4g} s are left out, which {leading.columns[0].name} does not cover"
        )


class Joined:
    """The chosen columns as one stream of blocks, followed by any cues from classes. Iterate once."""

    def __init__(self, chosen: Sequence[Choice], options: ReadOptions, cues: ClassCues | None = None) -> None:
        self._streams = by_track(chosen, options)
        self._leader = leader([stream for stream, _ in self._streams])
        self._cues = cues
        self.rate_hz = self._leader.rate_hz
        self.columns = [choice.column for choice in chosen]
        for stream, own in self._streams:
            for place, column in zip(own, stream.columns, strict=True):
                self.columns[place] = column
            if stream.has_emg and abs(stream.rate_hz / self.rate_hz - 1) > 1e-6:
                names = ", ".join(column.name for column in stream.columns if column.kind == "emg")
                stream.source.notes.append(f"{names}: resampled from {stream.rate_hz:g} to {self.rate_hz:g} Hz")
        self._width = len(self.columns)
        if cues:
            self.columns += cues.columns

    def __iter__(self) -> Iterator[Block]:
        return self._with_cues(self._cues) if self._cues else self._blocks()

    def _blocks(self) -> Iterator[Block]:
        followers = [
            (_Follower(stream, self.rate_hz), own) for stream, own in self._streams if stream is not self._leader
        ]
        if not followers:
            yield from self._leader
            return
        leading = next(own for stream, own in self._streams if stream is self._leader)
        for time, led in self._leader:
            values = np.empty((len(time), self._width))
            values[:, leading] = led
            for follower, own in followers:
                values[:, own] = follower.at(time)
            yield Block(time, values)
        for follower, _ in followers:
            follower.finish(self._leader)

    def _with_cues(self, cues: ClassCues) -> Iterator[Block]:
        is_unlabelled = np.array([name == UNLABELLED for name in cues.classes.names])
        count = unlabelled = 0
        for time, values in self._blocks():
            spans = cues.classes.spans(self._leader.track, count, time)
            count += len(time)
            unlabelled += int(is_unlabelled[spans].sum())
            yield Block(time, np.hstack([values, cues.table[spans]]))
        self._leader.source.notes.extend(cues.notes(unlabelled / self.rate_hz))


class _Follower:
    """A stream at other times: EMG by a Lanczos kernel, cues held, the rest linearly; NaN where it has none."""

    def __init__(self, stream: Signals, asked_hz: float) -> None:
        self._stream = stream
        self._same_rate = abs(stream.rate_hz / asked_hz - 1) <= 1e-6
        self._period_s = 1 / stream.rate_hz
        self._blocks = iter(stream)
        self._time, self._values = next(self._blocks)
        self._first_s = float(self._time[0])
        self._emg = np.array([column.kind == "emg" for column in stream.columns])
        self._cues = np.array([column.kind == "cue" for column in stream.columns])
        self._asked = self._uncovered = 0
        self._asked_s = (np.inf, -np.inf)

    def at(self, time: Array) -> Array:
        self._read_through(time)
        position = np.interp(time, self._time, np.arange(len(self._time)))
        on_a_sample = np.abs(position - position.round()) < 1e-6
        position = np.where(on_a_sample, position.round(), position)
        before = np.floor(position).astype(int)
        after = np.ceil(position).astype(int)

        values = linear(self._values, position)
        values[:, self._cues] = self._values[before][:, self._cues]
        between = ~on_a_sample
        if self._same_rate:  # the nearest sample keeps all the power, and is less than half a sample off
            values[:, self._emg] = self._values[(position + 0.499).astype(int)][:, self._emg]
        elif self._emg.any() and between.any():
            values[np.ix_(between, self._emg)] = lanczos(self._values[:, self._emg], position[between], _LOBES)

        in_gap = self._time[after] - self._time[before] > 2.5 * self._period_s
        too_early = time < self._time[0] - self._period_s / 2
        too_late = time > self._time[-1] + self._period_s
        uncovered = in_gap | too_early | too_late
        values[uncovered] = np.nan
        self._asked += len(time)
        self._uncovered += int(uncovered.sum())
        self._asked_s = (min(self._asked_s[0], time.min()), max(self._asked_s[1], time.max()))
        return values

    def finish(self, leading: Signals) -> None:
        """Read the rest, and say how the two streams failed to cover each other."""
        source = self._stream.source
        last_s = float(self._time[-1])
        for block in self._blocks:
            last_s = float(block.time[-1])
        outlasts = last_s - self._first_s > 100 * self._asked / leading.rate_hz
        if outlasts and self._stream.seconds_assumed and self._stream.rate_hz < _SLOWEST_HZ:
            raise InputError(
                f"{source.name} runs from {self._first_s:g} to {last_s:g}, which in seconds is far longer than "
                f"{leading.source.name}. Name its time column 'time (ms)' or 'time (s)'."
            )
        if self._uncovered == self._asked and source is not leading.source:
            raise InputError(
                f"{source.name} runs from {self._first_s:g} to {last_s:g} s and shares no time with "
                f"{leading.source.name}. Files are joined on their times: export both with the same clock."
            )
        if self._uncovered:
            names = listing(column.name for column in self._stream.columns)
            share = self._uncovered / self._asked
            source.notes.append(f"{names}: missing for {share:.1%} of the joined recording, which it does not cover")
        note_overhang(self._stream, (self._first_s, last_s), leading, self._asked_s)

    def _read_through(self, time: Array) -> None:
        """Hold the samples around these times, and drop earlier ones."""
        margin_s = (_LOBES + 1) * self._period_s
        while self._time[-1] < time.max() + margin_s and (block := next(self._blocks, None)):
            keep = max(0, int(np.searchsorted(self._time, time.min() - margin_s)) - 1)
            self._time = np.concatenate([self._time[keep:], block.time])
            self._values = np.concatenate([self._values[keep:], block.values])
        if (np.diff(self._time) < 0).any():
            raise InputError(
                f"{self._stream.source.name}: time steps backward, so it cannot be joined. Sort it by time."
            )
