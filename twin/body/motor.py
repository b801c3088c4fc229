"""A prosthesis's motors: self-locking shafts that turn at the commanded speed until they stall."""

from collections.abc import Sequence
from math import radians
from typing import NamedTuple

import mujoco
import numpy as np
from numba import typeof

from hal.emg import Array
from hal.kernels import BoundKernel, frame_kernel
from hal.motion import DOFS, FRAME_S, NEUTRAL, Command, ProsthesisState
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


MOTOR = np.dtype(
    [
        ("dof", "i8"),
        ("grips", "?"),
        ("shaft", "f8"),
        ("step", "f8"),  # of the shaft, in a frame at top speed
        ("neutral", "f8"),
        ("low", "f8"),
        ("high", "f8"),
        ("wind_up", "f8"),  # of the transmission, at the stall torque
        ("lag_s", "f8"),  # of the joint behind the shaft
        ("lead_s", "f8"),  # how much of that lag a closing digit is forgiven, so that a stiff one keeps its speed
        ("sensor_step", "f8"),
        ("meeting", "f8"),  # the shaft's angle at which digits meet that have no pads in the model
        ("meeting_n", "f8"),  # the grip force for each radian that it winds on from there
        ("weight", "f8"),  # of its angle in the DOF's
        ("zero", "f8"),  # its angle while its joints are at 0
        ("joints", "i8"),  # how many of the rest are used; each is a place in one of MuJoCo's arrays
        ("control", "i8", 2),
        ("position", "i8", 2),
        ("velocity", "i8", 2),
        ("share", "f8", 2),  # of the joint's angle in the motor's
        ("offset", "f8", 2),  # the control is offset + scale * shaft
        ("scale", "f8", 2),
        ("newtons", "f8", 2),  # of grip force, for a newton metre on the joint
    ]
)
_Readings = tuple[float, float, float, float, float, float]


class Motors:
    """The wrist's motors, and those whose records `grip` gives. A shaft, at angle s, pulls its joint, at angle q:

        torque = kp (s - q) - kv dq/dt

    The shaft turns only when commanded, so no load drives it back, and only while the torque is below the stall torque.
    The hand closes with a stall torque in proportion to the command: grip force rises with the command, and stays.

    Attributes:
        grip: The live records of the grip's motors, which a change of grasp rewrites.
        turn: Moves the shafts by one frame of a `Command`.
        read: Gives what the sensors read: the five angles in radians, and the grip force.
    """

    def __init__(self, info: ProsthesisInfo, model: mujoco.MjModel, data: mujoco.MjData, grip: np.ndarray) -> None:
        others = [dof for dof in info.dofs if dof != "grip"]
        motors = np.concatenate([np.zeros(len(others), MOTOR), grip])
        for motor, dof in zip(motors, others, strict=False):
            describe(motor, dof, info, model)
        self.grip = motors[len(others) :]
        self.turn = BoundKernel(_turn, (motors, data.qpos, data.qvel, data.ctrl), (typeof(Command()),))
        self.turn(Command())
        sensed = (data.qpos, data.qfrc_constraint, data.qfrc_spring)
        pose = np.array(ProsthesisState().pose)
        self.read = BoundKernel(_read, (motors, *sensed, pose, float(info.grip_force_n)), ())
        self._motors, self._qpos, self._gears = motors, data.qpos, model.actuator_gear[:, 0]

    def pose(self, state: ProsthesisState, dofs: Sequence[str] = DOFS) -> None:
        """Put the joints of these DOFs where their shafts would hold them at these angles."""
        for motor in self._motors:
            if DOFS[motor["dof"]] in dofs:
                used = slice(motor["joints"])
                controls = motor["offset"][used] + motor["scale"][used] * state[motor["dof"]]
                self._qpos[motor["position"][used]] = controls / self._gears[motor["control"][used]]


def describe(
    motor: np.void, dof: str, info: ProsthesisInfo, model: mujoco.MjModel, names: tuple[str, ...] = ()
) -> None:
    """Fill in a record of `MOTOR`, for the actuators of these names or else those of the DOF."""
    rating = rating_of(dof, info)
    actuators = [model.actuator(name) for name in names or rating.actuators]
    kp, kv = -actuators[0].biasprm[1:3]
    motor["dof"] = DOFS.index(dof)
    motor["grips"] = dof == "grip"
    motor["shaft"] = motor["neutral"] = NEUTRAL[dof]
    motor["step"] = info.top_speed_rad_s[dof] * FRAME_S
    motor["low"], motor["high"] = info.travel_rad[dof]
    motor["wind_up"] = rating.stall_nm / kp
    motor["lag_s"] = kv / kp
    motor["sensor_step"] = rating.sensor_step_rad
    motor["meeting"] = np.inf
    motor["weight"] = motor["scale"] = 1.0
    motor["joints"] = len(actuators)
    for number, actuator in enumerate(actuators):
        joint = model.joint(actuator.trnid[0])
        motor["control"][number] = actuator.id
        motor["position"][number] = joint.qposadr[0]
        motor["velocity"][number] = joint.dofadr[0]
        motor["share"][number] = actuator.gear[0] / len(actuators)
        motor["newtons"][number] = (dof == "grip") / actuator.gear[0] / len(actuators) / grip_lever_m(info)


@frame_kernel
def _turn(motors: np.ndarray, qpos: Array, qvel: Array, ctrl: Array, commands: Command) -> None:
    for motor in motors:
        command = commands[motor.dof]
        angle, speed = motor.zero, 0.0
        for joint in range(motor.joints):
            angle += motor.share[joint] * qpos[motor.position[joint]]
            speed += motor.share[joint] * qvel[motor.velocity[joint]]
        free = motor.shaft + command * motor.step
        unloaded = angle + motor.lag_s * speed

        if command <= -DEAD_BAND:
            furthest = max(unloaded - motor.wind_up, motor.low)
            motor.shaft = min(motor.shaft, max(free, furthest))
        elif command >= DEAD_BAND:
            # The hand's shaft winds on after the digits have met: that is what builds the force.
            pressing = angle + motor.lead_s * speed + motor.wind_up * command
            furthest = pressing if motor.grips else min(unloaded + motor.wind_up, motor.high)
            motor.shaft = max(motor.shaft, min(free, furthest))
        for joint in range(motor.joints):
            ctrl[motor.control[joint]] = motor.offset[joint] + motor.scale[joint] * min(motor.shaft, motor.meeting)


@frame_kernel
def _read(motors: np.ndarray, qpos: Array, contacts: Array, springs: Array, pose: Array, full_n: float) -> _Readings:
    force_n = 0.0
    for motor in motors:
        pose[motor.dof] = 0.0
    for motor in motors:
        angle = motor.zero
        for joint in range(motor.joints):
            angle += motor.share[joint] * qpos[motor.position[joint]]
            # From objects, and from the opposite pad.
            force_n -= motor.newtons[joint] * (contacts[motor.velocity[joint]] + springs[motor.velocity[joint]])
        pose[motor.dof] += motor.weight * angle
    for motor in motors:
        if motor.shaft > motor.meeting:
            force_n = max(force_n, motor.meeting_n * (motor.shaft - motor.meeting))
        steps = np.rint((pose[motor.dof] - motor.neutral) / motor.sensor_step)
        pose[motor.dof] = min(max(motor.neutral + steps * motor.sensor_step, motor.low), motor.high)
    force_n = min(max(force_n, 0.0), full_n)
    percent = np.rint(100 * force_n / full_n)
    return pose[0], pose[1], pose[2], pose[3], pose[4], percent * full_n / 100
