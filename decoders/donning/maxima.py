"""Measuring rest and the maximal contractions again, for a decoder whose channels are scaled between the two."""

from collections.abc import Sequence

import numpy as np

from decoders.saved import Pattern
from decoders.signal.normalisation import QUIETEST
from hal.directions import Direction, effort_of
from hal.emg import Array

STRONG_ENOUGH = 0.9  # of the calibration's effort
MOST_CHANGE = 10.0


def strongest(patterns: Sequence[Pattern]) -> dict[Direction, Pattern]:
    """Each single motion at its greatest effort."""
    singles = [pattern for pattern in patterns if len(pattern.cue) == 1]
    by_effort = sorted(singles, key=_effort)
    return {pattern.directions[0]: pattern for pattern in by_effort}


def repeats_maxima(known: Sequence[Pattern], found: Sequence[Pattern]) -> bool:
    """Whether the contractions that were found have every motion of the calibration, at its greatest effort."""
    old, new = strongest(known), strongest(found)
    strong = [motion in new and _effort(new[motion]) >= STRONG_ENOUGH * _effort(old[motion]) for motion in old]
    return bool(strong) and all(strong)


def rescaling(known: Sequence[Pattern], old_rest: Array, found: Sequence[Pattern], rest: Array) -> tuple[Array, Array]:
    """Bring each channel's span, from rest to its greatest level in any motion, back to the calibration's.

    Args:
        known: The calibration's contractions.
        old_rest: Its resting levels.
        found: The new contractions, on the calibration's channels.
        rest: The new resting levels, likewise.

    Returns:
        Each channel's gain; and its resting level after that gain, over the calibration's.
    """
    old, new = strongest(known), strongest(found)
    old_spans = _spans([old[motion] for motion in old], old_rest)
    spans = _spans([new[motion] for motion in old], rest)
    gains = np.clip(old_spans / spans, 1 / MOST_CHANGE, MOST_CHANGE)
    rests = np.divide(gains * rest, old_rest, out=np.ones(len(rest)), where=old_rest > 0)
    return gains, rests.clip(max=MOST_CHANGE)


def _spans(maxima: Sequence[Pattern], rest: Array) -> Array:
    spans = np.max([(np.array(pattern.levels) - rest) / _effort(pattern) for pattern in maxima], axis=0)
    return np.maximum(spans, QUIETEST * spans.max())


def _effort(pattern: Pattern) -> float:
    return effort_of(pattern.cue.values())
