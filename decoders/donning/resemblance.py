"""Noticing that EMG no longer looks like the calibration's, without knowing what the wearer means to do.

Whatever is meant, a contraction should look like one calibrated motion, or like two together. The misfit of a fifth of
a second is its distance from the nearest of those: the SD over channels of the difference in log level.
"""

from collections import deque
from dataclasses import replace
from itertools import combinations

import numpy as np

from decoders.learning.patterns import rest_of, turned
from decoders.saved import Pattern
from decoders.signal.channels import match_channels
from hal import EmgInfo, InputError
from hal.directions import effort_of
from hal.emg import Array
from hal.levels import Levels, window_levels
from hal.signal.placement import is_ring

ACTIVE = 2.5  # times the resting level, over all channels
FEWEST, KEPT = 12, 40  # active windows
MOST_MOTIONS, TURNS = 12, 8  # these keep a verdict within a few milliseconds
CHANNELS = range(3, 33)  # fewer show no pattern, and more would hold up the control loop
LEAST = 0.01  # of the loudest level: differences below this do not count
USUAL_EFFORT = 0.4
MIXES = (0.3, 0.7)  # one motion's share of a pair's power
UNLIKE = 0.5
TURNED_FROM, BETTER_TURNED = 0.25, 0.8  # a misfit, and the share of it that is left when the ring is turned back
VERDICT = "The EMG no longer resembles the calibration"
CURE = (
    "Check the electrodes and their leads. Then update the decoder with `myotwin calibrate --from`, or calibrate again."
)


class Resemblance:
    """Keeps the latest contractions, and judges them. Make one with `Resemblance.of`.

    Args:
        motions: Each one's power above rest, shape (motions, channels).
        rest: The power at rest.
        info: The calibrated channels, at the stream's rate.
        columns: Where the stream has them.
    """

    def __init__(self, motions: Array, rest: Array, info: EmgInfo, columns: list[int]) -> None:
        self._info, self._columns = info, columns
        self._rest = rest
        self._least = LEAST**2 * (motions + rest).max() + 1e-200
        self._powers: deque[Array] = deque(maxlen=KEPT)
        motions = motions.clip(min=1e-6 * self._least)
        singles = motions / motions.sum(axis=1, keepdims=True)
        pairs = [mix * first + (1 - mix) * second for first, second in combinations(singles, 2) for mix in MIXES]
        self._shapes = np.vstack([singles, *pairs])

    @classmethod
    def of(cls, decoder: object, stream: EmgInfo) -> "Resemblance | None":
        """For a decoder's `calibration_patterns` and `calibration_levels`; None if it has too little to go on."""
        patterns, levels = getattr(decoder, "calibration_patterns", None), getattr(decoder, "calibration_levels", None)
        if not (isinstance(patterns, list) and isinstance(levels, Levels) and len(levels.info.names) in CHANNELS):
            return None
        rest = rest_of(patterns)
        motions = _typical(patterns)[:MOST_MOTIONS]
        if rest is None or not motions:
            return None
        try:
            columns = match_channels(levels.info, stream)
        except InputError:  # a user's decoder need not go by names
            return None
        return cls(np.square(motions) - rest**2, rest**2, replace(levels.info, rate_hz=stream.rate_hz), columns)

    def add(self, samples: Array) -> None:
        """Take in a stretch of the stream, of at least a fifth of a second."""
        powers = window_levels(samples[:, self._columns], self._info) ** 2
        totals = powers.sum(axis=1)
        self._powers.extend(powers[np.isfinite(totals) & (totals > ACTIVE**2 * (self._rest + self._least).sum())])

    def complaint(self) -> str | None:
        """What is wrong and its cure, in words; None if nothing is, or if there have been too few contractions."""
        if len(self._powers) < FEWEST:
            return None
        misfit = self.misfit()
        if misfit > TURNED_FROM and is_ring(self._info.names):
            channels = len(self._rest)
            step = max(channels // TURNS, 1)
            by_turn = {places: self.misfit(places) for places in range(step, channels, step)}
            places = min(by_turn, key=by_turn.__getitem__)
            if by_turn[places] < BETTER_TURNED * misfit:
                degrees = 360 * min(places, channels - places) / channels
                return f"{VERDICT}: the ring seems turned by about {degrees:.0f} degrees. {CURE}"
        return f"{VERDICT}. {CURE}" if misfit > UNLIKE else None

    def misfit(self, places: int = 0) -> float:
        """The median over the windows, with a ring turned back by so many places."""
        powers = turned(np.array(self._powers), places)
        above_rest = powers.sum(axis=1) - self._rest.sum()
        expected = above_rest[:, None, None] * self._shapes + self._rest
        differences = 0.5 * np.log((powers[:, None] + self._least) / (expected + self._least))
        return float(np.median(differences.std(axis=2).min(axis=1)))


def _typical(patterns: list[Pattern]) -> list[tuple[float, ...]]:
    """The levels of each motion, at the effort that is nearest to the usual one."""
    motions = [pattern for pattern in patterns if pattern.cue]
    motions.sort(key=lambda pattern: -abs(effort_of(pattern.cue.values()) - USUAL_EFFORT))
    return list({pattern.directions: pattern.levels for pattern in motions}.values())
