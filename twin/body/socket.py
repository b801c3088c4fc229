"""What the stump feels of the socket."""

from math import hypot
from typing import NamedTuple

import mujoco
import numpy as np

FIT_SPREAD = 0.1
"""Standard deviation of the logarithm of the socket's stiffness, from one seed to the next."""

_JOINTS = ("socket_slip", "socket_bend", "socket_side", "socket_twist")


class SocketState(NamedTuple):
    """The socket's load on the stump, its motion, and the arm's posture.

    Attributes:
        axial_n: Pull off the stump.
        shear_n: Size of the force across the limb.
        bending_nm: Moment about the elbow's axis; positive loads the elbow flexors.
        side_nm: Moment that bends the limb towards the body's midline.
        twist_nm: Moment about the limb; positive pronates.
        slip_m: Travel of the socket off the stump.
        tilt_rad: Size of the angle between socket and bone.
        accel_m_s2: Size of the socket's acceleration, without gravity.
        elbow_rad: Elbow flexion, the person's or the prosthesis's.
        shoulder_rad: Shoulder abduction.
        elbow_moment_nm: What the person's elbow flexors must supply; zero where a motor does it.
        shoulder_moment_nm: Size of the moment that holds the whole arm up.
        gravity: Its direction as the limb in the socket has it: distal, towards the palm, towards the thumb.
    """

    axial_n: float
    shear_n: float
    bending_nm: float
    side_nm: float
    twist_nm: float
    slip_m: float
    tilt_rad: float
    accel_m_s2: float
    elbow_rad: float
    shoulder_rad: float
    elbow_moment_nm: float
    shoulder_moment_nm: float = 0.0
    gravity: tuple[float, float, float] = (0.0, 0.0, -1.0)


class Socket:
    """The compliant joint between stump and prosthesis, fitted a little differently for each seed."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, own_elbow: bool, rng: np.random.Generator) -> None:
        fit = np.exp(FIT_SPREAD * np.clip(rng.standard_normal(), -2, 2))
        for name in _JOINTS:
            model.joint(name).stiffness[0] *= fit
        self._slip, self._bend, self._side, self._elbow, self._shoulder = (
            int(model.joint(name).qposadr[0]) for name in (*_JOINTS[:3], "elbow", "shoulder_abduction")
        )
        first = model.sensor("socket_force").adr[0]
        self._sensors = data.sensordata[first : first + 12]
        self._qpos = data.qpos.data
        self._gravity = -float(model.opt.gravity[2])
        self._own_elbow = own_elbow
        # Memory views give Python floats, several times faster than indexing the arrays.
        arm = model.body("shoulder").id
        self._arm_kg = model.body_subtreemass[arm : arm + 1].data
        self._arm_centre = data.subtree_com[arm].data
        self._shoulder_at = data.xpos[arm].data
        self._up = data.site("socket").xmat[6:].data

    def state(self) -> SocketState:
        # MuJoCo's sensors give what the stump does to the socket: the opposite of what it feels.
        fx, fy, fz, tx, ty, tz, ax, ay, az, _, elbow_torque, _ = self._sensors.tolist()
        qpos, centre, shoulder, up = self._qpos, self._arm_centre, self._shoulder_at, self._up
        lever_m = hypot(centre[0] - shoulder[0], centre[1] - shoulder[1])
        fields = (
            -fx,
            hypot(fy, fz),
            -ty,
            -tz,
            tx,
            qpos[self._slip],
            hypot(qpos[self._bend], qpos[self._side]),
            hypot(ax, ay, az - self._gravity),
            qpos[self._elbow],
            qpos[self._shoulder],
            -elbow_torque if self._own_elbow else 0.0,
            self._arm_kg[0] * self._gravity * lever_m,
            (-up[0], -up[1], -up[2]),
        )
        return tuple.__new__(SocketState, fields)
