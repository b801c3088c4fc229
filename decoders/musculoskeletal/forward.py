"""Forward dynamics: excitations to muscle forces, joint moments and angles. One kernel serves every decoder."""

from collections.abc import Mapping
from math import cos
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.musculoskeletal.anatomy import Limb
from decoders.musculoskeletal.curves import PASSIVE, VELOCITY
from decoders.musculoskeletal.geometry import Geometry, Paths, geometry_frame
from decoders.musculoskeletal.hill import Muscles, Units, look_up, muscle_frame
from decoders.musculoskeletal.joints import STOP_RAD, Joint, pack
from decoders.signal.frames import Indices
from hal import DOFS, ProsthesisState
from hal.emg import Array
from hal.kernels import kernel, subkernel
from hal.motion import FRAME_S
from hal.signal.elimination import eliminate

FURTHEST_RAD = 3 * STOP_RAD  # past the end of its range, however great the moment


class Motion(NamedTuple):
    """Angles (rad) and the muscles' moments (Nm) of shape (frames, joints); activations of shape (frames, muscles)."""

    angles: Array
    moments: Array
    activations: Array


class _LimbState(NamedTuple):
    """What the kernel works on: the joints, and the arrays of `Muscles` and of `Geometry`."""

    joints: NDArray[np.void]
    pose: Array
    units: Units
    tables: Array
    queue: Array
    geometry: tuple[Paths, Array, Indices, Array]


class Dynamics:
    """A limb that its muscles move, starting at rest. DOFs without a joint stay at neutral.

    Each 10 ms is one linearly implicit Euler step. An active muscle damps a light hand so strongly that an explicit
    step, Runge-Kutta's included, would be unstable at this length.

    Args:
        limb: The muscles and their paths.
        joints: By DOF, what opposes them.

    Raises:
        ValueError: There is no joint, or one is for an unknown DOF.

    Attributes:
        muscles: Its `excitations` method applies the model's channel mix.
        pose: The latest angles, in the order of `DOFS`.
    """

    def __init__(self, limb: Limb, joints: Mapping[str, Joint]) -> None:
        if not joints or not set(joints) <= set(DOFS):
            raise ValueError(f"joints must be some of {', '.join(DOFS)}")
        self.muscles, self.geometry = Muscles(limb.model), Geometry(limb.splines)
        self.joints = pack(joints.items())
        self.pose = np.array(ProsthesisState().pose)
        self.reset()

    def reset(self) -> None:
        """Relax the muscles, and put each joint at rest."""
        self.muscles.reset()
        self.joints["speed"] = 0.0
        self.pose[self.joints["dof"]] = self.joints["rest_rad"]

    def advance(self, excitations: Array) -> Motion:
        """Continue the motion.

        Args:
            excitations: In 0..1, shape (frames, muscles).

        Returns:
            The `angles`, `moments` and `activations` of each frame.

        Raises:
            ValueError: The excitations are for another number of muscles.
        """
        muscles, count = self.muscles, len(self.joints)
        if excitations.shape[1:] != muscles.units.shape:
            raise ValueError(f"{len(muscles.units)} muscles got excitations of shape {excitations.shape}")
        out = np.empty((len(excitations), 2 * count + len(muscles.units)))
        limb = _LimbState(self.joints, self.pose, muscles.units, muscles.tables, muscles.queue, self.geometry.arrays)
        _advance(limb, np.require(excitations, np.float64, ["C", "W"]), out)
        return Motion(
            angles=out[:, :count],
            moments=out[:, count : 2 * count],
            activations=out[:, 2 * count :],
        )


@kernel
def _advance(limb: _LimbState, excitations: Array, out: Array) -> None:
    """Solve (inertia / h + damping + h stiffness) (change of speed) = net moment, with the muscles in all three."""
    joints, pose, units, tables, queue, (paths, coefficients, corners, scratch) = limb
    count = len(joints)
    lengths = np.empty(len(units))
    arms = np.empty((len(units), len(pose)))
    system = np.empty((count, count + 1))
    for frame in range(len(excitations)):
        geometry_frame(paths, coefficients, corners, scratch, pose, lengths, arms)
        muscle_frame(units, tables, queue, excitations[frame], lengths)
        system[:] = 0.0
        for m in range(len(units)):
            lengthening = 0.0
            for i in range(count):
                lengthening -= arms[m, joints[i].dof] * joints[i].speed
            resistance = _resistance(units[m], tables, lengthening)
            out[frame, 2 * count + m] = units[m].activation
            for i in range(count):
                arm = arms[m, joints[i].dof]
                system[i, count] += arm * units[m].force
                for j in range(count):
                    system[i, j] += resistance * arm * arms[m, joints[j].dof]
        for i in range(count):
            out[frame, count + i] = system[i, count]
            moment, drag = _opposition(joints[i], pose[joints[i].dof])
            system[i, count] -= moment + drag * joints[i].speed
            system[i, i] += joints[i].inertia / FRAME_S + drag
        eliminate(system)
        for i in range(count):
            joint = joints[i]
            angle = pose[joint.dof] + FRAME_S * (joint.speed + system[i, count])
            angle = min(max(angle, joint.low_rad - FURTHEST_RAD), joint.high_rad + FURTHEST_RAD)
            joint.speed = (angle - pose[joint.dof]) / FRAME_S
            out[frame, i] = pose[joint.dof] = angle


@subkernel
def _opposition(joint: Any, angle: float) -> tuple[float, float]:
    """`Joint.moment` at rest, and what a speed held for one frame adds to it, in Nm s/rad."""
    over = (angle - min(max(angle, joint.low_rad), joint.high_rad)) / STOP_RAD
    moment = joint.stiffness * (angle - joint.rest_rad) + joint.stop_nm * over * abs(over)
    if joint.weight_nm:
        moment -= joint.weight_nm * cos(angle)
    return moment, joint.damping + FRAME_S * (joint.stiffness + 2 * joint.stop_nm * abs(over) / STOP_RAD)


@subkernel
def _resistance(unit: Any, tables: Array, lengthening: float) -> float:
    """The force that lengthening at 1 m/s for one frame adds, in N s/m.

    It takes the chord of the force-velocity curve from rest: the tangent, where the curve levels off, overshoots.
    """
    per_optimal = unit.path_scale / unit.optimal_length_m
    velocity = min(max(lengthening * per_optimal / unit.max_velocity, -1.0), 1.0)
    velocity = velocity if abs(velocity) > 1e-3 else 1e-3
    chord = (look_up(tables, VELOCITY, velocity)[0] - look_up(tables, VELOCITY, 0.0)[0]) / velocity
    viscous = (unit.activation * chord + unit.damping * (unit.force > 0.0)) / unit.max_velocity
    elastic = FRAME_S * look_up(tables, PASSIVE, unit.fibre / unit.optimal_length_m)[1]
    return max(viscous + elastic, 0.0) * per_optimal * unit.max_force_n * unit.strength
