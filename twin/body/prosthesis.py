"""The simulated prosthesis, offered as a `hal.Prosthesis`."""

from abc import ABC, abstractmethod
from collections import deque
from math import isfinite

import mujoco
from numba import typeof

from hal import DOFS, Command, DeviceFault, ProsthesisInfo, ProsthesisState
from hal.kernels import BoundKernel, frame_kernel
from hal.motion import FRAME_HZ, as_command, as_state
from hal.signal.limits import within
from twin.body.digits import Digits
from twin.body.motor import Motors

LATENCY_FRAMES = 2
STOP = Command()

_NOT_CONNECTED = "The twin's prosthesis is not connected; call connect() first."


class SimulatedDevice(ABC):
    """The link to any of the twin's prostheses. A command holds until the next one.

    Attributes:
        info: Its description.
        frames: How many have passed.
        grasp: The one that it was last told to take, if it has any.
    """

    def __init__(self, info: ProsthesisInfo) -> None:
        self.info = info
        self.dofs = info.dofs
        self.frames = 0
        self.grasp = info.grasps[0] if info.grasps else None
        limits = tuple(float(dof in info.dofs) for dof in DOFS)
        self._clip = BoundKernel(_clip, (limits,), (typeof(STOP),))
        self._command = STOP
        self._connected = False

    def connect(self) -> None:
        self._connected = True

    def close(self) -> None:
        self._command = STOP
        self._connected = False

    def send(self, command: Command) -> Command:
        """Set the velocities. What comes back is clipped to -1..1, and zero for DOFs this prosthesis lacks."""
        if not self._connected:
            raise DeviceFault(_NOT_CONNECTED)
        if not isfinite(sum(command)):
            self._command = STOP
            raise DeviceFault(f"The prosthesis was sent a command that is not finite, and has stopped: {command}")
        self._command = as_command(self._clip(tuple(command)))
        if command.grasp and (grasp := self.info.allowed_grasp(command, self.sensors())):
            self.grasp = grasp
            self._command = self._command.with_grasp(grasp)
        return self._command

    def state(self) -> ProsthesisState:
        if not self._connected:
            raise DeviceFault(_NOT_CONNECTED)
        return self.sensors()

    @abstractmethod
    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""


class SimulatedProsthesis(SimulatedDevice):
    """Motors behind a link with latency, and quantised sensors."""

    def __init__(self, info: ProsthesisInfo, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        super().__init__(info)
        self._digits = Digits(info, model, data)
        self._motors = Motors(info, model, data, self._digits.motors)
        self._digits.motors = self._motors.grip
        self._motors.pose(ProsthesisState(), ["grip"])
        self._in_transit = deque([STOP] * LATENCY_FRAMES)

    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""
        state = as_state((*self._motors.read(), self.frames / FRAME_HZ))
        if self._digits.changing:
            state = state._replace(grip=self.info.travel_rad["grip"][0], grip_force_n=0.0)
        return state.with_grasp(self.grasp)

    def pose(self, state: ProsthesisState) -> None:
        """Put the joints where these readings have them, for a picture."""
        if state.grasp in self.info.grasps:
            self._digits.jump_to(state.grasp)
        self._motors.pose(state)

    def drive(self) -> None:
        """Turn the motors for one frame; the world calls this before it steps."""
        self._in_transit.append(self._command)
        command = self._in_transit.popleft()
        digits = self._digits
        if self.grasp and self.grasp != digits.grasp:
            digits.change(self.grasp)
        if digits.changing:
            self._motors.turn(command._replace(grip=0.0))
            digits.advance()
        else:
            self._motors.turn(command)
        self.frames += 1


@frame_kernel
def _clip(limits: tuple[float, ...], command: Command) -> tuple[float, ...]:
    return (
        within(command[0], limits[0]),
        within(command[1], limits[1]),
        within(command[2], limits[2]),
        within(command[3], limits[3]),
        within(command[4], limits[4]),
    )
