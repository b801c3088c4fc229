"""How loudly each recorded track plays, on each channel, for what the user means to do.

"Power" is the mean square of raw EMG and the mean of an envelope: whichever adds when two signals are summed.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hal import DOFS
from hal.directions import CLOSING
from hal.emg import Array
from hal.kernels import kernel
from hal.seeds import stream
from twin.recorded.composition import Departure
from twin.recorded.hum import Hum
from twin.recorded.subject import Motion, RecordedSubject
from twin.recorded.tracks import Track

SMALLEST_EFFORT = 0.002
HANDOVER = 0.3
"""Between two recorded efforts, both play only in this middle share of the interval."""
LEAST_ACTIVITY = 0.05
"""A contraction is taken to add at least this share of the resting power to every channel."""
COCONTRACTION: tuple[Motion, ...] = ((("flexion", 1),), (("flexion", -1),))


Shares = list[tuple[int, float]]
"""Tracks, each with its share of a motion's power."""


class Gains(NamedTuple):
    """The tracks that play, and the gains of all tracks, shape (tracks, channels)."""

    playing: set[int]
    values: Array


@kernel
def _gains(wanted: Array, active: Array, resting: Array, exponent: int) -> Array:
    """The gains with which tracks of power `active` above rest add the power `wanted`, at one resting noise.

    Every track brings resting noise with it. Rest fills up what is missing, and an excess is scaled away.
    """
    gains = np.zeros(wanted.shape)
    for channel in range(len(resting)):
        noise = signal = 0.0
        for track in range(1, len(wanted)):
            noise += wanted[track, channel] / active[track, channel]
            signal += wanted[track, channel]
        excess = (signal + max(noise, 1.0) * resting[channel]) / (signal + resting[channel])
        gains[0, channel] = max(1 - noise, 0.0)
        for track in range(1, len(wanted)):
            gains[track, channel] = wanted[track, channel] / active[track, channel] / excess
    return gains if exponent == 1 else np.sqrt(gains)


class Efforts:
    """One motion at each effort that was recorded.

    Attributes:
        efforts: Rising from 0.
        amplitudes: Above rest, at each effort, shape (efforts, channels).
        first_track: The number of the track of the lowest effort; the others follow.
    """

    def __init__(self, efforts: Sequence[float], amplitudes: Array, first_track: int) -> None:
        self.efforts = [0.0, *efforts]
        self.amplitudes = np.vstack([np.zeros(amplitudes.shape[1]), amplitudes])
        self.first_track = first_track

    def at(self, effort: float) -> tuple[Array, Shares]:
        """The amplitudes at any effort, and the tracks that are to make them, each with its share of the power."""
        above = bisect_left(self.efforts, effort)
        if above == len(self.efforts):
            return self.amplitudes[-1] * (effort / self.efforts[-1]), [(self.first_track + above - 2, 1.0)]
        low, high = self.efforts[above - 1 : above + 1]
        progress = (effort - low) / (high - low)
        upper = self.first_track + above - 1
        if above == 1:
            return self.amplitudes[1] * progress, [(upper, 1.0)]
        amplitude = self.amplitudes[above - 1] * (1 - progress) + self.amplitudes[above] * progress
        share = 0.5 + (progress - 0.5) / HANDOVER
        if share >= 1:
            return amplitude, [(upper, 1.0)]
        if share <= 0:
            return amplitude, [(upper - 1, 1.0)]
        return amplitude, [(upper - 1, 1 - share), (upper, share)]


class Mixer:
    """A subject's tracks, and their gains. Track 0 is rest.

    Attributes:
        tracks: One for each motion, grasp and effort.
        offset: Each channel's resting mean, which the tracks lack.
        hum: The recordings' mains hum, which they lack too; or None.
        half_effort_rms: The RMS over all channels and single motions at half of full effort.
    """

    def __init__(self, subject: RecordedSubject, seed: int, departure: Departure) -> None:
        self._directions = subject.directions
        self._departure = departure
        self._seed = seed
        self._who = subject.digest
        self._envelopes = subject.info.envelopes
        self._exponent = 1 if self._envelopes else 2
        self._composed: dict[Motion, Array] = {}

        rests = subject.motions[()][0.0]
        self.offset = np.vstack(rests).mean(axis=0)
        self.hum = None if self._envelopes else Hum.find(rests, subject.info.rate_hz)
        recorded = [*subject.motions.values(), *subject.grasps.values()]  # rest comes first
        groups = [group for efforts in recorded for group in efforts.values()]
        centred = [[self._centred(emg) for emg in group] for group in groups]
        rng = stream(seed, "tracks", self._who)
        self.tracks = [Track(group, subject.info.rate_hz, self._exponent, rng) for group in centred]

        powers = np.array([np.mean(np.vstack(group) ** self._exponent, axis=0) for group in centred])
        tiny = 1e-12 * np.abs(powers).max() + np.finfo(float).tiny
        self._resting = np.maximum(powers[0], tiny)
        self._active = np.maximum(powers - self._resting, LEAST_ACTIVITY * self._resting)
        self._active[0] = 0
        played = []
        first = 0
        for efforts in recorded:
            amplitudes = self._active[first : first + len(efforts)] ** (1 / self._exponent)
            played.append(Efforts(list(efforts), amplitudes, first))
            first += len(efforts)
        self._usual = self._motions = dict(zip(subject.motions, played, strict=False))
        self._grasps = dict(zip(subject.grasps, played[len(subject.motions) :], strict=True))
        singles = [self._motions[direction,].amplitudes[-1] for direction in sorted(self._directions)]
        self._singles = (np.array(singles) ** self._exponent + self._resting) ** (1 / self._exponent)
        halves = [self._motions[direction,].at(0.5)[0] for direction in sorted(self._directions)]
        self.half_effort_rms = float(np.sqrt(np.mean(np.square(halves))))
        self._at_rest = Gains({0}, _gains(np.zeros(powers.shape), self._active, self._resting, self._exponent))

    def favour(self, patterns: Array) -> None:
        """Let the user's patterns, as in `twin.person.patterns`, choose among the repetitions of each single motion."""
        for dof, side in self._directions:
            motion = self._motions[(dof, side),]
            for track in self.tracks[motion.first_track :][: len(motion.efforts) - 1]:
                track.preferences = patterns[DOFS.index(dof), int(side > 0)]

    def close_in(self, grasp: str | None) -> None:
        """From now on, closing makes this grasp, if it was recorded. Motions that are combined with it are composed."""
        self._motions = self._usual
        if grasp in self._grasps:
            others = {motion: efforts for motion, efforts in self._usual.items() if CLOSING not in motion}
            self._motions = {**others, (CLOSING,): self._grasps[grasp]}

    def _centred(self, emg: Array) -> Array:
        """An envelope's mean is its signal. Raw EMG's is an offset, which must not be scaled with the effort."""
        if self.hum:
            emg = self.hum.removed_from(emg)
        return np.ascontiguousarray(emg - (self.offset if self._envelopes else emg.mean(axis=0)))

    def gains(self, effort: Sequence[float], cocontraction: float) -> Gains:
        """The gains for what the user means to do.

        Args:
            effort: Direction times effort, in the order of `DOFS`. A direction that was never recorded is ignored.
            cocontraction: The effort of the wrist's flexors and extensors together.
        """
        parts = self._parts(effort)
        if cocontraction > SMALLEST_EFFORT:
            parts += [self._part(motion, cocontraction) for motion in COCONTRACTION if motion in self._motions]
        if not parts:
            return self._at_rest

        wanted = np.zeros(self._active.shape)
        playing = {0}
        for power, tracks in parts:
            for track, share in tracks:
                wanted[track] += power if share == 1 else share * power
                playing.add(track)
        return Gains(playing, _gains(wanted, self._active, self._resting, self._exponent))

    def _part(self, motion: Motion, effort: float) -> tuple[Array, Shares]:
        amplitude, tracks = self._motions[motion].at(effort)
        return amplitude**self._exponent, tracks

    def _parts(self, effort: Sequence[float]) -> list[tuple[Array, Shares]]:
        """The power that each recorded motion is to add, with its tracks.

        Unequal efforts lie between a single motion and a combined one. Flexion 0.6 with closing 0.2 has two thirds of
        the amplitudes of flexion, and one third of those of flexion with closing, both at 0.6.
        """
        meant = [(abs(value), (dof, 1 if value > 0 else -1)) for dof, value in zip(DOFS, effort, strict=True)]
        meant = [(size, direction) for size, direction in meant if size > SMALLEST_EFFORT]
        meant = [(size, direction) for size, direction in meant if direction in self._directions]
        if len(meant) < 2:
            return [self._part((direction,), size) for size, direction in meant]

        sizes = sorted({size for size, _ in meant}, reverse=True)
        largest = sizes[0]
        recorded: dict[Motion, tuple[Array, Shares]]
        recorded = {(direction,): self._motions[direction,].at(largest) for _, direction in meant}
        claims: dict[Motion, Array] = {}
        total: Array | float = 0.0
        for size, next_size in zip(sizes, [*sizes[1:], 0.0], strict=True):
            motion = tuple(direction for other, direction in meant if other >= size)
            weight = (size - next_size) / largest
            if motion in self._motions:
                if motion not in recorded:
                    recorded[motion] = self._motions[motion].at(largest)
                amplitude = weight * recorded[motion][0]
                claims[motion] = claims.get(motion, 0.0) + amplitude
            else:
                singles = [(direction,) for direction in motion]
                amplitudes = weight * self._departures(motion) * [recorded[single][0] for single in singles]
                for single, part in zip(singles, amplitudes, strict=True):
                    claims[single] = claims[single] + part if single in claims else part
                amplitude = np.hypot.reduce(amplitudes)
            total += amplitude
        powers = np.array(list(claims.values())) ** self._exponent
        powers *= total**self._exponent / powers.sum(axis=0)
        return [(power, recorded[source][1]) for source, power in zip(claims, powers, strict=True)]

    def _departures(self, motion: Motion) -> Array:
        """The scale of each part's amplitudes in a composed motion. It stays the same throughout a run."""
        if motion not in self._composed:
            rng = stream(self._seed, "composition", self._who, str(motion))
            self._composed[motion] = self._departure.draw(motion, self._singles, rng)
        return self._composed[motion]
