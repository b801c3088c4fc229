"""A cursor that integrates the user's efforts directly: a decoder whose map, gain and lag are known exactly."""

from collections import deque
from math import cos, radians, sin

import numpy as np

from hal import Goal, ProsthesisState, Scheme
from hal.motion import FRAME_S, RANGES, to_workspace
from hal.prosthesis import USUAL
from twin import Subject
from twin.user import VirtualUser

DOFS = ("flexion", "pronation", "grip")
TOP_SPEEDS = np.array([USUAL.top_speed_rad_s[dof] for dof in DOFS])
LOW, HIGH = np.array([RANGES[dof] for dof in DOFS]).T
LIMB = np.tile([-1.0, 1.0], (5, 1))
SMOOTHING_S = 0.1
DIAGONALS = [
    {"flexion": a * x, "pronation": b * y} for x, y in ((0.5, 0.25), (0.25, 0.5)) for a in (1, -1) for b in (1, -1)
]


class StandIn:
    def __init__(
        self, seed=0, kind="simultaneous", turn_deg=0, gain=1, delay_s=0.05, noise=0.2, dead_zone=0.04, **subject
    ):
        self.user = VirtualUser(Subject(**subject), seed, LIMB)
        self.user.instruct(Scheme(kind))
        turn = radians(turn_deg)
        self.map = gain * np.array([[cos(turn), -sin(turn), 0], [sin(turn), cos(turn), 0], [0, 0, 1]])
        self.drift = np.zeros(3)
        self.noise, self.dead_zone = noise, dead_zone
        self.in_transit = deque([np.zeros(3)] * round(delay_s / FRAME_S))
        self.efforts = []
        self.rng = np.random.default_rng(seed)
        self.command, self.angles = np.zeros(3), np.zeros(3)

    def step(self, goal):
        self.user.show(goal._replace(seen=ProsthesisState(*self.angles.tolist())))
        effort = np.array(self.user.intend().effort[:3])
        self.efforts.append(effort)
        self.in_transit.append(effort * (1 + 4 * self.noise * self.rng.standard_normal(3)))
        self.command += FRAME_S / SMOOTHING_S * (self.map @ self.in_transit.popleft() + self.drift - self.command)
        speeds = self.command * (np.abs(self.command) > self.dead_zone) * TOP_SPEEDS
        self.angles = np.minimum(np.maximum(self.angles + FRAME_S * speeds, LOW), HIGH)

    def reach(self, target, tolerance=0.1, limit_s=20):
        """The time to the end of a one-second dwell, and the path."""
        for _ in range(60 + len(self.in_transit)):
            self.angles = np.zeros(3)
            self.step(Goal())
        goal, path, inside = Goal(target=target, tolerance=tolerance, trial=0), [], 0
        while inside < 100 and len(path) < limit_s / FRAME_S:
            self.step(goal)
            path.append([to_workspace(dof, self.angles[DOFS.index(dof)]) for dof in target])
            hit = all(abs(at - wanted) <= tolerance for at, wanted in zip(path[-1], target.values(), strict=True))
            inside = inside + 1 if hit else 0
        return len(path) * FRAME_S, np.array(path)

    def times(self, targets=DIAGONALS, **options):
        return np.array([self.reach(target, **options)[0] for target in targets])
