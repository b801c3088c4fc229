"""Tracks at different rates, or from different files, joined on the times of the fastest EMG."""

from collections.abc import Iterator, Sequence

import numpy as np

from hal.emg import Array
from hal.errors import InputError
from hal.files.options import ReadOptions
from hal.files.selection import Choice
from hal.files.signals import Signals
from hal.files.source import Block, Track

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
    return max(streams, key=lambda stream: (any(column.kind == "emg" for column in stream.columns), stream.rate_hz))


class Joined:
    """The chosen columns as one stream of blocks. Iterate once."""

    def __init__(self, chosen: Sequence[Choice], options: ReadOptions) -> None:
        self._streams = by_track(chosen, options)
        self._leader = leader([stream for stream, _ in self._streams])
        self.rate_hz = self._leader.rate_hz
        placed = {
            place: column for stream, own in self._streams for place, column in zip(own, stream.columns, strict=True)
        }
        self.columns = [placed[place] for place in range(len(chosen))]
        for stream, _ in self._streams:
            names = [column.name for column in stream.columns if column.kind == "emg"]
            if names and abs(stream.rate_hz / self.rate_hz - 1) > 1e-6:
                stream.source.notes.append(
                    f"{', '.join(names)}: resampled from {stream.rate_hz:g} to {self.rate_hz:g} Hz"
                )

    def __iter__(self) -> Iterator[Block]:
        followers = [(_Follower(stream), own) for stream, own in self._streams if stream is not self._leader]
        if not followers:
            yield from self._leader
            return
        leading = next(own for stream, own in self._streams if stream is self._leader)
        for time, led in self._leader:
            values = np.empty((len(time), len(self.columns)))
            values[:, leading] = led
            for follower, own in followers:
                values[:, own] = follower.at(time)
            yield Block(time, values)
        for follower, _ in followers:
            follower.finish(self._leader)


class _Follower:
    """A stream at other times: EMG by a Lanczos kernel, cues held, the rest linearly; NaN where it has none."""

    def __init__(self, stream: Signals) -> None:
        self._stream = stream
        self._blocks = iter(stream)
        self._time, self._values = next(self._blocks)
        self._first_s = float(self._time[0])
        self._emg, self._cues = (np.array([c.kind == kind for c in stream.columns]) for kind in ("emg", "cue"))
        self._asked = self._uncovered = 0

    def at(self, time: Array) -> Array:
        period = 1 / self._stream.rate_hz
        margin = (_LOBES + 1) * period
        while self._time[-1] < time.max() + margin and (block := next(self._blocks, None)):
            keep = max(0, int(np.searchsorted(self._time, time.min() - margin)) - 1)
            self._time = np.concatenate([self._time[keep:], block.time])
            self._values = np.concatenate([self._values[keep:], block.values])
        if (np.diff(self._time) < 0).any():
            raise InputError(
                f"{self._stream.source.name}: time steps backward, so it cannot be joined. Sort it by time."
            )
        last = len(self._time) - 1
        position = np.interp(time, self._time, np.arange(last + 1))
        position = np.where(np.abs(position - position.round()) < 1e-6, position.round(), position)
        before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
        share = (position - before)[:, None]
        values = self._values[before] + share * (self._values[after] - self._values[before])
        values[:, self._cues] = self._values[before][:, self._cues]
        if self._emg.any() and share.any():
            between = share[:, 0] > 0
            values[np.ix_(between, self._emg)] = _lanczos(self._values[:, self._emg], position[between])
        in_gap = self._time[after] - self._time[before] > 2.5 * period
        uncovered = in_gap | (time < self._time[0] - period / 2) | (time > self._time[-1] + period)
        values[uncovered] = np.nan
        self._asked += len(time)
        self._uncovered += int(uncovered.sum())
        return values

    def finish(self, leader: Signals) -> None:
        leading, last_s = leader.source, float(self._time[-1])
        for block in self._blocks:
            last_s = float(block.time[-1])
        source, names = self._stream.source, ", ".join(column.name for column in self._stream.columns[:6])
        outlasts = last_s - self._first_s > 100 * self._asked / leader.rate_hz
        if outlasts and self._stream.seconds_assumed and self._stream.rate_hz < _SLOWEST_HZ:
            raise InputError(
                f"{source.name} runs from {self._first_s:g} to {last_s:g}, which in seconds is far longer than "
                f"{leading.name}. Name its time column 'time (ms)' or 'time (s)'."
            )
        if self._uncovered == self._asked and source is not leading:
            raise InputError(
                f"{source.name} runs from {self._first_s:g} to {last_s:g} s and shares no time with {leading.name}. "
                "Files are joined on their times: export both with the same clock."
            )
        if self._uncovered:
            share = self._uncovered / self._asked
            source.notes.append(f"{names}: missing for {share:.1%} of the joined recording, which it does not cover")


def _lanczos(values: Array, position: Array) -> Array:
    """Band-limited interpolation of rows at fractional positions; linear interpolation would lose EMG power."""
    total, weights = np.zeros((len(position), values.shape[1])), np.zeros((len(position), 1))
    for offset in range(1 - _LOBES, _LOBES + 1):
        row = np.floor(position).astype(int) + offset
        weight = (np.sinc(position - row) * np.sinc((position - row) / _LOBES))[:, None]
        total += weight * values[row.clip(0, len(values) - 1)]
        weights += weight
    return total / weights
