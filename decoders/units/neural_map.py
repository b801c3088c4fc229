"""From spike counts to muscle excitations: which muscles a unit serves, a line for each, and their median."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from decoders.saved import Strict
from hal.emg import Array
from hal.kernels import kernel

ASSIGNMENT = 0.8  # the share of a unit's discharges at which its muscle must be excited
EXCITED = 0.05  # of the muscle's peak: measured angles are never so still that tracking gives exactly zero
BISQUARE = 4.685  # robust standard deviations at which a residual loses all weight
FASTEST_HZ = 70.0  # no motor neuron keeps this up, so a source that does is noise


class Vote(Strict):
    """A unit's estimate of one muscle's excitation, whenever it is active: intercept + slope * count."""

    unit: int = Field(ge=0)
    muscle: str
    intercept: float
    slope: float


def fit_votes(counts: Array, excitations: Array, muscles: Sequence[str]) -> list[Vote]:
    """From spike counts (frames, units) and excitations (frames, muscles). A unit may serve several muscles."""
    excited = excitations > EXCITED * np.quantile(excitations, 0.99, axis=0) + 1e-4
    shares = counts.T @ excited / np.maximum(counts.sum(axis=0), 1)[:, None]
    votes = []
    for unit, muscle in np.argwhere(shares >= ASSIGNMENT).tolist():
        active = counts[:, unit] > 0
        slope, intercept = bisquare_line(counts[active, unit], excitations[active, muscle])
        votes.append(Vote(unit=unit, muscle=muscles[muscle], intercept=intercept, slope=slope))
    return votes


def bisquare_line(x: Array, y: Array) -> tuple[float, float]:
    """Slope and intercept by iteratively reweighted least squares, with Tukey's weights (1 - (r / 4.685 s)^2)^2."""
    weights, line = np.ones(len(x)), (0.0, 0.0)
    for _ in range(30):
        mean_x, mean_y = np.average(x, weights=weights), np.average(y, weights=weights)
        spread = weights @ (x - mean_x) ** 2
        slope = weights @ ((x - mean_x) * (y - mean_y)) / spread if spread > 1e-9 else 0.0
        previous, line = line, (float(slope), float(mean_y - slope * mean_x))
        residuals = y - line[1] - line[0] * x
        scale = BISQUARE * np.median(np.abs(residuals)) / 0.6745
        if scale < 1e-12 or np.allclose(line, previous, rtol=1e-6):
            break
        weights = np.square((1 - np.square(residuals / scale)).clip(0))
    return line


class NeuralMap:
    """A muscle's excitation is the median of the votes of its active units.

    It takes three votes for a median to survive one stray discharge, hence the `quorum`.
    """

    def __init__(self, votes: Sequence[Vote], muscles: Sequence[str], units: int, window_s: float, quorum: int) -> None:
        if any(vote.unit >= units or vote.muscle not in muscles for vote in votes):
            raise ValueError("a vote names a unit or a muscle that is not there")
        places = [(vote.unit, muscles.index(vote.muscle)) for vote in votes]
        self._places = np.array(places, np.int64).reshape(-1, 2)
        self._lines = np.array([(v.intercept, v.slope) for v in votes], np.float64).reshape(-1, 2)
        self._muscles, self._max_count, self._quorum = len(muscles), max(FASTEST_HZ * window_s, 2.0), quorum

    def __call__(self, counts: Array) -> Array:
        """Shape (frames, muscles); NaN where fewer than `quorum` of a muscle's units are active."""
        return _medians(counts, self._places, self._lines, self._muscles, self._max_count, self._quorum)


@kernel
def _medians(counts: Array, places: np.ndarray, lines: Array, muscles: int, max_count: float, quorum: int) -> Array:
    out, ordered = np.full((len(counts), muscles), np.nan), np.empty(len(places))
    for frame in range(len(counts)):
        for muscle in range(muscles):
            size = 0
            for vote in range(len(places)):
                count = counts[frame, places[vote, 0]]
                if places[vote, 1] == muscle and 0 < count <= max_count:
                    # An insertion sort: np.median takes seconds to compile.
                    at, value = size, lines[vote, 0] + lines[vote, 1] * count
                    while at and ordered[at - 1] > value:
                        ordered[at], at = ordered[at - 1], at - 1
                    ordered[at], size = value, size + 1
            if size >= quorum:
                out[frame, muscle] = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    return out
