"""What the virtual user perceives: the screen, late and a little wrong."""

from collections import deque

import numpy as np
from numba import boolean, float64, typeof

from hal import DOFS, Goal, ProsthesisInfo
from hal.emg import Array
from hal.kernels import BoundKernel, frame_kernel
from hal.motion import FRAME_HZ, FRAME_S, NEUTRAL
from twin.person.dice import Dice, dice_from, normal

GLANCE_FRAMES = 10
GLANCE_S = GLANCE_FRAMES * FRAME_S
POSITION_SD = 0.012  # workspace units
SPEED_SD = 0.1  # share of the speed
FORCE_SD = 0.06  # share of the grip force, which is judged from how hand and object give
CONTACT_N = 1.5
END_STOP = 0.98  # of the travel

_GRIP = DOFS.index("grip")
_AXIS = np.dtype(
    [("column", "i8"), ("neutral", "f8"), ("top_speed", "f8"), ("low", "f8"), ("high", "f8"), ("reach", "f8")]
)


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
        table: The same for kernels, with a record for each DOF.
    """

    def __init__(self, dofs: tuple[str, ...], prosthesis: ProsthesisInfo) -> None:
        self.dofs = dofs
        self.prosthesis = prosthesis
        self.columns = [DOFS.index(dof) for dof in dofs]
        self._neutral = np.array([NEUTRAL[dof] for dof in dofs])
        self._top_speed = np.array([prosthesis.top_speed_rad_s[dof] for dof in dofs])
        self.low = self._from_angles([prosthesis.travel_rad[dof][0] for dof in dofs])
        self.high = self._from_angles([prosthesis.travel_rad[dof][1] for dof in dofs])
        self.reach = (self.high - self.low) / 2
        fields = (self.columns, self._neutral, self._top_speed, self.low, self.high, self.reach)
        self.table = np.array(list(zip(*fields, strict=True)), _AXIS)

    def _from_angles(self, angles: list[float]) -> Array:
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
        self._looking = False
        self.goal = Goal()
        self.position = np.zeros(len(axes.dofs))
        self.velocity = np.zeros(len(axes.dofs))
        self.stopped = np.zeros(len(axes.dofs))
        self.force_n = 0.0
        state = (dice_from(rng), axes.table, np.zeros(len(axes.dofs)), self.position, self.velocity, self.stopped)
        self._glance = BoundKernel(_glance, state, (typeof(self.goal.seen.pose), float64, boolean))

    def look(self, screen: Goal) -> None:
        """Let one frame pass."""
        self._screens.append(screen)
        self.goal = self._screens[0]

    def glance(self) -> None:
        """Judge the cursor's position and velocity, and the grip force."""
        seen = self.goal.seen
        self.force_n = self._glance(seen.pose, seen.grip_force_n, self._looking)
        self._looking = True

    def look_away(self) -> None:
        """The next glance has no earlier one to judge a velocity from."""
        self._looking = False


@frame_kernel
def _glance(
    dice: Dice,
    axes: np.ndarray,
    last: Array,
    position: Array,
    velocity: Array,
    stopped: Array,
    pose: tuple[float, ...],
    force_n: float,
    looking: bool,
) -> float:
    """Fill in what `Vision` has judged, and return the grip force. `last` is the true position at the last glance."""
    for dof, axis in enumerate(axes):
        now = (pose[axis.column] - axis.neutral) / axis.top_speed
        speed = (now - last[dof]) / GLANCE_S if looking else 0.0
        last[dof] = now
        position[dof] = now + POSITION_SD * axis.reach * normal(dice)
        velocity[dof] = speed * (1 + SPEED_SD * normal(dice))

        stopped[dof] = 0.0
        if now > END_STOP * axis.high or (axis.column == _GRIP and force_n > CONTACT_N):
            stopped[dof] = 1.0
        elif now < END_STOP * axis.low:
            stopped[dof] = -1.0
    return force_n * (1 + FORCE_SD * normal(dice))
