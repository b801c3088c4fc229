"""The filters, curves, muscles and bounds of Zhao 2023."""

from collections.abc import Sequence

import numpy as np

from decoders.musculoskeletal.anatomy import Limb, myoarm
from decoders.musculoskeletal.curves import STANDARD, Curve, Curves
from decoders.musculoskeletal.joints import Joint, generic_joints, hand_weight_nm
from decoders.musculoskeletal.model import Model
from decoders.musculoskeletal.variables import Bounds
from decoders.signal.envelope import Envelope
from hal.emg import Array
from hal.signal.biquad import butterworth

DOFS = ("flexion", "deviation")
BAND_HZ = (20.0, 450.0)
SMOOTHING_HZ = 4.0
ORDER = 4

TABLE_2 = {
    "FCR": (407, 0.062, 0.24, 0.05),
    "FCU": (479, 0.051, 0.26, 0.2),
    "ECRL": (337, 0.081, 0.24, 0.0),
    "ECRB": (252, 0.058, 0.22, 0.16),
    "ECU": (192, 0.062, 0.2285, 0.06),
}
"""Maximal force (N), optimal fibre length (m), tendon length (m) and pennation (rad)."""

BOUNDS = Bounds(
    twitch_s=None,
    shape=(0.001, 3.0),
    optimal_length_m=(0.95, 1.05),
    slack_length_m=(0.95, 1.05),
    strength=(0.5, 1.5),
    path_scale=(0.9, 1.2),
)

STIFFNESS_BOUNDS = (0.2, 10.0)
"""In Nm/rad. The paper takes a mean from the literature and does not print it, so it is fitted."""


def _velocity(v: Array) -> Array:
    return np.where(
        v <= 0,
        0.3 * (v + 1) / (np.abs(v) + 0.3),  # shortening
        (2.34 * v + 0.039) / (1.3 * np.abs(v) + 0.039),
    )


CURVES = Curves(
    active=STANDARD.active,  # exp(-(l - 1)^2 / 0.45) in both
    passive=Curve.sampled(lambda length: np.exp(10 * (length - 1) - 5), np.linspace(0.4, 2.0, 33)),
    velocity=Curve.sampled(_velocity, np.linspace(-1, 1, 41) ** 3),
    tendon=STANDARD.tendon,
)


def envelope(rate_hz: float, channels: int, smoothing_hz: float = SMOOTHING_HZ, envelopes: bool = False) -> Envelope:
    """Butterworth filters of order 4, run causally: the band-pass, then rectification and the low-pass.

    Channels that are `envelopes` already get only the low-pass.
    """
    band = [butterworth(kind, hz, rate_hz, ORDER) for kind, hz in zip(("high", "low"), BAND_HZ, strict=True)]
    return Envelope(np.vstack(band), butterworth("low", smoothing_hz, rate_hz, ORDER), channels, envelopes)


def with_laws(model: Model) -> Model:
    """Any muscles, with a rigid tendon, the paper's curves, no damping of their own and no twitch."""
    return model.but(tendon="rigid", damping=0.0, curves=CURVES).each(twitch_s=(0.0, 0.0), shape=0.1)


def five_muscles() -> Model:
    fields = ("max_force_n", "optimal_length_m", "slack_length_m", "pennation_rad")
    rows = [{"name": name} | dict(zip(fields, row, strict=True)) for name, row in TABLE_2.items()]
    return with_laws(Model.model_validate({"muscles": rows}))


def wrist(dofs: Sequence[str], mass_kg: float, height_m: float) -> tuple[Limb, dict[str, Joint]]:
    """The five muscles on MyoArm's paths, and the joints. The palm faces inwards, so its weight acts on deviation."""
    joints = generic_joints(dofs, mass_kg, height_m)
    if "deviation" in joints:
        joints["deviation"] = joints["deviation"].but(weight_nm=hand_weight_nm(mass_kg, height_m))
    return Limb(model=five_muscles(), paths=myoarm(list(TABLE_2), dofs).paths), joints
