"""What a run file holds, and under which names. docs/formats.md describes the same for its readers."""

from math import nan
from typing import NamedTuple

from hal.motion import DOFS
from hal.rig import Frame

FORMAT = "myotwin run"
VERSION = 1


def _by_dof(*prefixes: str) -> tuple[str, ...]:
    return tuple(f"{prefix}_{dof}" for prefix in prefixes for dof in DOFS)


TABLES = {
    "frames": ("time", "emg_end", "lost"),
    "states": (*_by_dof("angle"), "grip_force_n", "state_time"),
    "commands": _by_dof("sent", "decoded"),
    "goals": (
        *("trial", "tolerance", "one_at_a_time", "grip_force_low_n", "grip_force_high_n"),
        *_by_dof("target", "effort", "mirror", "limb_angle", "limb_moment", "drive", "seen"),
    ),
}
"""Each has one row for each frame, as has "signals", whose columns the decoder names."""

GRASP_EVENTS = ("grasp", "asked grasp", "decoded grasp")
"""The hand's, the goal's and the decoder's. The text is its name, or empty where there is none any more."""

_UNSET = (nan,) * len(DOFS)


class Event(NamedTuple):
    """Something that happened in frame number `frame`: its `kind` is among those of docs/formats.md."""

    frame: int
    time_s: float
    kind: str
    text: str


def row(frame: Frame, time_s: float, emg_end: int) -> list[float]:
    """A frame's numbers, in the order of `TABLES`."""
    goal = frame.goal
    values = [time_s, emg_end, frame.emg.lost, *frame.state, *frame.sent, *frame.decoded]
    values += (goal.trial, goal.tolerance, goal.one_at_a_time, *(goal.grip_force_n or (nan, nan)))
    for by_dof in (goal.target, goal.effort, goal.mirror, goal.limb_angles, goal.limb_moments):
        values += [by_dof.get(dof, nan) for dof in DOFS] if by_dof else _UNSET
    values += goal.drive or _UNSET
    values += goal.seen[: len(DOFS)]
    return values
