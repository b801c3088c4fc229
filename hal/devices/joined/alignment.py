"""Putting streams whose clocks drift apart side by side. Nothing here waits, or reads a clock."""

from collections import deque
from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array, EmgBlock
from hal.motion import FRAME_HZ
from hal.signal.resampling import linear

MEMORY_S = 1.0  # a stream's start is judged by its most punctual block in this time
UNREAD_S = 10.0  # older samples that nobody has read are lost
HISTORY_S = 1.0
DEAD_BAND_S = 0.002
SLEW = 0.02  # the largest share of a stream's samples that is dropped or repeated to follow the leader
JUMP_S = 0.05
JUMPS_APART_S = 5.0


class Track:
    """One source's recent samples, and when by the computer's clock its stream began.

    Attributes:
        indices: Each kept sample's place in the stream.
        samples: Those samples.
    """

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.rate_hz = rate_hz
        self.indices = np.empty(0, np.int64)
        self.samples = np.empty((0, channels))
        self._unread: deque[tuple[float, EmgBlock]] = deque()
        self._origins: deque[tuple[float, float]] = deque()

    @property
    def origin_s(self) -> float:
        """When sample 0 was taken, had the clock always run as it does now. Delay on the way only ever adds."""
        return min(origin for _, origin in self._origins)

    def add(self, block: EmgBlock, now: float) -> None:
        """Keep a block that has just arrived."""
        self._unread.append((now, block))
        self._origins.append((now, now - (block.first + len(block.samples)) / self.rate_hz))
        while self._unread[0][0] < now - UNREAD_S:
            self._unread.popleft()
        while self._origins[0][0] < now - MEMORY_S:
            self._origins.popleft()

    def gather(self, needed_from: float) -> None:
        """Move the new blocks into `samples`, and forget those from well before the index `needed_from`."""
        if not self._unread:
            return
        blocks = [block for _, block in self._unread]
        self._unread.clear()
        kept = np.searchsorted(self.indices, needed_from - HISTORY_S * self.rate_hz)
        places = [block.first + np.arange(len(block.samples)) for block in blocks]
        self.indices = np.concatenate([self.indices[kept:], *places])
        self.samples = np.concatenate([self.samples[kept:], *(block.samples for block in blocks)])

    def at(self, places: Array, interpolate: bool) -> tuple[Array, NDArray[np.bool_]]:
        """The samples at some places in the stream, and which of those were not lost."""
        whole = np.floor(places) if interpolate else np.rint(places)
        last = len(self.indices) - 1
        rows = np.searchsorted(self.indices, whole).clip(max=last)
        positions = (rows + places - whole).clip(max=last)
        samples = linear(self.samples, positions) if interpolate else self.samples[rows]
        return samples, self.indices[rows] == whole


class Alignment:
    """Joins tracks at the rate of the fastest, which leads.

    Another track of that rate follows it by dropping or repeating a sample now and then, which keeps its amplitude
    and spectrum. A slower one is interpolated linearly. What any track has lost is lost for all.

    Attributes:
        rate_hz: That of the joined stream.
        leader: The number of the leading track.
        adrift: The number of a track that could not be kept in step in the latest block, or None.
    """

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.leader = int(np.argmax([track.rate_hz for track in tracks]))
        self.rate_hz = tracks[self.leader].rate_hz
        self.adrift: int | None = None
        self._tracks = tracks
        self._steps = np.array([track.rate_hz / self.rate_hz for track in tracks])
        self._shifts = np.zeros(len(tracks))  # a track's place is the leader's index times its step, plus its shift
        self._jumped_at_s = np.full(len(tracks), -inf)
        self._next: int | None = None
        self._given = self._lost = 0

    def take(self) -> EmgBlock | None:
        """All that every track has by now, if that is 10 ms or more."""
        for track, place in zip(self._tracks, self._places(self._next or 0), strict=True):
            track.gather(place)
        if not all(len(track.indices) for track in self._tracks):
            return None
        if self._next is None:
            self._shifts = self._true_shifts()
            starts = [track.indices[0] for track in self._tracks]
            self._next = int(np.ceil(((starts - self._shifts) / self._steps).max()))
        ends = [track.indices[-1] for track in self._tracks]
        end = int(np.floor(((ends - self._shifts) / self._steps).min())) + 1
        if end - self._next < max(1, int(self.rate_hz / FRAME_HZ)):
            return None
        indices = np.arange(self._next, end)
        self._next = end
        block = self._block(indices)
        self._follow_drift(len(indices), end / self.rate_hz)
        return block

    def _places(self, index: int) -> Array:
        return index * self._steps + self._shifts

    def _block(self, indices: NDArray) -> EmgBlock | None:
        columns, present = [], np.ones(len(indices), bool)
        for track, step, shift in zip(self._tracks, self._steps, self._shifts, strict=True):
            samples, known = track.at(indices * step + shift, interpolate=step < 1 - SLEW)
            columns.append(samples)
            present &= known
        self._lost += int(np.count_nonzero(~present))
        if not present.any():
            return None
        block = EmgBlock(np.hstack(columns)[present], self._given + self._lost, self._lost)
        self._given, self._lost = block.first + len(block.samples), 0
        return block

    def _true_shifts(self) -> Array:
        leaders_origin_s = self._tracks[self.leader].origin_s
        return np.array([(leaders_origin_s - track.origin_s) * track.rate_hz for track in self._tracks])

    def _follow_drift(self, count: int, now_s: float) -> None:
        errors = self._true_shifts() - self._shifts
        errors_s = np.abs(errors) / (self._steps * self.rate_hz)
        most = SLEW * count * self._steps
        jumping = errors_s > JUMP_S  # as after a loss that no counter told of
        self._shifts += np.where(jumping, errors, errors.clip(-most, most) * (errors_s > DEAD_BAND_S))
        again = jumping & (now_s - self._jumped_at_s < JUMPS_APART_S)
        self._jumped_at_s[jumping] = now_s
        self.adrift = int(np.argmax(again)) if again.any() else None
