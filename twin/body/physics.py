"""Advancing MuJoCo by a frame, in as few steps as the moment allows."""

import logging
from math import hypot
from typing import Any

import mujoco
import numpy as np

from hal import Divergence
from hal.motion import FRAME_S

SETTLING_S = 2.0
RESTING_SPEED = 1e-4  # rad/s or m/s, from which no joint goes more than microns further
RESTING_ACCELERATION = 2e-3
REST_SOUGHT_EVERY = 4  # frames
SLOW_M_S = 0.1  # a hand this slow goes a millimetre into an object before the next step finds the contact
LEVERS_M = {"fingers": 0.08, "thumb": 0.11, "flexion": 0.17, "deviation": 0.17, "pronation": 0.05}
ARM_M = 0.7
"""From a joint to the furthest part of the hand. The joints that are not named count as a whole arm."""

_log = logging.getLogger(__name__)


class Physics:
    """Only contact needs the model's short steps, so a slow hand that touches nothing takes a frame in one.

    Args:
        model: MuJoCo's.
        data: Its state.
        has_objects: Without them, a body that has come to rest is not computed until something acts on it.
    """

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, has_objects: bool) -> None:
        if mujoco.get_mju_user_warning() is None:
            # Left alone, MuJoCo writes MUJOCO_LOG.TXT into the working folder. `advance` raises instead.
            mujoco.set_mju_user_warning(_log.debug)
        self._model = model
        self._data = data
        self._options = model.opt
        self._has_objects = has_objects
        self._step_s = model.opt.timestep
        self._steps = round(FRAME_S / self._step_s)
        self._may_hurry = self._steps > 1 and model.opt.integrator == mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        self._levers_m = np.array([_lever_m(model.joint(joint)) for joint in model.dof_jntid])
        self._speeds = data.qvel
        self._inputs = (data.ctrl, data.qpos, data.qvel, data.qfrc_applied, data.xfrc_applied)
        self._resting_with: bytes | None = None
        self._warnings = data.warning.number.data  # a count for each kind
        self._frames = 0

    @property
    def resting(self) -> bool:
        """Whether the last frame left nothing moving."""
        return self._resting_with is not None

    def wake(self) -> None:
        """Call this when the model has changed."""
        self._resting_with = None

    def settle(self) -> None:
        """Let the socket sag and the objects come to rest before the clock starts."""
        try:
            mujoco.mj_step(self._model, self._data, round(SETTLING_S / FRAME_S) * self._steps)
        except mujoco.FatalError as error:
            raise self._diverged(str(error)) from error
        self._raise_any_warning()
        self._data.time = 0.0

    def advance(self) -> bool:
        """Let 10 ms pass, and return whether anything had to be computed.

        Raises:
            Divergence: If MuJoCo warns or fails.
        """
        self._frames += 1
        if self._resting_with and self._resting_with == b"".join(self._inputs):
            self._data.time += FRAME_S
            return False
        try:
            if self._has_objects:
                self._step_with_objects()
            else:
                mujoco.mj_step(self._model, self._data)
                stopped = self._frames % REST_SOUGHT_EVERY == 0 and self._has_stopped()
                self._resting_with = b"".join(self._inputs) if stopped else None
        except mujoco.FatalError as error:
            raise self._diverged(str(error)) from error
        self._raise_any_warning()
        return True

    def _has_stopped(self) -> bool:
        """A socket that swings is also slow where it turns, so the acceleration counts too."""
        slow = hypot(*self._speeds.tolist()) < RESTING_SPEED
        return slow and hypot(*self._data.qacc.tolist()) < RESTING_ACCELERATION

    def _step_with_objects(self) -> None:
        model, data = self._model, self._data
        steps = self._steps
        if self._may_hurry and self._is_alone() and np.abs(self._speeds).dot(self._levers_m) < SLOW_M_S:
            mujoco.mj_step1(model, data)  # finds any new contact
            steps = 1 if self._is_alone() else steps
            self._options.timestep = FRAME_S / steps
            mujoco.mj_step2(model, data)
            self._options.timestep = self._step_s
            steps -= 1
        if steps:
            mujoco.mj_step(model, data, steps)

    def _is_alone(self) -> bool:
        """Whether the arm touches nothing, and every object is asleep."""
        return self._data.nefc == 0 and self._data.ntree_awake == 1

    def _raise_any_warning(self) -> None:
        if any(self._warnings):
            kind = int(np.argmax(self._warnings))
            raise self._diverged(mujoco.mju_warningText(kind, self._data.warning[kind].lastinfo))

    def _diverged(self, cause: str) -> Divergence:
        return Divergence(
            f"The twin's physics failed at {self._frames * FRAME_S:.2f} s: {cause} "
            "Look for objects that overlap, weigh almost nothing or are too stiff."
        )


def _lever_m(joint: Any) -> float:
    """How fast the hand can move for a unit of this joint's speed."""
    slides = joint.type[0] == mujoco.mjtJoint.mjJNT_SLIDE
    return 1.0 if slides else LEVERS_M.get(joint.name, ARM_M)
