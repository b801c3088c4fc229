"""Measures of a cursor's path to a target. Paths are arrays of frames by DOFs, in workspace units."""

import numpy as np

from hal.emg import Array


def efficiency(path: Array) -> float | None:
    """The straight distance from start to end, as a share of the distance travelled."""
    # Every tenth frame: at 100 Hz the steps of a quantised sensor would count as a staircase.
    coarse = np.vstack([path[::10], path[-1]])
    travelled = np.linalg.norm(np.diff(coarse, axis=0), axis=1).sum()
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


def overshoots(path: Array, target: Array, tolerance: float) -> int:
    """How often the cursor left the target after entering it."""
    inside = np.all(np.abs(path - target) <= tolerance, axis=1)
    return int((inside[:-1] & ~inside[1:]).sum())


def difficulty_bits(distance: float, width: float) -> float:
    """Fitts's index of difficulty, in Shannon's form."""
    return float(np.log2(distance / width + 1))
