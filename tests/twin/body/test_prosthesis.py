from math import degrees, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import DOFS, Command, DeviceFault, ProsthesisState
from hal.motion import RANGES
from twin.body import World


def gap_m(world):
    finger, thumb = (world.data.site(name).xpos for name in ("finger_pad", "thumb_pad"))
    return (
        np.linalg.norm(finger - thumb) - world.model.site("finger_pad").size[0] - world.model.site("thumb_pad").size[0]
    )


def test_it_starts_neutral_and_stays(world, drive):
    states = drive(world, 1)
    assert states[-1] == ProsthesisState(time_s=1.0)
    assert {state.pose for state in states} == {ProsthesisState().pose}


def test_the_hand_weighs_what_the_michelangelo_does(world):
    assert world.model.body("hand").subtreemass[0] == pytest.approx(0.510)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("dof", DOFS)
def test_each_motor_travels_its_range_alone(dof, side, drive):
    state = drive(World("transhumeral"), 1.6, **{dof: 2 * side - 1})[-1]
    wanted = ProsthesisState()._replace(**{dof: RANGES[dof][side]})
    assert np.degrees(state.pose) == pytest.approx(np.degrees(wanted.pose), abs=0.8)


@pytest.mark.parametrize(
    ("dof", "site", "axis", "sign"),
    [
        ("flexion", "pinch", 1, 1),
        ("pronation", "thumb_pad", 2, -1),
        ("deviation", "pinch", 2, -1),
        ("elbow", "pinch", 2, 1),
    ],
)
def test_positive_is_the_anatomical_direction(dof, site, axis, sign, drive):
    """With the thumb up, a right hand flexes to the left, pronates its thumb down, and deviates down."""
    world = World("transhumeral")
    before = world.data.site(site).xpos[axis]
    drive(world, 0.4, **{dof: 1})
    assert sign * (world.data.site(site).xpos[axis] - before) > 0.02


@pytest.mark.parametrize("command", [0.1, 0.3, 0.6])
def test_speed_is_in_proportion_to_the_command(command, world, drive):
    states = drive(world, 1.2, pronation=command, flexion=command)
    assert degrees(states[-1].pronation - states[-101].pronation) == pytest.approx(150 * command, abs=1.6)
    assert degrees(states[-1].flexion - states[-101].flexion) == pytest.approx(75 * command, abs=0.8)


def test_the_hand_closes_110_mm_in_its_rated_time(world, drive):
    drive(world, 0.5, grip=-1)
    assert gap_m(world) == pytest.approx(0.110, abs=0.002)
    apertures = np.array([state.aperture_m for state in drive(world, 0.6, grip=1)])
    assert np.count_nonzero((apertures > 0) & (apertures < 0.1095)) / 100 == pytest.approx(0.37, abs=0.03)


def test_the_aperture_sensor_tells_the_gap(world, drive):
    drive(world, 0.5, grip=-1)
    for _ in range(6):
        drive(world, 0.2, grip=0.3)
        assert drive(world, 0.2)[-1].aperture_m == pytest.approx(gap_m(world), abs=0.003)


def test_dead_band_and_latency(world, drive):
    assert drive(world, 1, flexion=0.039, pronation=-0.039, grip=0.039)[-1].pose == ProsthesisState().pose
    moving = [state.grip != 0 for state in drive(world, 0.05, grip=1)]
    assert moving == [False, False, True, True, True]


def test_sensors_are_quantised(world, drive):
    readings = np.unique(np.degrees([state.pronation for state in drive(world, 1, pronation=0.1)]))
    assert np.diff(readings) == pytest.approx(1.6)


@pytest.mark.parametrize("props", [None, lambda spec: None], ids=["10 ms steps", "2.5 ms steps"])
def test_grip_force_follows_the_greatest_closing_command_and_holds(props, drive):
    world = World(props=props)
    assert drive(world, 0.5, grip=0.2)[-1].grip_force_n == 0
    assert drive(world, 1, grip=0.2)[-1].grip_force_n == pytest.approx(14, abs=1.5)
    assert drive(world, 0.5, grip=0.6)[-1].grip_force_n == pytest.approx(42, abs=1.5)
    assert drive(world, 0.5, grip=0.2)[-1].grip_force_n == pytest.approx(42, abs=1.5)
    assert drive(world, 3)[-1].grip_force_n == pytest.approx(42, abs=1.5)
    assert drive(world, 0.5, grip=1)[-1].grip_force_n == pytest.approx(70, abs=1.5)
    assert drive(world, 0.5, grip=-0.3)[-1].grip_force_n == 0


def test_a_load_stalls_a_motor_and_never_drives_it_back(world, drive):
    flexion = world.model.joint("flexion").dofadr[0]
    world.data.qfrc_applied[flexion] = -6.0
    assert degrees(drive(world, 2, flexion=1)[-1].flexion) == pytest.approx(0, abs=3)
    world.data.qfrc_applied[flexion] = -3.0
    assert degrees(drive(world, 0.4, flexion=1)[-1].flexion) > 15
    held = drive(world, 0.2)[-1].flexion
    world.data.qfrc_applied[flexion] = -20.0
    drive(world, 3)
    world.data.qfrc_applied[flexion] = -3.0
    assert drive(world, 0.5)[-1].flexion == held


def test_send_returns_what_was_sent(world):
    world.prosthesis.connect()
    assert world.prosthesis.send(Command(3, -2, 0.5, 1, -1)) == Command(1, -1, 0.5, 0, 0)


def send_nan(prosthesis):
    with pytest.raises(DeviceFault, match="not finite"):
        prosthesis.send(Command(nan))


@pytest.mark.parametrize("stop", [send_nan, lambda prosthesis: prosthesis.close()], ids=["nan", "close"])
def test_it_stops(stop, world, drive):
    drive(world, 0.1, pronation=0.5)
    stop(world.prosthesis)
    angles = [world.advance() or world.prosthesis.sensors().pronation for _ in range(40)]
    assert angles[15] == angles[-1] > 0


def test_use_before_connect_is_a_fault(world):
    with pytest.raises(DeviceFault, match="connect"):
        world.prosthesis.state()


@given(st.lists(st.tuples(*[st.floats(-2, 2)] * 5), min_size=1, max_size=8))
def test_any_commands_keep_it_stable_and_in_range(drive, commands):
    world = World("transhumeral")
    world.set_load(2)
    for command in commands:
        drive(world, 0.3, **dict(zip(DOFS, command, strict=True)))
    drive(world, 3)
    assert np.abs(world.data.qvel).max() < 0.02
    for dof in ("flexion", "pronation", "deviation", "elbow"):
        assert RANGES[dof][0] - 0.04 < world.data.joint(dof).qpos[0] < RANGES[dof][1] + 0.04
