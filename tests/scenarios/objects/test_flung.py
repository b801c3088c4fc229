import numpy as np
import pytest

from scenarios.objects.clothespins import CLOTHESPIN
from twin.body import World


@pytest.mark.parametrize("spin", [(500, -360, 180), (-300, 500, -400)])
def test_a_pin_that_is_flung_off_the_rack_does_not_end_the_run(spin):
    world = World(props=CLOTHESPIN.props)
    joint = world.data.joint(world.model.body("pin1_yellow").jntadr[0])
    joint.qpos[:3] = 2, 0, 1
    joint.qvel[3:] = spin
    for _ in range(100):
        world.advance()
    assert np.abs(joint.qvel).max() <= 50 and joint.qpos[2] < 0.1
