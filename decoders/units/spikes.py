"""From a source to discharges, and the comparison of two trains."""

from typing import NamedTuple

import numpy as np

from decoders.units.separation import Single, Train
from hal.kernels import kernel

MAX_LAG_S = 0.025
SHARED = 0.3


class Spikes(NamedTuple):
    """Sample indices, and their silhouette."""

    train: Train
    sil: float


@kernel
def peaks(source: Single, spacing: int, floor: float) -> Train:
    """Where the source exceeds `floor` and is the greatest within `spacing` samples on either side."""
    found = np.empty(len(source) // spacing + 1, np.int64)
    count, t = 0, 0
    while t < len(source):
        height = source[t]
        if height <= floor:
            t += 1
            continue
        ahead, end = t + 1, min(t + spacing + 1, len(source))
        while ahead < end and source[ahead] <= height:
            ahead += 1
        if ahead == end and source[max(t - spacing, 0) : t + 1].max() <= height:
            found[count] = t
            count += 1
        t = ahead
    return found[:count]


def classify(source: Single, spacing: int, min_count: int) -> Spikes:
    """Split the squared peaks into two classes by exact 2-means; the upper has at least `min_count` members.

    The silhouette is that of Negro 2016: (b - a) / max(a, b), with a and b the summed squared distances of the
    discharges to their own centroid and to that of the noise.
    """
    at = peaks(source, spacing, 0.0)
    if len(at) < 2 * min_count:
        return Spikes(at[:0], 0.0)
    order = np.argsort(-source[at])
    heights = np.square(source[at[order]], dtype=np.float64)
    heights = np.minimum(heights, heights[min_count // 2])  # a few artefacts must not become a class
    # Each split has `upper` peaks above it, whose centroid is `high`.
    total, upper = np.cumsum(heights), np.arange(1, len(at))
    high = total[:-1] / upper
    low = (total[-1] - total[:-1]) / upper[::-1]
    separation = upper * upper[::-1] * (high - low) ** 2
    count = min_count + int(separation[min_count - 1 :].argmax())
    own, other = (np.square(heights[:count] - centre[count - 1]).sum() for centre in (high, low))
    return Spikes(np.sort(at[order[:count]]), float((other - own) / max(own, other, 1e-300)))


def prominence(source: Single, train: Train, spacing: int) -> float:
    """The discharges' median height, in robust SDs of the source around them. A silhouette also counts the silences."""
    around = np.arange(spacing // 2, 2 * spacing)
    near = source.take(train[:, None] + np.r_[-around, around], mode="clip")
    return float(0.6745 * np.median(source[train]) / max(np.median(np.abs(near)), 1e-20))


@kernel
def coincidences(ours: Train, theirs: Train, max_lag: int) -> tuple[int, int]:
    """How many discharges two sorted trains share within one sample at their best constant lag, and that lag."""
    counts = np.zeros(2 * max_lag + 3, np.int64)
    first = 0
    for t in ours:
        while first < len(theirs) and theirs[first] < t - max_lag - 1:
            first += 1
        for other in theirs[first:]:
            if other > t + max_lag + 1:
                break
            counts[other - t + max_lag + 1] += 1
    near = counts[:-2] + counts[1:-1] + counts[2:]
    best = int(np.argmax(near * (len(ours) + 1) + counts[1:-1]))
    return min(near[best], len(ours), len(theirs)), best - max_lag


def agreement(ours: Train, theirs: Train, max_lag: int = 100) -> float:
    """The rate of agreement of two trains of discharges, within one sample, at their best constant lag.

    Args:
        ours, theirs: Sample indices, in order.
        max_lag: The greatest lag to try, in samples.

    Returns:
        common / (common + only ours + only theirs), in 0..1.
    """
    common, _ = coincidences(np.asarray(ours, np.int64), np.asarray(theirs, np.int64), max_lag)
    return common / max(len(ours) + len(theirs) - common, 1)


def same_unit(ours: Train, theirs: Train, rate_hz: float) -> bool:
    """Whether over 30 % of the smaller train is in the other, and more than a best lag finds by chance."""
    common, _ = coincidences(ours, theirs, round(MAX_LAG_S * rate_hz))
    return common > max(SHARED * min(len(ours), len(theirs)), 5)


def distinct(trains: list[Train], rate_hz: float) -> list[int]:
    """The indices of the trains that repeat no earlier one."""
    kept: list[int] = []
    for index, train in enumerate(trains):
        if not any(same_unit(train, trains[other], rate_hz) for other in kept):
            kept.append(index)
    return kept
