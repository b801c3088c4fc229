"""The chain from an intent to EMG samples, for a person whose EMG was recorded."""

from math import dist, floor, hypot, inf, sqrt

import numpy as np

from hal import DOFS, EmgBlock
from hal.emg import Array, frame_end
from hal.kernels import kernel
from hal.motion import FRAME_HZ, FRAME_S
from twin.body import SocketState
from twin.conditions import Conditions
from twin.person import Intent, Overlay
from twin.person.drive import INTENT_LAG_S
from twin.person.interference import TYPICAL_RMS_MV
from twin.person.patterns import natural_patterns
from twin.person.recruitment import GRIP
from twin.recorded.composition import FITTED, Departure
from twin.recorded.mixer import Gains, Mixer
from twin.recorded.subject import RecordedSubject

CIRCUMFERENCE_MM = 250.0
"""Of a forearm under the ring, as the simulated subjects have it: a recording does not say."""
SAME_EFFORT = 0.02
"""A change by this share is far less than the scatter of any amplitude."""
PAUSE_FRAMES = round(0.2 * FRAME_HZ)
"""A motion that comes back after so long is a new contraction, and plays another repetition."""


class RecordedPerson:
    """Plays a recorded subject's EMG to match an intent. It stands in for `twin.person.Person`.

    Args:
        subject: Whose EMG it is.
        seed: Draws the order of the repetitions, the composed motions and the disturbances.
        departure: How composed motions depart from the sums of their parts.

    Attributes:
        patterns: The user's. A recorded person can make no new pattern, so these only favour some repetitions.
    """

    def __init__(self, subject: RecordedSubject, seed: int, departure: Departure = FITTED) -> None:
        self.info = subject.info
        self._subject = subject
        self._mixer = Mixer(subject, seed, departure)
        in_mv = set(self.info.units) == {"mV"}
        units_per_mv = 1.0 if in_mv else self._mixer.half_effort_rms / TYPICAL_RMS_MV
        self._overlay = Overlay(self.info, seed, subject.digest, units_per_mv)
        self.patterns = natural_patterns()
        self._mixer.favour(self.patterns)
        self._turn: Array | None = None
        self._dead: int | None = None
        self._effort = [0.0] * len(DOFS)
        self._cocontraction = 0.0
        self._grasp: str | None = None
        self._gains = self._mixer.gains(self._effort, 0.0)
        self._mixed_for = [*self._effort, 0.0]
        self._last_played = [0] * len(self._mixer.tracks)
        self._frame = 0
        self._next = 0

    def set(self, conditions: Conditions, donning_seed: int | None = None) -> None:
        """Lay these conditions over the EMG from now on. A recording has only its own donning."""
        self._overlay.set(conditions)
        self._dead = self.info.names.index(conditions.dead) if conditions.dead else None
        self._turn = _turned_ring(self._subject, conditions.shift_mm) if conditions.shift_mm else None

    def advance(self, intent: Intent, socket: SocketState, sudden: bool = False) -> EmgBlock:
        """The next 10 ms of EMG. With `sudden`, the muscles step to the intent, with no lag."""
        first, self._next = self._next, frame_end(self._frame, self.info.rate_hz)
        self._frame += 1
        follow = 1.0 if sudden else FRAME_S / INTENT_LAG_S
        self._effort = [now + follow * (meant - now) for now, meant in zip(self._effort, intent.effort, strict=True)]
        self._cocontraction += follow * (intent.cocontraction - self._cocontraction)

        if intent.grasp != self._grasp and intent.effort[GRIP] > 0:
            self._grasp = intent.grasp
            self._mixer.close_in(intent.grasp)
            self._mixed_for = [inf] * len(self._mixed_for)

        block = self._mix(self._next_gains(), self._next - first)
        if not len(block):  # at a rate just under 100 Hz
            return EmgBlock(block, first)
        if self._mixer.hum:
            block += self._mixer.hum.samples(first, len(block))
        if self._turn is not None:
            block = block @ self._turn
        if self.info.envelopes:  # their resting level is signal, which a loose electrode loses
            return EmgBlock(self._overlay.disturb(block + self._mixer.offset, first, socket.accel_m_s2), first)
        block = self._overlay.disturb(block, first, socket.accel_m_s2) + self._mixer.offset
        if self._dead is not None:
            block[:, self._dead] = 0
        return EmgBlock(block, first)

    def _next_gains(self) -> Gains:
        """Working them out takes most of a frame, so the last ones stay for as long as the effort hardly changes."""
        efforts = [*self._effort, self._cocontraction]
        if dist(efforts, self._mixed_for) <= SAME_EFFORT * hypot(*efforts):
            return self._gains
        self._mixed_for = efforts
        return self._mixer.gains(self._effort, self._cocontraction)

    def _mix(self, gains: Gains, count: int) -> Array:
        before, self._gains = self._gains, gains
        block = np.zeros((count, len(self.info.names)))
        for number in sorted(before.playing | gains.playing):
            track = self._mixer.tracks[number]
            if self._frame - self._last_played[number] > PAUSE_FRAMES:
                track.restart()
            self._last_played[number] = self._frame
            _add_gliding(block, track.read(count), before.values, gains.values, number)
        return block


@kernel
def _add_gliding(block: Array, samples: Array, before: Array, after: Array, track: int) -> None:
    """A track's gains glide over the frame from their last values, so that the EMG has no step in it."""
    for row in range(len(block)):
        share = (row + 1) / len(block)
        for channel in range(block.shape[1]):
            gain = (1 - share) * before[track, channel] + share * after[track, channel]
            block[row, channel] += gain * samples[row, channel]


def _turned_ring(subject: RecordedSubject, shift_mm: float) -> Array:
    """The matrix that gives each electrode the EMG from between the two places that it has turned to."""
    channels = np.arange(len(subject.info.names))
    places = shift_mm / CIRCUMFERENCE_MM * len(channels)
    behind = (channels + floor(places)) % len(channels)
    ahead = (behind + 1) % len(channels)
    share = places - floor(places)
    if subject.info.envelopes:
        weights = np.array([[1 - share], [share]])
    else:
        # Neighbours are partly correlated, which would make their mixture too strong.
        emg = np.vstack([contraction.emg - contraction.emg.mean(axis=0) for contraction in subject.played])
        covariance = emg.T @ emg
        power = (1 - share) * covariance[behind, behind] + share * covariance[ahead, ahead]
        mixed = power + 2 * sqrt(share * (1 - share)) * covariance[behind, ahead]
        correction = np.divide(power, mixed, out=np.ones(len(channels)), where=mixed > 0)
        weights = np.sqrt(np.outer([1 - share, share], correction))
    matrix = np.zeros((len(channels), len(channels)))
    matrix[behind, channels] += weights[0]
    matrix[ahead, channels] += weights[1]
    return matrix
