"""Excitations and pose to commands: muscles, joint moments and the low-level controller."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoders.control.dead_zone import past_dead_zone
from decoders.musculoskeletal.controller.parameters import Control
from decoders.musculoskeletal.geometry import Geometry, geometry_frame
from decoders.musculoskeletal.hill import Muscles, Units, muscle_frame
from hal import DOFS
from hal.emg import Array
from hal.kernels import subkernel
from hal.motion import NEUTRAL

JOINT = np.dtype([("neutral", "f8"), ("column", "i8")] + [(name, "f8", 2) for name in Control.model_fields])
"""One of `DOFS`. `column` is its place among the commands, or -1 if it is not controlled."""


class LimbState(NamedTuple):
    """The joints; the arrays of `Muscles` and of `Geometry`; and the latest phantom pose, with its geometry."""

    joints: NDArray[np.void]
    units: Units
    tables: Array
    queue: Array
    paths: tuple[Any, ...]
    phantom: Array
    lengths: Array
    arms: Array


def limb_state(controls: Mapping[str, Control], muscles: Muscles, geometry: Geometry) -> LimbState:
    """The state at rest."""
    joints = np.zeros(len(DOFS), JOINT)
    for joint, dof in zip(joints, DOFS, strict=True):
        joint["neutral"] = NEUTRAL[dof]
        joint["column"] = list(controls).index(dof) if dof in controls else -1
        for name, pair in controls.get(dof, Control(full_nm=(1, 1))):
            joint[name] = pair
    count, unknown = len(muscles.units), np.full(len(DOFS), np.nan)
    lengths, arms = np.zeros(count), np.zeros((count, len(DOFS)))
    return LimbState(joints, muscles.units, muscles.tables, muscles.queue, geometry.arrays, unknown, lengths, arms)


@subkernel
def moment_frame(state: LimbState, excitations: Array, pose: Array, out: Array) -> None:
    """Fill `out` with a frame's commands, then its moments, then its activations.

    Commands follow the active moment alone, so that stretched muscles do not move a relaxed user's prosthesis.
    """
    joints, units, arms = state.joints, state.units, state.arms
    dofs, moved = (len(out) - len(units)) // 2, False
    for d in range(len(joints)):
        joint = joints[d]
        away = pose[d] - joint.neutral
        angle = joint.neutral + away * joint.phantom_gain[int(away >= 0.0)]
        moved |= angle != state.phantom[d]
        state.phantom[d] = angle
    if moved:
        paths, coefficients, corners, scratch = state.paths
        geometry_frame(paths, coefficients, corners, scratch, state.phantom, state.lengths, arms)
    muscle_frame(units, state.tables, state.queue, excitations, state.lengths)
    for d in range(len(joints)):
        joint = joints[d]
        if joint.column < 0:
            continue
        moment = active = 0.0
        for m in range(len(units)):
            moment += arms[m, d] * units[m].force
            active += arms[m, d] * units[m].active_force
        side = int(active >= 0.0)
        command = past_dead_zone(active / joint.full_nm[side], joint.threshold[side])
        out[joint.column] = min(max(command, -1.0), 1.0)
        out[dofs + joint.column] = moment
    for m in range(len(units)):
        out[2 * dofs + m] = units[m].activation
