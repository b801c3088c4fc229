"""The simulated prosthesis, offered as a `hal.Prosthesis`."""

from abc import ABC, abstractmethod
from collections import deque
from math import copysign, isfinite

import mujoco

from hal import DOFS, Command, DeviceFault, ProsthesisInfo, ProsthesisState
from hal.motion import FRAME_HZ
from twin.body.motor import Motor, grip_lever_m

LATENCY_FRAMES = 2
STOP = Command()

_NEUTRAL_POSE = ProsthesisState().pose


class SimulatedDevice(ABC):
    """The link to any of the twin's prostheses. A command holds until the next one.

    Attributes:
        info: Its description.
        frames: How many have passed.
    """

    def __init__(self, info: ProsthesisInfo) -> None:
        self.info = info
        self.dofs = info.dofs
        self.frames = 0
        self._limits = [float(dof in info.dofs) for dof in DOFS]
        self._command = STOP
        self._connected = False

    def connect(self) -> None:
        self._connected = True

    def close(self) -> None:
        self._command = STOP
        self._connected = False

    def send(self, command: Command) -> Command:
        """Set the velocities. What comes back is clipped to -1..1, and zero for DOFs this prosthesis lacks."""
        self._require_connection()
        if not isfinite(sum(command)):
            self._command = STOP
            raise DeviceFault(f"The prosthesis was sent a command that is not finite, and has stopped: {command}")
        self._command = Command._make(map(_clip, command, self._limits))
        return self._command

    def state(self) -> ProsthesisState:
        self._require_connection()
        return self.sensors()

    @abstractmethod
    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""

    def _require_connection(self) -> None:
        if not self._connected:
            raise DeviceFault("The twin's prosthesis is not connected; call connect() first.")


class SimulatedProsthesis(SimulatedDevice):
    """Motors behind a link with latency, and quantised sensors."""

    def __init__(self, info: ProsthesisInfo, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        super().__init__(info)
        self._motors = [Motor(dof, info, model, data) for dof in info.dofs]
        self._hand = self._motors[info.dofs.index("grip")]
        self._lever_m = grip_lever_m(info)
        self._in_transit = deque([STOP] * LATENCY_FRAMES)
        self._state: ProsthesisState | None = None

    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""
        if self._state is None:
            pose = list(_NEUTRAL_POSE)
            for motor in self._motors:
                pose[motor.index] = motor.angle()
            full_n = self.info.grip_force_n
            force_n = min(max(self._hand.load_nm() / self._lever_m, 0.0), full_n)
            percent = round(100 * force_n / full_n)
            self._state = ProsthesisState._make((*pose, percent * full_n / 100, self.frames / FRAME_HZ))
        return self._state

    def drive(self) -> None:
        """Turn the motors for one frame; the world calls this before it steps."""
        self._in_transit.append(self._command)
        arrived = self._in_transit.popleft()
        for motor in self._motors:
            motor.turn(arrived[motor.index])
        self.frames += 1
        self._state = None


def _clip(value: float, limit: float) -> float:
    if abs(value) < limit:
        return value
    return copysign(limit, value) if limit else 0.0
