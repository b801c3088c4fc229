from math import nan, pi

import mujoco
import numpy as np
import pytest

from hal import InputError
from tools.hand_meshes import PARTS, wavefront
from twin.assets import asset
from twin.body import Camera, World, picture

AWAY = (5.0, 0.0, 1.0)
FROM_THE_FRONT = Camera(0, 0, AWAY, width_m=1.0)


def add(spec, kind, size, rgba=(1, 0, 0, 1), offset=(0, 0, 0)):
    kind = getattr(mujoco.mjtGeom, f"mjGEOM_{kind}")
    spec.worldbody.add_geom(type=kind, size=size, rgba=rgba, pos=np.add(AWAY, offset))


def where(colour, image):
    return (image[..., colour] > 60) & (np.delete(image, colour, axis=2).max(axis=2) < 0.6 * image[..., colour])


@pytest.mark.parametrize(
    ("kind", "size", "area_m2"),
    [
        ("SPHERE", (0.3, 0, 0), pi * 0.09),
        ("BOX", (0.1, 0.4, 0.2), 0.32),
        ("CYLINDER", (0.2, 0.3, 0), 0.24),
        ("CAPSULE", (0.2, 0.2, 0), 0.16 + pi * 0.04),
        ("ELLIPSOID", (0.1, 0.4, 0.3), pi * 0.12),
    ],
)
def test_each_shape_has_its_silhouette(kind, size, area_m2):
    def props(spec):
        add(spec, kind, size)
        add(spec, "BOX", (0.01, 1, 1), (0, 0, 0, 1), offset=(-1, 0, 0))

    image = picture(World(props=props), FROM_THE_FRONT, 200, 200)
    assert where(0, image).mean() == pytest.approx(area_m2, rel=0.04)


def test_near_hides_far_and_the_view_is_not_mirrored():
    def props(spec):
        add(spec, "SPHERE", (0.1, 0, 0), offset=(0.5, 0.25, 0.25))
        add(spec, "BOX", (0.01, 1, 1), (0, 1, 0, 1))
        add(spec, "SPHERE", (0.2, 0, 0), (0, 0, 1, 1), offset=(-0.5, 0, 0))

    image = picture(World(props=props), FROM_THE_FRONT, 100, 100)
    # Facing someone, their left is on the right.
    assert np.argwhere(where(0, image)).mean(axis=0) == pytest.approx((24.5, 74.5), abs=1)
    assert not where(2, image).any()


def test_things_cast_shadows():
    def floor(spec):
        add(spec, "BOX", (1, 1, 0.01), (0, 1, 0, 1), offset=(0, 0, -0.2))

    def ball_over_floor(spec):
        floor(spec)
        add(spec, "SPHERE", (0.1, 0, 0))

    from_above = Camera(0, 90, AWAY, 1.0)
    bare, shaded = (picture(World(props=props), from_above, 100, 100) for props in (floor, ball_over_floor))
    assert np.ptp(bare[..., 1]) <= 1
    # The shadow is an ellipse of 0.04 square metres, of which the ball hides some.
    assert 0.02 < (where(1, shaded) & (shaded[..., 1] < 0.8 * bare[..., 1])).mean() < 0.04


@pytest.mark.parametrize("hand", ["michelangelo", "transhumeral"])
def test_the_whole_arm_is_framed_and_drawing_changes_nothing(hand, drive):
    world = World(hand)
    qpos = world.data.qpos.copy()
    image = picture(world, width=240, height=160)
    assert image.shape == (160, 240, 3) and image.dtype == np.uint8
    assert (world.data.qpos == qpos).all()
    drawn = (image != image[:, :1]).any(axis=2)
    assert drawn.mean() > 0.08
    assert not drawn[[0, -1]].any() and not drawn[:, -1].any()
    drive(world, 0.5, grip=1)
    assert (picture(world, width=240, height=160) != image).any()


@pytest.mark.parametrize(
    "mistake", [{"width": 0}, {"height": 9999}, {"camera": Camera(nan)}, {"camera": Camera(width_m=0)}]
)
def test_an_impossible_picture_is_refused(mistake, world):
    with pytest.raises(InputError):
        picture(world, **mistake)


def test_the_meshes_are_what_their_tool_writes():
    def numbers(text):
        return np.array([float(word) for line in text.splitlines()[1:] for word in line.split()[1:]])

    assert {path.stem for path in asset("meshes").iterdir()} == set(PARTS)
    for name, loft in PARTS.items():
        stored = asset(f"meshes/{name}.obj").read_text(encoding="utf-8")
        np.testing.assert_allclose(numbers(stored), numbers(wavefront(loft)), atol=2e-5)
