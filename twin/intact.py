"""The intact arm in mirrored movement: MyoArm, moved by its own muscles under MuJoCo's dynamics."""

import warnings
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from math import radians
from typing import NamedTuple

import mujoco
import numpy as np

from hal import DOFS, Divergence
from hal.emg import Array
from hal.motion import FRAME_HZ, FRAME_S, NEUTRAL
from twin.person.drive import INTENT_LAG_S
from twin.subject import Subject
from twin.user.phantom import FOLLOW_S

JOINTS = {
    "flexion": ("flexion_r",),
    "pronation": ("pro_sup_r",),
    "grip": tuple(f"mcp{finger}_flexion_r" for finger in range(2, 6)),
    "deviation": ("deviation_r",),
    "elbow": ("elbow_flexion_r",),
}
SIGNS = np.array([1.0, 1.0, 1.0, -1.0, 1.0])  # MyoArm's deviation is positive radial
ZEROS = np.array([0.0, 0.0, radians(35), 0.0, 0.0])  # a grip of 0 is half open
STIFFNESS = {"flexion": 2.5, "pronation": 1.2, "grip": 1.5, "deviation": 5.7, "elbow": 0.0}
"""Nm/rad, for the ligaments that MyoArm leaves out: 2 Nm at the ends of the wrist's travel, less elsewhere."""

FIRST_MUSCLE, LAST_MUSCLE = "TRIlong", "APL"
STEPS = 2  # of MuJoCo in a frame
REFLEX = 2.0  # feedback on position, as a multiple of the joint's own stiffness
ELBOW_REFLEX = 15.0  # Nm/rad
REFLEX_LEAD_S = 0.05
ELECTROMECHANICAL_S = 0.05  # by which force follows EMG; MuJoCo's muscles, under feedback, leave almost none
EFFORT_COST_NM = 0.05
EFFORT_COSTS = EFFORT_COST_NM**2 * np.eye(len(DOFS))
GUESSES = 4  # at which muscles work
SETTLE_FRAMES = 30


class Capture(NamedTuple):
    """What a laboratory would measure, by DOF: angles in radians, and the moments of inverse dynamics in Nm."""

    angles: dict[str, float]
    moments: dict[str, float]


class IntactArm:
    """Follows the cue as late as the phantom means to, with the least muscular effort and with feedback.

    The shoulder hangs still, and the four knuckles bend together.
    """

    def __init__(self, subject: Subject) -> None:
        self.model = _myoarm()
        self.data = mujoco.MjData(self.model)
        self._spread = np.zeros((self.model.nv, len(DOFS)))  # from our DOFs to MyoArm's joints
        for column, dof in enumerate(DOFS):
            self._spread[[self.model.joint(name).dofadr[0] for name in JOINTS[dof]], column] = SIGNS[column]
        self._gather = np.linalg.pinv(self._spread)
        self._plan = np.tile([NEUTRAL[dof] for dof in DOFS], (2, 1))
        delay_s = subject.visual_delay_ms / 1e3 + ELECTROMECHANICAL_S
        self._cues = deque([self._plan[0].copy()], maxlen=round(delay_s * FRAME_HZ) + 1)
        self._speed = np.zeros(len(DOFS))
        self._reflex = np.array([REFLEX * STIFFNESS[dof] or ELBOW_REFLEX for dof in DOFS])
        self._arms = np.zeros((self.model.nu, self.model.nv))
        self._working = np.ones(self.model.nu, bool)
        self.data.qpos[:] = self._spread @ (self._plan[0] + ZEROS)
        mujoco.mj_forward(self.model, self.data)
        for _ in range(SETTLE_FRAMES):
            self.follow({})

    def follow(self, cue: Mapping[str, float]) -> Capture:
        """10 ms with these angles (rad) on the screen; a DOF that is left out is cued to neutral."""
        self._cues.append(np.array([cue.get(dof, NEUTRAL[dof]) for dof in DOFS]))
        self._plan[0] += FRAME_S / FOLLOW_S * (self._cues[0] - self._plan[0])
        speed = (self._plan[0] - self._plan[1]) / INTENT_LAG_S
        self._plan[1] += FRAME_S * speed
        self.data.ctrl[:] = self._excitations(self._needed_nm(speed, (speed - self._speed) * FRAME_HZ))
        self._speed = speed
        for _ in range(STEPS):  # the halves of a step in this order leave the new state's lengths computed
            mujoco.mj_step2(self.model, self.data)
            mujoco.mj_step1(self.model, self.data)
        mujoco.mj_forwardSkip(self.model, self.data, mujoco.mjtStage.mjSTAGE_VEL, 1)
        mujoco.mj_inverseSkip(self.model, self.data, mujoco.mjtStage.mjSTAGE_VEL, 1)
        if self.data.warning[mujoco.mjtWarning.mjWARN_BADQACC].number:
            raise Divergence("The physics of the intact arm became unstable.")
        angles, moments = self._angles().tolist(), (self.data.qfrc_inverse @ self._spread).tolist()
        return Capture(dict(zip(DOFS, angles, strict=True)), dict(zip(DOFS, moments, strict=True)))

    def _angles(self) -> Array:
        return self._gather @ self.data.qpos - ZEROS

    def _needed_nm(self, speed: Array, acceleration: Array) -> Array:
        """The moments of the planned movement, and a correction towards it."""
        model, data = self.model, self.data
        inertial = np.empty(model.nv)
        mujoco.mj_mulM(model, data, inertial, self._spread @ acceleration)
        planned = inertial + data.qfrc_bias - data.qfrc_spring + model.dof_damping * (self._spread @ speed)
        error = self._plan[1] - self._angles() + REFLEX_LEAD_S * (speed - self._gather @ data.qvel)
        return planned @ self._spread + self._reflex * error

    def _excitations(self, needed_nm: Array) -> Array:
        """Static optimisation: non-negative least squares on the moments, with a small cost of effort."""
        from scipy.optimize import nnls

        model, data = self.model, self.data
        mujoco.mju_sparse2dense(
            self._arms, data.actuator_moment, data.moment_rownnz, data.moment_rowadr, data.moment_colind
        )
        arms = self._arms @ self._spread
        passive_n, gains = self._force_laws()
        passive_nm = passive_n @ arms
        capacities = (gains[:, None] * arms).T
        excitations = self._as_before(capacities, needed_nm - passive_nm)
        if excitations is not None and excitations.max() <= 1:
            return excitations

        system = np.vstack([capacities, EFFORT_COST_NM * np.eye(model.nu)])
        wanted = np.r_[needed_nm - passive_nm, np.zeros(model.nu)]
        excitations = nnls(system, wanted)[0]
        self._working = excitations > 0
        full = np.zeros(model.nu, bool)
        while (excitations > 1).any():  # others make up for a muscle that has no more to give
            full |= excitations > 1
            excitations[full] = 1.0
            excitations[~full] = nnls(system[:, ~full], wanted - system[:, full].sum(axis=1))[0]
        return excitations

    def _as_before(self, capacities: Array, moments_nm: Array) -> Array | None:
        """The same optimum at a fifth of the cost, if it needs nearly the muscles of the last frame; otherwise None.

        It is max(A' y, 0), where (cost^2 I + W W') y = moments, and W has the columns of A whose muscles work.
        """
        for _ in range(GUESSES):
            system = (capacities * self._working) @ capacities.T + EFFORT_COSTS
            shares = np.linalg.solve(system, moments_nm) @ capacities
            guess, self._working = self._working, shares > 0
            if np.array_equal(guess, self._working):
                return shares * guess
        return None

    def _force_laws(self) -> tuple[Array, Array]:
        """Each muscle's passive force, and what full activation adds: MuJoCo's force is linear in activation."""
        model, data = self.model, self.data
        activations = data.act.copy()
        forces = []
        for level in (0.0, 1.0):
            data.act[:] = level
            mujoco.mj_fwdActuation(model, data)
            forces.append(data.actuator_force.copy())
        data.act[:] = activations
        passive, full = forces
        return passive, full - passive


@cache
def _myoarm() -> mujoco.MjModel:
    """MyoArm with the joints of `JOINTS`, the muscles of elbow and forearm, and no contacts."""
    import myo_sim

    with _quiet():
        spec = myo_sim.load_spec("myoarm_r")
    names = [actuator.name for actuator in spec.actuators]
    kept = spec.actuators[names.index(FIRST_MUSCLE) : names.index(LAST_MUSCLE) + 1]
    muscles, paths = {actuator.name for actuator in kept}, {actuator.target for actuator in kept}
    moving = {name for group in JOINTS.values() for name in group}
    for element in (
        *spec.equalities,
        *spec.pairs,
        *(actuator for actuator in spec.actuators if actuator.name not in muscles),
        *(tendon for tendon in spec.tendons if tendon.name not in paths),
        *(joint for joint in spec.joints if joint.name not in moving),
    ):
        spec.delete(element)
    first, *others = JOINTS["grip"]
    for name in others:
        spec.add_equality(type=mujoco.mjtEq.mjEQ_JOINT, name1=name, name2=first).data[:5] = (0, 1, 0, 0, 0)
    spec.option.timestep = FRAME_S / STEPS
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    with _quiet():
        model = spec.compile()
    for dof, zero in zip(DOFS, ZEROS, strict=True):
        joints = [model.joint(name).id for name in JOINTS[dof]]
        model.jnt_stiffness[joints], model.qpos_spring[joints] = STIFFNESS[dof] / len(joints), zero
    model.joint("deviation_r").range = np.radians([-25, 25])  # MyoArm's own stops at 10 degrees on the ulnar side
    return model


@contextmanager
def _quiet() -> Iterator[None]:
    """MyoArm's assembly draws a harmless warning, which MuJoCo would print and write to a file in the user's folder."""
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(lambda message: None)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        mujoco.set_mju_user_warning(handler)
