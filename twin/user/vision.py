"""What the virtual user perceives: the screen, late and a little wrong."""

from collections import deque

import numpy as np

from hal import DOFS, Goal
from hal.motion import FRAME_HZ, FRAME_S, to_workspace

POSITION_SD = 0.012  # workspace units
FORCE_SD = 0.06  # share of the grip force, which is judged from how hand and object give
GLANCE_FRAMES = 20  # a misjudgement lasts this long
SPEED_LAG_S = 0.08


class Vision:
    """After `look`: the `goal`, and by DOF the cursor's `position` and `speed` in workspace units.

    `force_n` is the grip force as judged, and `force_rate` its change in N/s.
    """

    def __init__(self, delay_s: float, dofs: tuple[str, ...], rng: np.random.Generator) -> None:
        self._screens = deque([Goal()], maxlen=round(delay_s * FRAME_HZ) + 1)
        self._dofs = [(dof, DOFS.index(dof)) for dof in dofs]
        self._rng, self._frame = rng, 0
        self._errors = [0.0] * (len(DOFS) + 1)
        self._true = dict.fromkeys(DOFS, 0.0)
        self.goal = Goal()
        self.position, self.speed = dict(self._true), dict(self._true)
        self.force_n = self.force_rate = 0.0

    def look(self, screen: Goal) -> None:
        self._screens.append(screen)
        if self._frame % GLANCE_FRAMES == 0:
            self._errors = self._rng.standard_normal(len(self._errors)).tolist()
        self._frame += 1
        force_before = self.goal.seen.grip_force_n
        self.goal = self._screens[0]
        seen, follow = self.goal.seen, FRAME_S / SPEED_LAG_S
        for dof, index in self._dofs:
            position = to_workspace(dof, seen[index])
            self.speed[dof] += follow * ((position - self._true[dof]) * FRAME_HZ - self.speed[dof])
            self._true[dof] = position
            self.position[dof] = position + POSITION_SD * self._errors[index]
        self.force_n = seen.grip_force_n * (1 + FORCE_SD * self._errors[-1])
        self.force_rate += follow * ((seen.grip_force_n - force_before) * FRAME_HZ - self.force_rate)
