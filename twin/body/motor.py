"""A prosthesis motor: a self-locking shaft that turns at the commanded speed until it stalls."""

from math import inf, radians
from typing import NamedTuple

import mujoco

from hal.motion import DOFS, FRAME_S, FULL_APERTURE_M, NEUTRAL, RANGES

DEAD_BAND = 0.04
MAX_GRIP_N = 70.0
CLOSING_S = 0.37

GRIP_TRAVEL_RAD = RANGES["grip"][1] - RANGES["grip"][0]
GRIP_LEVER_M = FULL_APERTURE_M / 2 / GRIP_TRAVEL_RAD
"""How far each side of the pinch moves for one radian of `grip`."""


class Rating(NamedTuple):
    """A motor's data sheet. Sources are in docs/parameters.md."""

    actuators: tuple[str, ...]
    speed_rad_s: float
    stall_nm: float
    sensor_step_rad: float


RATINGS = {
    "flexion": Rating(("flexion",), radians(75), 4.0, radians(0.75)),
    "pronation": Rating(("pronation",), radians(150), 4.0, radians(1.6)),
    "grip": Rating(("fingers", "thumb"), GRIP_TRAVEL_RAD / CLOSING_S, MAX_GRIP_N * GRIP_LEVER_M, GRIP_TRAVEL_RAD / 100),
    "deviation": Rating(("deviation",), radians(40), 4.0, radians(0.5)),
    "elbow": Rating(("elbow",), radians(90), 18.0, radians(0.5)),
}


class Motor:
    """One DOF. The shaft, at angle s, pulls the joint, at angle q, through its transmission:

        torque = kp (s - q) - kv dq/dt

    The shaft turns only when commanded, so no load drives it back, and only while the torque is below the stall torque.
    The hand closes with a stall torque in proportion to the command: grip force rises with the command, and stays.
    """

    def __init__(self, dof: str, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self.index = DOFS.index(dof)
        self._rating = RATINGS[dof]
        self._shaft = self._neutral = NEUTRAL[dof]
        self._low, self._high = RANGES[dof]
        self._grips = dof == "grip"
        # The hand's shaft winds on after the digits have met: that is what builds the force.
        self._shaft_high = inf if self._grips else self._high
        actuators = [model.actuator(name) for name in self._rating.actuators]
        joints = [model.joint(actuator.trnid[0]) for actuator in actuators]
        self._controls = [actuator.id for actuator in actuators]
        self._shares = [
            (int(joint.qposadr[0]), int(joint.dofadr[0]), float(actuator.gear[0]) / len(actuators))
            for joint, actuator in zip(joints, actuators, strict=True)
        ]
        self._kp, self._kv = (-float(gain) for gain in actuators[0].biasprm[1:3])
        # Memory views give Python floats, several times faster than indexing the arrays.
        self._ctrl, self._qpos, self._qvel = data.ctrl.data, data.qpos.data, data.qvel.data
        self._contacts, self._springs = data.qfrc_constraint.data, data.qfrc_spring.data
        self._hold()

    def turn(self, command: float) -> None:
        """Move the shaft by one frame of a command in -1..1."""
        if abs(command) < DEAD_BAND:
            return
        angle = speed = 0.0
        for position, velocity, share in self._shares:
            angle += share * self._qpos[position]
            speed += share * self._qvel[velocity]
        free = self._shaft + command * self._rating.speed_rad_s * FRAME_S
        unloaded = angle + self._kv * speed / self._kp
        wind_up = self._rating.stall_nm / self._kp
        if command > 0:
            stalled = angle + wind_up * command if self._grips else unloaded + wind_up
            self._shaft = max(self._shaft, min(free, stalled, self._shaft_high))
        else:
            self._shaft = min(self._shaft, max(free, unloaded - wind_up, self._low))
        self._hold()

    def angle(self) -> float:
        """What the joint's sensor reads, in radians."""
        angle = 0.0
        for position, _, share in self._shares:
            angle += share * self._qpos[position]
        step = self._rating.sensor_step_rad
        reading = self._neutral + round((angle - self._neutral) / step) * step
        if self._low <= reading <= self._high:
            return reading
        return min(max(reading, self._low), self._high)

    def load_nm(self) -> float:
        """The mean torque on the motor's joints from objects and from the opposite pad; positive resists."""
        load = 0.0
        for _, velocity, share in self._shares:
            load -= (self._contacts[velocity] + self._springs[velocity]) / share
        return load / len(self._shares) ** 2

    def _hold(self) -> None:
        for control in self._controls:
            self._ctrl[control] = self._shaft
