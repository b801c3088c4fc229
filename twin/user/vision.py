"""What the virtual user perceives: the screen, late and a little wrong."""

from collections import deque

import numpy as np

from hal import DOFS, Goal, ProsthesisInfo
from hal.emg import Array
from hal.motion import FRAME_HZ, FRAME_S, NEUTRAL

GLANCE_FRAMES = 10
GLANCE_S = GLANCE_FRAMES * FRAME_S
POSITION_SD = 0.012  # workspace units
SPEED_SD = 0.1  # share of the speed
FORCE_SD = 0.06  # share of the grip force, which is judged from how hand and object give
CONTACT_N = 1.5
END_STOP = 0.98  # of the travel


class Axes:
    """The DOFs that the user controls, and the unit in which it thinks of them.

    A position is the time that the motor needs to get there from neutral, at top speed. A velocity is then a share of
    the top speed, as a command is.

    Attributes:
        dofs: Their names.
        prosthesis: What the user has been told of it.
        low: The negative end stops.
        high: The positive end stops.
        reach: Half of each DOF's travel, which is about one workspace unit.
    """

    def __init__(self, dofs: tuple[str, ...], prosthesis: ProsthesisInfo) -> None:
        self.dofs = dofs
        self.prosthesis = prosthesis
        self.columns = [DOFS.index(dof) for dof in dofs]
        self._neutral = np.array([NEUTRAL[dof] for dof in dofs])
        self._top_speed = np.array([prosthesis.top_speed_rad_s[dof] for dof in dofs])
        self.low = self.from_angles([prosthesis.travel_rad[dof][0] for dof in dofs])
        self.high = self.from_angles([prosthesis.travel_rad[dof][1] for dof in dofs])
        self.reach = (self.high - self.low) / 2

    def from_angles(self, angles: list[float]) -> Array:
        """Positions, from one angle in radians for each DOF."""
        return (np.array(angles) - self._neutral) / self._top_speed

    def from_workspace(self, dof: str, position: float) -> float:
        """One DOF's position, from workspace units."""
        angle = self.prosthesis.from_workspace(dof, position)
        return (angle - NEUTRAL[dof]) / self.prosthesis.top_speed_rad_s[dof]


class Vision:
    """The screen as it was `delay_s` ago. The user takes in the cursor ten times a second.

    Attributes:
        goal: The delayed screen, which `look` renews in every frame.
        position: The cursor at the last `glance`, in the units of `Axes`.
        velocity: Its mean velocity since the glance before.
        stopped: By DOF, 1 or -1 if an end stop or a grasped object blocks that direction, else 0.
        force_n: The grip force as judged.
    """

    def __init__(self, delay_s: float, axes: Axes, rng: np.random.Generator) -> None:
        self.delay_frames = round(delay_s * FRAME_HZ)
        self._screens = deque([Goal()], maxlen=self.delay_frames + 1)
        self._axes = axes
        self._rng = rng
        self._last_position: Array | None = None
        self.goal = Goal()
        self.position = np.zeros(len(axes.dofs))
        self.velocity = np.zeros(len(axes.dofs))
        self.stopped = np.zeros(len(axes.dofs))
        self.force_n = 0.0

    def look(self, screen: Goal) -> None:
        """Let one frame pass."""
        self._screens.append(screen)
        self.goal = self._screens[0]

    def glance(self) -> None:
        """Judge the cursor's position and velocity, and the grip force."""
        axes, seen = self._axes, self.goal.seen
        position = axes.from_angles([seen[column] for column in axes.columns])
        before = position if self._last_position is None else self._last_position
        self._last_position = position

        position_error, speed_error, force_error = self._rng.standard_normal((3, len(position)))
        self.position = position + POSITION_SD * axes.reach * position_error
        self.velocity = (position - before) / GLANCE_S * (1 + SPEED_SD * speed_error)
        self.force_n = seen.grip_force_n * (1 + FORCE_SD * float(force_error[0]))

        self.stopped = 1.0 * (position > END_STOP * axes.high) - (position < END_STOP * axes.low)
        if seen.grip_force_n > CONTACT_N and "grip" in axes.dofs:
            self.stopped[axes.dofs.index("grip")] = 1.0

    def look_away(self) -> None:
        """The next glance has no earlier one to judge a velocity from."""
        self._last_position = None
