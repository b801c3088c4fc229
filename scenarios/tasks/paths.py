"""Measures of a cursor's path to a target. Paths are arrays of frames by DOFs, in workspace units."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.goal import Shape


def efficiency(path: Array) -> float | None:
    """The straight distance from start to end, as a share of the distance travelled."""
    travelled = np.linalg.norm(np.diff(_coarse(path), axis=0), axis=1).sum()
    return float(np.linalg.norm(path[-1] - path[0]) / travelled) if travelled else None


def straightness(path: Array, target: Array) -> float | None:
    """Squared Pearson correlation between the path's points and their nearest points on the line to the target."""
    points = path[np.r_[True, np.diff(path, axis=0).any(axis=1)]] - path[0]
    line = target - path[0]
    if len(points) < 3 or not line.any():
        return None
    nearest = np.outer(np.clip(points @ line / (line @ line), 0, 1), line)
    points, nearest = points - points.mean(axis=0), nearest - nearest.mean(axis=0)
    spread = (points**2).sum() * (nearest**2).sum()
    return float((points * nearest).sum() ** 2 / spread) if spread else 0.0


def overshoots(path: Array, target: Array, tolerance: float, shape: Shape = "square") -> int:
    """How often the cursor left the target after entering it."""
    within = inside(path, target, tolerance, shape)
    return int((within[:-1] & ~within[1:]).sum())


def inside(path: Array, target: Array, tolerance: float, shape: Shape = "square") -> NDArray[np.bool_]:
    """For each frame, whether the cursor is in the target."""
    order = 2 if shape == "round" else np.inf
    return np.linalg.norm(path - target, order, axis=1) <= tolerance


def movement_efficacy(path: Array, target: Array) -> float | None:
    """The share of the travel, summed over the DOFs, that brought a DOF nearer to the target's middle."""
    errors = _coarse(path) - target
    before, after = errors[:-1], errors[1:]
    # A step across the middle is of use as far as the middle.
    nearest = np.where(before * after < 0, 0.0, np.minimum(np.abs(before), np.abs(after)))
    travelled = np.abs(after - before).sum()
    return float((np.abs(before) - nearest).sum() / travelled) if travelled else None


def difficulty_bits(distance: float, width: float) -> float:
    """Fitts's index of difficulty, in Shannon's form."""
    return float(np.log2(distance / width + 1))


def fitts_line(bits: Sequence[float], times_s: Sequence[float]) -> tuple[float, float] | None:
    """The slope (s/bit) and R^2 of the line through each difficulty's mean time. It takes three difficulties."""
    levels, level_of = np.unique(np.round(bits, 6), return_inverse=True)
    if len(levels) < 3:
        return None
    means = np.bincount(level_of, times_s) / np.bincount(level_of)
    if not np.ptp(means):
        return None
    slope = np.polyfit(levels, means, 1)[0]
    return float(slope), float(np.corrcoef(levels, means)[0, 1] ** 2)


def _coarse(path: Array) -> Array:
    """Every tenth frame: at 100 Hz the steps of a quantised sensor would count as a staircase."""
    return np.vstack([path[::10], path[-1]])
