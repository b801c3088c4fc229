"""The mirrored movements of the three papers, as joint angles over time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from math import cos, pi, radians, sin
from typing import NamedTuple

import numpy as np

from hal.motion import NEUTRAL
from scenarios.tasks.guided import MOTIONS

Pose = dict[str, float]

REACH_DEG = {"flexion": (43, 43), "pronation": (55, 45), "grip": (33, 33), "deviation": (19, 19), "elbow": (70, 0)}
"""How far from neutral the arm goes, in the negative and the positive direction."""

SIZES = (0.75, 1.0)  # of that reach, drawn for each trial: no two are alike
WAVE_HZ = (0.45, 0.55)
WAVES = 5
RAMP_S, RAMP_HOLD_S, RAMP_REST_S = 1.0, 0.5, 1.0
DIAGONAL_SIZES = ((0.7, 0.4), (0.4, 0.7), (0.65, 0.65))
DIAGONAL_S = (0.0, 0.6, 2.0, 2.6)  # out, hold, back
BEAT_S = 1.0
CYCLE = {"elbow": 1, "pronation": 1, "flexion": -1, "deviation": 1}


class Movement(NamedTuple):
    """One trial. `at` gives the prompt and the angles at any time; before and after it, those of its start."""

    name: str
    dofs: tuple[str, ...]
    duration_s: float
    at: Callable[[float], tuple[str, Pose]]


def waves(dofs: Sequence[str], rounds: int, rng: np.random.Generator) -> list[Movement]:
    """Zhao 2023: five sine waves at about 0.5 Hz in each DOF alone, then five circles of the wrist each way."""
    sets: dict[str, dict[str, float]] = {dof: {dof: 0.0} for dof in dofs}
    if {"flexion", "deviation"} <= set(dofs):
        sets["clockwise"] = {"flexion": 0.0, "deviation": pi / 2}
        sets["anticlockwise"] = {"flexion": 0.0, "deviation": -pi / 2}
    movements = []
    for name, phases in list(sets.items()) * rounds:
        size, hz = rng.uniform(*SIZES), rng.uniform(*WAVE_HZ)
        movements.append(Movement(name, tuple(phases), WAVES / hz, partial(_wave, name, dofs, phases, size, hz)))
    return movements


def ramps(dofs: Sequence[str], rounds: int, rng: np.random.Generator) -> list[Movement]:
    """Kapelner 2020: to the end of the range in 1 s, a pause, and back. A trial has every direction once, shuffled."""
    directions = list(product(dofs, (-1, 1)))
    duration_s = len(directions) * (2 * RAMP_S + RAMP_HOLD_S + RAMP_REST_S) - RAMP_REST_S
    orders = [rng.permutation(len(directions)) for _ in range(rounds)]
    paths = [partial(_ramp, dofs, [directions[index] for index in order]) for order in orders]
    return [Movement("ramps", tuple(dofs), duration_s, path) for path in paths]


def diagonals(dofs: Sequence[str]) -> list[Movement]:
    """Flexion and pronation at once, in each quadrant and three proportions. The rest of `dofs` stay at neutral."""
    movements = []
    for (flexion, pronation), flexion_side, pronation_side in product(DIAGONAL_SIZES, (1, -1), (1, -1)):
        end = {"flexion": flexion_side * flexion, "pronation": pronation_side * pronation}
        movements.append(Movement("diagonal", tuple(end), DIAGONAL_S[-1], partial(_diagonal, dofs, end)))
    return movements


def cycles(dofs: Sequence[str], rounds: int, rng: np.random.Generator) -> list[Movement]:
    """Sartori 2019: a beat each to bend the elbow, pronate, extend and deviate; then a beat to undo each."""
    moved = tuple(dof for dof in CYCLE if dof in dofs)
    sizes = [{dof: rng.uniform(*SIZES) for dof in moved} for _ in range(rounds)]
    return [Movement("cycle", moved, 2 * len(moved) * BEAT_S, partial(_cycle, size)) for size in sizes]


def _angle(dof: str, share: float) -> float:
    return NEUTRAL[dof] + share * radians(REACH_DEG[dof][int(share > 0)])


def _wave(
    name: str, dofs: Sequence[str], phases: Mapping[str, float], size: float, hz: float, time_s: float
) -> tuple[str, Pose]:
    turns = min(max(time_s * hz, 0.0), WAVES)
    size *= min(4 * turns, 4 * (WAVES - turns), 1.0)  # a quarter turn to leave neutral, and one to come back
    shares = {dof: size * sin(2 * pi * turns + phase) for dof, phase in phases.items()}
    if "elbow" in shares:  # it has no room above neutral, so its wave hangs below
        shares["elbow"] = size * (cos(2 * pi * turns) - 1) / 2
        action = f"{MOTIONS[name][0]} and back"
    elif name in MOTIONS:
        action = f"{MOTIONS[name][1]} and back"
    else:
        action = f"Circle the hand {name}"
    return f"With both arms: {action.lower()}", {dof: _angle(dof, shares.get(dof, 0.0)) for dof in dofs}


def _ramp(dofs: Sequence[str], order: Sequence[tuple[str, int]], time_s: float) -> tuple[str, Pose]:
    moving_s = 2 * RAMP_S + RAMP_HOLD_S
    number, since_s = divmod(max(time_s, 0.0), moving_s + RAMP_REST_S)
    pose = {dof: NEUTRAL[dof] for dof in dofs}
    if number >= len(order) or since_s >= moving_s:
        return "Relax", pose
    dof, side = order[int(number)]
    pose[dof] = _angle(dof, side * min(since_s / RAMP_S, (moving_s - since_s) / RAMP_S, 1.0))
    return f"With both arms: {MOTIONS[dof][side > 0].lower()} and back", pose


def _diagonal(dofs: Sequence[str], shares: Mapping[str, float], time_s: float) -> tuple[str, Pose]:
    out = float(np.interp(time_s, DIAGONAL_S, (0, 1, 1, 0)))
    motions = " and ".join(MOTIONS[dof][share > 0].lower() for dof, share in shares.items())
    return f"With both arms: {motions}, and back", {dof: _angle(dof, out * shares.get(dof, 0.0)) for dof in dofs}


def _cycle(sizes: Mapping[str, float], time_s: float) -> tuple[str, Pose]:
    beats, count, pose = time_s / BEAT_S, len(sizes), {}
    for place, (dof, size) in enumerate(sizes.items()):
        out = size * (eased(beats - place) - eased(beats - place - count))
        pose[dof] = _angle(dof, out - 1 if dof == "elbow" else out * CYCLE[dof])  # the arm starts lowered
    beat = int(min(max(beats, 0), 2 * count - 1))
    dof = list(sizes)[beat % count]
    side = CYCLE[dof] if beat < count else -CYCLE[dof]
    return f"With both arms: {MOTIONS[dof][side > 0].lower()}", pose


def eased(share: float) -> float:
    """From 0 to 1 as `share` goes from 0 to 1, starting and ending at rest."""
    return (1 - cos(pi * min(max(share, 0.0), 1.0))) / 2
