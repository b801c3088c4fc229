"""A hand of our own geometry with six motors: one for each finger, and one to flex the thumb and one to turn it.

It takes the place of the Michelangelo's digits, on the same wrist and palm. Lengths are in metres, in the hand's frame:
x distal, y palmar, z radial.
"""

import mujoco

FINGERS = {"index": (0.030, 1.0), "middle": (0.010, 1.0), "ring": (-0.010, 0.95), "little": (-0.029, 0.8)}
"""Each one's place along the knuckles, and its relative length."""
KNUCKLE_M = (0.088, -0.02)
PHALANGES_M = (0.045, 0.042)
BEND_DEG = 26  # of the second joint, when the knuckle is straight
COUPLING = 0.6  # its turn for each of the knuckle's
THUMB_BASE_M = (0.048, 0.012, 0.028)
THUMB_M = ((0.0, 0.0, 0.0), (0.07, 0.0, 0.02), (0.11, 0.0, 0.0))

FINGER_NM_RAD, THUMB_NM_RAD = 50.0, 110.0  # the stiffness of a transmission
LAG_S = 0.02


def fit_multigrip(spec: mujoco.MjSpec) -> None:
    """Exchange the digits of a model that has the Michelangelo's."""
    for name in ("fingers", "thumb"):
        spec.delete(spec.body(name))
    hand = spec.body("hand")
    for name, (across_m, size) in FINGERS.items():
        first_m, second_m = (size * length for length in PHALANGES_M)
        base = _add_link(spec, hand, name, (0, 0, 1), pos=(*KNUCKLE_M, across_m))
        _add_phalanx(spec, base, (0, 0, 0), (first_m, 0, 0), 0.0095, "shell")
        tip = _add_link(spec, base, f"{name}_tip", (0, 0, 1), pos=(first_m, 0, 0), euler=(0, 0, BEND_DEG))
        _add_phalanx(spec, tip, (0, 0, 0), (second_m, 0, 0), 0.009, "rubber")

    swivel = _add_link(spec, hand, "thumb_turn", (-1, 0, 0), pos=THUMB_BASE_M)
    _add_phalanx(spec, swivel, (-0.012, 0, 0), (0, 0, 0), 0.013, "metal")
    thumb = _add_link(spec, swivel, "thumb", (0, 1, 0))
    _add_phalanx(spec, thumb, *THUMB_M[:2], 0.011, "shell")
    _add_phalanx(spec, thumb, *THUMB_M[1:], 0.01, "rubber")


def _add_link(
    spec: mujoco.MjSpec, parent: mujoco.MjsBody, name: str, axis: tuple[int, int, int], **place: object
) -> mujoco.MjsBody:
    """A body on a driven hinge."""
    body = parent.add_body(name=name, **place)
    body.add_joint(name=name, axis=axis, armature=0.002)
    drive = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    stiffness = THUMB_NM_RAD if name.startswith("thumb") else FINGER_NM_RAD
    drive.set_to_position(kp=stiffness, kv=LAG_S * stiffness)
    return body


def _add_phalanx(
    spec: mujoco.MjSpec,
    body: mujoco.MjsBody,
    start: tuple[float, ...],
    end: tuple[float, ...],
    radius_m: float,
    material: str,
) -> None:
    shape = {"fromto": (*start, *end), "size": (radius_m, 0, 0)}
    body.add_geom(spec.find_default("touch"), mass=0.009, **shape)
    body.add_geom(spec.find_default("look"), type=mujoco.mjtGeom.mjGEOM_CAPSULE, material=material, **shape)
