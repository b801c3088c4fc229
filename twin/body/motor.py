"""A prosthesis motor: a self-locking shaft that turns at the commanded speed until it stalls."""

from math import inf, radians
from typing import NamedTuple

import mujoco

from hal.motion import DOFS, FRAME_S, NEUTRAL
from hal.prosthesis import ProsthesisInfo

DEAD_BAND = 0.04
GRIP_SENSOR_STEPS = 100


class Rating(NamedTuple):
    """What a motor's data sheet adds to the prosthesis's description. Sources are in docs/parameters.md."""

    actuators: tuple[str, ...]
    stall_nm: float
    sensor_step_rad: float


_JOINTS = {
    "flexion": Rating(("flexion",), 4.0, radians(0.75)),
    "pronation": Rating(("pronation",), 4.0, radians(1.6)),
    "deviation": Rating(("deviation",), 4.0, radians(0.5)),
    "elbow": Rating(("elbow",), 18.0, radians(0.5)),
}


def rating_of(dof: str, info: ProsthesisInfo) -> Rating:
    """The grip's follows from the hand's force, opening and travel."""
    if dof != "grip":
        return _JOINTS[dof]
    opened, closed = info.travel_rad["grip"]
    stall_nm = info.grip_force_n * grip_lever_m(info)
    return Rating(("fingers", "thumb"), stall_nm, (closed - opened) / GRIP_SENSOR_STEPS)


def grip_lever_m(info: ProsthesisInfo) -> float:
    """How far each side of the pinch moves for one radian of `grip`."""
    opened, closed = info.travel_rad["grip"]
    return info.opening_m / 2 / (closed - opened)


class Motor:
    """One DOF. The shaft, at angle s, pulls the joint, at angle q, through its transmission:

        torque = kp (s - q) - kv dq/dt

    The shaft turns only when commanded, so no load drives it back, and only while the torque is below the stall torque.
    The hand closes with a stall torque in proportion to the command: grip force rises with the command, and stays.
    """

    def __init__(self, dof: str, info: ProsthesisInfo, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self.index = DOFS.index(dof)
        self._rating = rating_of(dof, info)
        self._speed_rad_s = info.top_speed_rad_s[dof]
        self._shaft = self._neutral = NEUTRAL[dof]
        self._low, self._high = info.travel_rad[dof]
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
        free = self._shaft + command * self._speed_rad_s * FRAME_S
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
