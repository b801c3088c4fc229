"""How far a contraction is from the calibrated motions, without knowing what the wearer means to do.

Whatever is meant, a contraction should look like one calibrated motion, or like two together. Its misfit is its
distance from the nearest of those: the SD over channels of the difference in log level.
"""

from itertools import combinations

import numpy as np

from decoders.learning.patterns import rest_of
from decoders.saved import Pattern
from hal.directions import effort_of
from hal.emg import Array

ACTIVE = 2.5  # times the resting level, over all channels
MOST_MOTIONS = 12  # this keeps a verdict within a few milliseconds
LEAST = 0.01  # of the loudest level: differences below this do not count
USUAL_EFFORT = 0.4
MIXES = (0.3, 0.7)  # one motion's share of a pair's power


class Shapes:
    """Each channel's share of the power above rest, in every calibrated motion and every pair of them.

    Args:
        motions: Each one's levels, shape (motions, channels).
        rest: The levels at rest.
    """

    def __init__(self, motions: Array, rest: Array) -> None:
        powers = motions**2
        self._rest = rest**2
        self._least = LEAST**2 * powers.max() + 1e-200

        above_rest = (powers - self._rest).clip(min=1e-6 * self._least)
        singles = above_rest / above_rest.sum(axis=1, keepdims=True)
        shapes = list(singles)
        for first, second in combinations(singles, 2):
            shapes += [mix * first + (1 - mix) * second for mix in MIXES]
        self._shapes = np.array(shapes)

    @classmethod
    def of(cls, patterns: list[Pattern]) -> "Shapes | None":
        """None without a rest and a motion."""
        rest = rest_of(patterns)
        motions = _typical(patterns)[:MOST_MOTIONS]
        if rest is None or not motions:
            return None
        return cls(np.array(motions), rest)

    def contractions(self, levels: Array) -> Array:
        """Those rows of `window_levels` that are well above rest."""
        totals = (levels**2).sum(axis=1)
        resting = (self._rest + self._least).sum()
        active = totals > ACTIVE**2 * resting
        return np.asarray(levels[active & np.isfinite(totals)])

    def misfit(self, contractions: Array) -> float:
        """The median over contractions, whose levels have shape (n, channels)."""
        powers = contractions**2
        above_rest = powers.sum(axis=1) - self._rest.sum()
        expected = above_rest[:, None, None] * self._shapes + self._rest
        ratios = (powers[:, None] + self._least) / (expected + self._least)
        distances = 0.5 * np.log(ratios).std(axis=2)
        return float(np.median(distances.min(axis=1)))


def _typical(patterns: list[Pattern]) -> list[tuple[float, ...]]:
    """The levels of each motion, at the effort that is nearest to the usual one."""
    motions = [pattern for pattern in patterns if pattern.cue]
    motions.sort(key=_from_usual_effort, reverse=True)
    nearest = {pattern.directions: pattern.levels for pattern in motions}
    return list(nearest.values())


def _from_usual_effort(pattern: Pattern) -> float:
    effort = effort_of(pattern.cue.values())
    return abs(effort - USUAL_EFFORT)
