"""The grip's motors in each grasp, and the change from one grasp to another."""

from typing import NamedTuple

import mujoco
import numpy as np

from hal.emg import Array
from hal.motion import FRAME_S
from hal.prosthesis import ProsthesisInfo
from twin.body.arm import minimum_jerk
from twin.body.grasps import CHANGE_S, LEVER_M, SHAPES, Shape
from twin.body.motor import MOTOR, describe


class _Setting(NamedTuple):
    """What a grasp sets: the motors' records, the grasp's point and the thumb's mount."""

    motors: np.ndarray
    point_m: Array
    thumb_mount: Array


class Digits:
    """Keeps the records of the grip's motors, which `Motors` turns and reads.

    Attributes:
        grasp: The one that the hand is in, or is changing to.
        motors: The records that it rewrites. At first they are those of the hand's first grasp.
    """

    def __init__(self, info: ProsthesisInfo, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self._model = model
        self._ctrl = data.ctrl
        self._opened = info.travel_rad["grip"][0]
        self._point_m, self._thumb_mount = model.site("pinch").pos, model.body("thumb").quat
        shapes = SHAPES.get(info.name, {})
        self._settings = {name: self._setting(shapes.get(name), info.in_grasp(name)) for name in info.grasps}
        self.grasp = info.grasps[0]
        self._progress = 1.0

        self.motors = self._settings[self.grasp].motors.copy()
        self.jump_to(self.grasp)

    @property
    def changing(self) -> bool:
        return self._progress < 1

    def jump_to(self, grasp: str) -> None:
        """Be set for a grasp at once. The joints stay where they are."""
        self.grasp = grasp
        self.motors[:], self._point_m[:], self._thumb_mount[:] = self._settings[grasp]

    def change(self, grasp: str) -> None:
        """Start moving the digits, from wherever they are, to the open pose of another grasp."""
        self.grasp = grasp
        self._progress = 0.0
        self._start = self._ctrl.copy(), self._point_m.copy(), self._thumb_mount.copy()
        self.motors[:] = self._settings[grasp].motors
        self.motors["shaft"] = self._opened

    def advance(self) -> None:
        """One frame of a change. Call it after the motors have set the controls of the new pose."""
        self._progress += FRAME_S / CHANGE_S
        done = minimum_jerk(self._progress)
        controls, point_m, thumb_mount = self._start
        setting = self._settings[self.grasp]
        for motor in self.motors:
            own = motor["control"][: motor["joints"]]
            self._ctrl[own] += (1 - done) * (controls[own] - self._ctrl[own])
        self._point_m[:] = point_m + done * (setting.point_m - point_m)
        self._thumb_mount[:] = thumb_mount + done * (setting.thumb_mount - thumb_mount)
        mujoco.mju_normalize4(self._thumb_mount)

    def _setting(self, shape: Shape | None, info: ProsthesisInfo) -> _Setting:
        if shape is None:
            motors = np.zeros(1, MOTOR)
            describe(motors[0], "grip", info, self._model)
            return _Setting(motors, self._point_m.copy(), self._thumb_mount.copy())

        motors = np.zeros(len(shape.motors), MOTOR)
        closing = [any(opened != closed for opened, closed in joints.values()) for joints in shape.motors]
        fingers = max(sum(closing) - 1, 1)  # together they press as hard as the thumb
        for number, (motor, joints) in enumerate(zip(motors, shape.motors, strict=True)):
            describe(motor, "grip", info, self._model, tuple(joints))
            force_n = info.grip_force_n / (fingers if number else 1)
            self._gear(motor, np.radians(list(joints.values())), force_n)
            motor["weight"] = closing[number] / sum(closing)
            motor["newtons"] = (1 / LEVER_M, 0.0) if number == 0 else (0.0, 0.0)
            motor["meeting"] = motor["high"]
            motor["meeting_n"] = force_n / motor["wind_up"] if number == 0 else 0.0
        return _Setting(motors, np.array(shape.point_m), np.array(shape.thumb_mount or self._thumb_mount))

    def _gear(self, motor: np.void, travels: Array, force_n: float) -> None:
        """Let the shaft's travel move each joint through its own, and stall at this force on the digit's tip."""
        used = slice(len(travels))
        opened, closed = travels.T
        per_shaft = (closed - opened) / (motor["high"] - motor["low"])
        at_zero = opened - per_shaft * motor["low"]
        gears = self._model.actuator_gear[motor["control"][used], 0]
        motor["offset"][used] = gears * at_zero
        motor["scale"][used] = gears * per_shaft
        motor["share"] = 0.0
        if not per_shaft[0]:
            motor["step"] = 0.0
            return
        motor["share"][0] = 1 / per_shaft[0]
        motor["zero"] = -at_zero[0] / per_shaft[0]
        stiffness = self._model.actuator_gainprm[motor["control"][used], 0] @ motor["scale"][used] ** 2
        motor["wind_up"] = force_n * LEVER_M * per_shaft[0] / stiffness
        winding_s = motor["wind_up"] / motor["step"] * FRAME_S
        motor["lead_s"] = np.clip(motor["lag_s"] + FRAME_S - winding_s, 0, motor["lag_s"])
