"""A point on a screen, offered as a `hal.Prosthesis`."""

from collections.abc import Sequence

from hal import DOFS, GRASPS, ProsthesisInfo, ProsthesisState
from hal.motion import FRAME_HZ, FRAME_S, NEUTRAL, RANGES
from twin.body.prosthesis import STOP, SimulatedDevice

REACH_RAD = {dof: min(NEUTRAL[dof] - low, high - NEUTRAL[dof]) for dof, (low, high) in RANGES.items()}
"""From the middle to each edge: the same both ways, and within the angles that decoders know."""


class Cursor(SimulatedDevice):
    """It moves at the commanded speed at once, with no dead band, and is read exactly.

    A full command takes it from the middle to an edge in a second, in any DOF.

    Attributes:
        gain: A factor on that speed, for a task to set. The participant is not told of it.
    """

    def __init__(self, dofs: Sequence[str]) -> None:
        dofs = tuple(dict.fromkeys(dofs))
        travel = {dof: (NEUTRAL[dof] - reach, NEUTRAL[dof] + reach) for dof, reach in REACH_RAD.items()}
        grasps = GRASPS if "grip" in dofs else ()
        super().__init__(ProsthesisInfo("cursor", dofs, travel, REACH_RAD, 0.0, 0.0, grasps))
        self.gain = 1.0
        self._axes = [(DOFS.index(dof), REACH_RAD[dof] * FRAME_S, *travel[dof]) for dof in dofs]
        self.centre()

    def centre(self) -> None:
        """Jump to the middle, and stop."""
        self._pose = list(NEUTRAL.values())
        self._command = STOP

    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""
        return ProsthesisState._make((*self._pose, 0.0, self.frames / FRAME_HZ)).with_grasp(self.grasp)

    def drive(self) -> None:
        """Move for one frame."""
        for index, step_rad, low, high in self._axes:
            angle = self._pose[index] + self.gain * self._command[index] * step_rad
            self._pose[index] = min(max(angle, low), high)
        self.frames += 1
