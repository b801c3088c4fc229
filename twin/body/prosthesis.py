"""The simulated prosthesis, offered as a `hal.Prosthesis`."""

from collections import deque
from math import copysign, isfinite

import mujoco

from hal import DOFS, Command, DeviceFault, ProsthesisState
from hal.motion import FRAME_HZ
from twin.body.motor import GRIP_LEVER_M, MAX_GRIP_N, Motor

LATENCY_FRAMES = 2

_STOP = Command()
_NEUTRAL_POSE = ProsthesisState().pose


class SimulatedProsthesis:
    """Motors behind a link with latency, and quantised sensors. A command holds until the next one."""

    def __init__(self, dofs: tuple[str, ...], model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self.dofs = dofs
        self._motors = [Motor(dof, model, data) for dof in dofs]
        self._hand = self._motors[dofs.index("grip")]
        self._limits = [float(dof in dofs) for dof in DOFS]
        self._command = _STOP
        self._in_transit = deque([_STOP] * LATENCY_FRAMES)
        self._connected = False
        self._state: ProsthesisState | None = None
        self.frames = 0

    def connect(self) -> None:
        self._connected = True

    def close(self) -> None:
        self._command = _STOP
        self._connected = False

    def send(self, command: Command) -> Command:
        """Set the velocities. What comes back is clipped to -1..1, and zero for DOFs this prosthesis lacks."""
        self._require_connection()
        if not isfinite(sum(command)):
            self._command = _STOP
            raise DeviceFault(f"The prosthesis was sent a command that is not finite, and has stopped: {command}")
        self._command = Command._make(map(_clip, command, self._limits))
        return self._command

    def state(self) -> ProsthesisState:
        self._require_connection()
        return self.sensors()

    def sensors(self) -> ProsthesisState:
        """The readings, connected or not."""
        if self._state is None:
            pose = list(_NEUTRAL_POSE)
            for motor in self._motors:
                pose[motor.index] = motor.angle()
            force_n = min(max(self._hand.load_nm() / GRIP_LEVER_M, 0.0), MAX_GRIP_N)
            percent = round(100 * force_n / MAX_GRIP_N)
            self._state = ProsthesisState._make((*pose, percent * MAX_GRIP_N / 100, self.frames / FRAME_HZ))
        return self._state

    def drive(self) -> None:
        """Turn the motors for one frame; the world calls this before it steps."""
        self._in_transit.append(self._command)
        arrived = self._in_transit.popleft()
        for motor in self._motors:
            motor.turn(arrived[motor.index])
        self.frames += 1
        self._state = None

    def _require_connection(self) -> None:
        if not self._connected:
            raise DeviceFault("The twin's prosthesis is not connected; call connect() first.")


def _clip(value: float, limit: float) -> float:
    if abs(value) < limit:
        return value
    return copysign(limit, value) if limit else 0.0
