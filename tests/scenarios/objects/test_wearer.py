"""The wearer has only a person's eyes and a person's strength."""

import numpy as np
import pytest

from hal import Command, ProsthesisState
from scenarios.objects import CLOTHESPIN, Item, add_shape
from scenarios.objects.guide import Guide
from scenarios.objects.sight import FORCE_SD, Sight
from twin.body import World

EGG = Item("egg", 0.04, (6, 20), breaks_at_n=30)
PIN = Item("pin", 0.03, (10, 16), breaks_at_n=16, sprung=True)


def apparent_n(item, force_n, seed=0):
    sight = Sight(item, 0.1, ProsthesisState(), np.random.default_rng(seed))
    return sight.apparent(ProsthesisState(grip_force_n=force_n)).grip_force_n


def test_the_hand_is_seen_a_visual_delay_late():
    sight = Sight(EGG, 0.15, ProsthesisState(), np.random.default_rng(0))
    seen = []
    for frame in range(1, 31):
        sight.look(ProsthesisState(grip=frame))
        seen.append(sight.seen.grip)
    assert seen == [0] * 15 + list(range(1, 16))


def test_a_force_is_misjudged_by_a_share_that_lasts_for_the_grasp():
    errors = [np.log(apparent_n(EGG, 10, seed) / 10) for seed in range(300)]
    assert np.std(errors) == pytest.approx(FORCE_SD, rel=0.15)
    assert apparent_n(EGG, 20) == pytest.approx(2 * apparent_n(EGG, 10))


def test_a_pin_shows_how_far_it_is_open_and_then_nothing_until_it_lights_up():
    assert [apparent_n(PIN, force_n) for force_n in (8, 10, 13, 15, 17)] == [8, 10, 12.5, 12.5, 17]


def test_the_arm_gives_way_to_a_wall():
    world = World(props=lambda spec: add_shape(spec.worldbody, "box", (0.05, 0.5, 0.5), pos=(0.5, 0, 1.1)))
    guide = Guide(world)
    elbow = world.data.site("elbow").xpos.copy()
    for frame in range(200):
        world.arm.carry(elbow + np.array([0.001 * min(frame, 120), 0, 0]), 0, 0, 0)
        world.advance()
    assert guide.aim[0] + 0.06 > world.data.site("elbow").xpos[0]
    assert 100 < abs(world.socket.axial_n) < 170


def rammed(seed):
    """The fastest spin of a pin while the arm drives a flailing hand to and fro through the rack."""
    world, rng = World(props=CLOTHESPIN.props), np.random.default_rng(seed)
    world.prosthesis.connect()
    fastest = 0.0
    for frame in range(600):
        if frame % 25 == 0:
            world.prosthesis.send(Command(*rng.choice([-1.0, 1.0], 3).tolist()))
        forwards = min(frame / 100, 1) * (0.13 + 0.04 * np.sin(frame / 15))
        world.arm.carry(np.array([forwards, -0.15 * np.sin(frame / 50), 0.97 + 0.03 * np.sin(frame / 23)]), 0, 0, 0)
        world.advance()
        fastest = max(fastest, np.abs(world.data.qvel[-96:]).max())
    return fastest


@pytest.mark.parametrize("seed", range(2))
def test_a_hand_that_flails_in_the_rack_does_not_upset_the_physics(seed):
    assert 10 < rammed(seed) < 1000
