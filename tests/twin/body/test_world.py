from math import nan, pi

import mujoco
import numpy as np
import pytest

from hal import Command, Divergence, InputError
from twin.assets import asset
from twin.body import World

G = 9.81
PROSTHESIS_KG = 0.35 + 0.15 + 0.51


@pytest.mark.parametrize("load_kg", [0, 1.5])
@pytest.mark.parametrize("posture", ["e0s0", "e90s0", "e90s90"])
def test_the_socket_wrench_is_that_of_statics(posture, load_kg, world):
    world.set_posture(posture)
    world.set_load(load_kg)
    data, socket = world.data, world.socket
    weight = np.array([0, 0, -G * (PROSTHESIS_KG + load_kg)])
    axes = data.site("socket").xmat.reshape(3, 3)
    force = weight @ axes
    moment = np.cross(data.body("socket").subtree_com - data.site("socket").xpos, weight) @ axes
    assert (socket.axial_n, socket.shear_n) == pytest.approx((force[0], np.hypot(*force[1:])), abs=0.02)
    assert (-socket.twist_nm, socket.bending_nm, socket.side_nm) == pytest.approx(moment, abs=0.01)
    assert socket.accel_m_s2 < 0.01


def test_each_posture_loads_the_stump_in_its_own_way(drive):
    hanging, level, abducted = worlds = [World() for _ in range(3)]
    hanging.set_posture("e0s0")
    abducted.set_posture("e90s90")
    assert [(w.socket.elbow_rad, w.socket.shoulder_rad) for w in worlds] == pytest.approx(
        np.array([(0, 0), (pi / 2, 0), (pi / 2, pi / 2)]), abs=0.001
    )
    assert hanging.socket.axial_n == pytest.approx(G * PROSTHESIS_KG, rel=0.01)
    assert 0.001 < hanging.socket.slip_m < 0.003
    assert level.socket.bending_nm > 1.5 and level.socket.elbow_moment_nm > 2.5
    assert abducted.socket.side_nm == pytest.approx(level.socket.bending_nm, rel=0.02)
    assert abs(abducted.socket.elbow_moment_nm) < 0.05


def test_a_load_adds_its_weight_times_its_lever_at_the_elbow(world, drive):
    empty = world.socket
    drive(world, 0.1)
    world.set_load(1.5)
    drive(world, 2)
    lever_m = world.data.body("load").xpos[0] - world.data.site("elbow").xpos[0]
    assert world.socket.elbow_moment_nm - empty.elbow_moment_nm == pytest.approx(1.5 * G * lever_m, rel=0.01)
    assert world.socket.tilt_rad > 3 * empty.tilt_rad
    assert World("transhumeral").socket.elbow_moment_nm == 0


def test_a_change_of_posture_is_a_smooth_movement(world, drive):
    drive(world, 0.1)
    world.set_posture("e0s0")
    sockets = [world.advance() or world.socket for _ in range(200)]
    elbow = np.array([socket.elbow_rad for socket in sockets])
    # Minimum jerk peaks at 15/8 of the mean speed.
    assert -np.diff(elbow).min() * 100 == pytest.approx(15 / 8 * (pi / 2) / 1.5, rel=0.03)
    assert elbow[-1] == pytest.approx(0, abs=0.001)
    assert 0.2 < max(socket.accel_m_s2 for socket in sockets) < 1


@pytest.mark.parametrize("hand", ["michelangelo", "transhumeral"])
def test_the_arm_carries_the_elbow_where_it_is_told(hand, drive):
    world = World(hand)
    world.model.opt.gravity[:] = world.model.joint("trunk_z").stiffness[:] = 0  # no weight, and nothing to carry it
    world.arm.carry(np.array([0.15, -0.1, 1.25]), turn=0.3, roll=0.2, pitch=-0.25)
    drive(world, 3)
    elbow = world.data.site("elbow")
    assert elbow.xpos == pytest.approx([0.15, -0.1, 1.25], abs=0.001)
    wanted = np.zeros(4)
    mujoco.mju_euler2Quat(wanted, [0.3, -0.2, 0.25], "zxy")
    assert abs(world.data.body("hand").xquat @ wanted) == pytest.approx(1, abs=1e-5)


def test_a_seed_repeats_and_another_fits_differently(drive):
    worlds = [World(seed=seed) for seed in (1, 1, 2)]
    for world in worlds:
        drive(world, 0.5, flexion=1, grip=1)
    assert worlds[0].socket == worlds[1].socket
    assert worlds[0].socket.tilt_rad != pytest.approx(worlds[2].socket.tilt_rad, rel=0.005)


def test_divergence_raises_and_leaves_no_log(world, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    world.data.qvel[-1] = nan
    with pytest.raises(Divergence, match="QVEL"):
        world.advance()
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def odd_time_step(spec):
    spec.option.timestep = 0.003


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: World("hook"), "michelangelo, transhumeral"),
        (lambda: World().set_posture("e45"), "e0s0, e90s0, e90s90"),
        (lambda: World().set_load(-1), "0 to 5"),
        (lambda: World().set_load(nan), "0 to 5"),
        (lambda: World(props=lambda spec: spec.worldbody.add_body().add_freejoint()), "cannot be built"),
        (lambda: World(props=odd_time_step), "whole times"),
        (lambda: asset("hook.xml"), "hook.xml"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()


def test_skipping_a_body_at_rest_changes_nothing(monkeypatch):
    def history():
        world, rows = World(), []
        world.prosthesis.connect()
        events = {
            100: lambda: world.prosthesis.send(Command(0.5, -0.3, 0.4)),
            140: lambda: world.prosthesis.send(Command()),
            300: lambda: world.set_load(2),
            500: lambda: world.set_posture("e0f90"),
            900: lambda: world.data.qfrc_applied.fill(1.0),
        }
        for frame in range(1100):
            events.get(frame, list)()
            world.advance()
            rows.append([*world.data.qpos, world.data.time, world.socket.bending_nm / 100])
        return np.array(rows), world.data.timer[mujoco.mjtTimer.mjTIMER_STEP].number

    resting, few_steps = history()
    monkeypatch.setattr("twin.body.physics.RESTING_SPEED", 0)
    computed, all_steps = history()
    assert resting == pytest.approx(computed, abs=5e-5)
    assert few_steps < all_steps - 200
