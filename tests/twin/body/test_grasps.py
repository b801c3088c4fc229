import mujoco
import numpy as np
import pytest

from hal import Command
from twin.body import World
from twin.body.hands import WORN


def turn(world, command, frames):
    world.prosthesis.send(command)
    for _ in range(frames):
        world.advance()
    return world.prosthesis.state()


def digits(world):
    """The collision shapes of the thumb's tip, and of the index finger's."""
    model = world.model
    if world.hand == "michelangelo":
        return [model.geom(name).id for name in ("thumb_tip", "index_tip")]
    return [
        np.flatnonzero((model.geom_bodyid == model.body(name).id) & (model.geom_conaffinity > 0))[-1]
        for name in ("thumb", "index_tip")
    ]


def ends_m(world):
    """Both ends of each of those capsules."""
    data, shapes = world.data, digits(world)
    half = data.geom_xmat[shapes].reshape(2, 3, 3)[:, :, 2] * world.model.geom_size[shapes, 1:2]
    return np.stack([data.geom_xpos[shapes] + half, data.geom_xpos[shapes] - half], axis=1)


@pytest.mark.parametrize(
    ("hand", "grasp"), [("michelangelo", "lateral"), *(("multigrip", name) for name in ("lateral", "tripod", "pinch"))]
)
def test_a_grasp_has_its_own_opening_and_force_and_is_kept_until_the_hand_opens(hand, grasp):
    world, info = World(hand), WORN[hand].in_grasp(grasp)
    world.prosthesis.connect()
    first = world.prosthesis.state().grasp
    assert turn(world, Command(grasp=grasp), 5).grasp == first  # it starts half open

    turn(world, Command(grip=-1), 50)
    assert turn(world, Command(grasp=grasp), 60).grasp == grasp
    opened = ends_m(world)

    turn(world, Command(grip=1), 100)
    closed = turn(world, Command(grip=1, grasp=first), 30)
    assert (closed.grasp, closed.grip_force_n) == (grasp, pytest.approx(info.grip_force_n, abs=1))
    assert mujoco.mj_geomDistance(world.model, world.data, *digits(world), 0.3, None) == pytest.approx(0, abs=0.003)
    strokes_m = np.linalg.norm(ends_m(world) - opened, axis=2).max(axis=1)
    assert strokes_m.sum() == pytest.approx(info.opening_m, abs=0.01)
