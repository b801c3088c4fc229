"""What a limb's joints oppose to its muscles: inertia, damping, stiffness, weight and the ends of their range."""

from collections.abc import Iterable, Sequence
from math import radians
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from decoders.musculoskeletal.anatomy import PHANTOM_GAINS, SOUND_RANGES
from decoders.musculoskeletal.copyable import Copyable
from hal import DOFS
from hal.emg import Array
from hal.errors import unknown
from hal.motion import NEUTRAL

STOP_RAD = radians(10)
GRAVITY = 9.81
HAND_MASS_SHARE = 0.0061  # of the body's; this and the next two are for men, after de Leva 1996
HAND_LENGTH_SHARE = 0.0495  # wrist to third knuckle, of the body's height
HAND_CENTRE = 0.79  # of that length, as are the radii of gyration
HAND_GYRATION = {"flexion": 0.513, "deviation": 0.628}


class Joint(Copyable):
    """One DOF. Moving it along an angle q(t) takes the moment

        inertia q'' + damping q' + stiffness (q - rest) - weight cos q + stop

    in which stop is `stop_nm` (overshoot / 10 degrees)^2 beyond `low_rad` or `high_rad`. All units are SI.

    Raises:
        ValueError: A value is out of range, or `low_rad` is not below `high_rad`.
    """

    inertia: float = Field(ge=1e-6, le=100)
    damping: float = Field(ge=0, le=1e3)
    stiffness: float = Field(ge=0, le=1e4)
    rest_rad: float = Field(default=0.0, ge=-4, le=4)
    weight_nm: float = Field(default=0.0, ge=-100, le=100)
    low_rad: float = Field(ge=-4, le=4)
    high_rad: float = Field(ge=-4, le=4)
    stop_nm: float = Field(default=5.0, ge=1e-3, le=1e4)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low_rad >= self.high_rad:
            raise ValueError("a joint's low_rad must be below its high_rad")
        return self

    def moment(self, angle: Array, speed: Array | float = 0.0, acceleration: Array | float = 0.0) -> Array:
        """Inverse dynamics.

        Args:
            angle, speed, acceleration: In rad, rad/s and rad/s^2.

        Returns:
            What the muscles must supply, in Nm.
        """
        over = (angle - angle.clip(self.low_rad, self.high_rad)) / STOP_RAD
        elastic = self.stiffness * (angle - self.rest_rad) + self.stop_nm * over * np.abs(over)
        return self.inertia * acceleration + self.damping * speed + elastic - self.weight_nm * np.cos(angle)


def generic_joints(dofs: Sequence[str], mass_kg: float = 73.0, height_m: float = 1.74) -> dict[str, Joint]:
    """Weightless joints. The wrist has the damping of Zhao 2023 and the inertia of a hand; the rest is assumed.

    Args:
        dofs: Some of `hal.DOFS`.
        mass_kg, height_m: The subject's, for the hand's inertia.

    Returns:
        A joint for each DOF.

    Raises:
        InputError: A DOF is unknown.
    """
    mass, length = HAND_MASS_SHARE * mass_kg, HAND_LENGTH_SHARE * height_m
    wrist = {dof: mass * length**2 * (HAND_CENTRE**2 + radius**2) for dof, radius in HAND_GYRATION.items()}
    table = {
        "flexion": (wrist["flexion"], 0.3, 1.0),
        "pronation": (wrist["flexion"] / 2, 0.3, 0.5),
        "grip": (wrist["flexion"] / 3, 0.1, 0.5),
        "deviation": (wrist["deviation"], 0.6, 2.0),
        "elbow": (20 * wrist["flexion"], 0.8, 2.0),
    }
    joints = {}
    for dof in dofs:
        if dof not in table:
            raise unknown("DOF", dof, DOFS)
        (inertia, damping, stiffness), (low, high) = table[dof], SOUND_RANGES[dof]
        joints[dof] = Joint(
            inertia=inertia, damping=damping, stiffness=stiffness, rest_rad=NEUTRAL[dof], low_rad=low, high_rad=high
        )
    return joints


def hand_weight_nm(mass_kg: float, height_m: float) -> float:
    """The hand's weight about the wrist, when it points forward."""
    return HAND_MASS_SHARE * mass_kg * GRAVITY * HAND_CENTRE * HAND_LENGTH_SHARE * height_m


def prosthesis_angles(dofs: Sequence[str], angles: Array) -> Array:
    """Where a prosthesis should be for a limb's angles: the limb's range fills its whole travel.

    Args:
        dofs: The columns of `angles`.
        angles: The limb's, in radians, shape (frames, dofs).

    Returns:
        The prosthesis's, of the same shape.
    """
    neutral = np.array([NEUTRAL[dof] for dof in dofs])
    below, above = PHANTOM_GAINS[:, [DOFS.index(dof) for dof in dofs]]
    return neutral + (angles - neutral) / np.where(angles < neutral, below, above)


JOINT = np.dtype([(name, "f8") for name in (*Joint.model_fields, "speed")] + [("dof", "i8")])
"""A `Joint` for the kernels, with its speed and its place in `DOFS`."""


def pack(joints: Iterable[tuple[str, Joint]]) -> NDArray[np.void]:
    return np.array([(*dict(joint).values(), 0.0, DOFS.index(dof)) for dof, joint in joints], JOINT)
