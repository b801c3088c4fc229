"""Arming, limits and latching, on the sample clock."""

from math import nan, radians

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import DOFS, Command, DeviceFault, ProsthesisInfo, ProsthesisState
from hal.safety import Guard, Limits
from hal.safety.limits import Limiter

FORWARD, STOP = Command(0.5, 0.5, 0.5), Command()


@pytest.fixture
def guarded(make_rig):
    def connect(limits=None, **noise):
        rig = make_rig(**noise)
        guard = Guard(rig.emg, rig.prosthesis, limits)
        guard.emg.connect()
        guard.connect()
        return guard, rig.emg

    return connect


def turn(guard, frames=1, command=FORWARD):
    sent = []
    for _ in range(frames):
        guard.emg.read()
        guard.state()
        sent.append(guard.send(command))
    return sent


def spoiling(change):
    def spoil(block):
        change(block.samples)
        return block

    return spoil


@pytest.mark.parametrize("rate_hz", [200, 1925.93, 2048, 10240])
def test_motion_starts_after_one_second_and_not_before(guarded, rate_hz):
    sent = turn(guarded(rate_hz=rate_hz)[0], 102)
    assert sent[:99] == [STOP] * 99
    assert sent[-1] == FORWARD


@pytest.mark.parametrize("unit", ["mV", ""])
def test_a_contraction_puts_off_arming_until_a_second_after_it(guarded, unit):
    guard, emg = guarded(unit=unit)
    turn(guard, 50)
    emg.spoil = spoiling(lambda samples: np.multiply(samples[:, 5], 30, out=samples[:, 5]))
    turn(guard, 30)
    emg.spoil = lambda block: block
    assert turn(guard, 95) == [STOP] * 95
    assert "FCR" in guard.status
    assert turn(guard, 20)[-1] == FORWARD


def test_an_offset_is_not_a_contraction(guarded):
    guard, emg = guarded()
    emg.spoil = lambda block: block._replace(samples=block.samples + 3.0)
    assert turn(guard, 101)[-1] == FORWARD


@pytest.mark.parametrize(("level", "words"), [(0.5, "above quiet_mv"), (0.0, "stream of zeros")])
def test_emg_that_never_settles_ends_the_run(guarded, level, words):
    guard, emg = guarded(Limits(arm_within_s=2))
    emg.level = level
    with pytest.raises(DeviceFault, match=words):
        turn(guard, 300)
    assert set(guard.hand.history) == {STOP}


def test_a_device_may_begin_with_zeros(guarded):
    guard, emg = guarded()
    emg.level = 0.0
    turn(guard, 150)
    emg.level = 0.02
    sent = turn(guard, 102)
    assert (sent[90], sent[-1]) == (STOP, FORWARD)


@pytest.mark.parametrize(
    "change",
    [
        lambda samples: samples.fill(0),
        lambda samples: samples[:, :4].fill(0.3),
        lambda samples: samples[-1, :1].fill(nan),
        lambda samples: np.copyto(samples[:20], np.arange(160.0).reshape(20, 8)) or samples[20:].fill(0),
    ],
    ids=["zeros", "half stuck", "not finite", "repeated"],
)
def test_bad_emg_stops_the_hand_within_100_ms_until_the_operator_rearms(guarded, change):
    guard, emg = guarded(rate_hz=2000)
    guard.attended = True
    turn(guard, 101)
    emg.spoil = spoiling(change)
    assert turn(guard, 9)[-1] == STOP
    assert np.isfinite(guard.emg.read().samples).all()
    emg.spoil = lambda block: block
    assert turn(guard, 300) == [STOP] * 300
    guard.rearm()
    sent = turn(guard, 101)
    assert (sent[98], sent[-1]) == (STOP, FORWARD)


def test_dead_channels_do_not_stop_it_but_a_steady_rail_does(guarded):
    guard, emg = guarded()
    turn(guard, 101)
    emg.spoil = spoiling(lambda samples: samples[:, :3].fill(0))
    assert turn(guard, 20) == [FORWARD] * 20
    emg.spoil = spoiling(lambda samples: samples.fill(5.0))
    assert turn(guard, 30)[2:] == [STOP] * 28
    with pytest.raises(DeviceFault, match="saturated"):
        turn(guard, 100)


@pytest.mark.parametrize(
    "file",
    ["armband-days/s1/train-day1.csv.gz", "wrist-angles/s1/train-pro1.csv.gz", "armband-days/s2/train-day1.csv.gz"],
)
def test_real_recordings_arm_and_raise_no_false_alarm(shared, make_rig, file):
    from hal.devices.replay.driver import Replay
    from hal.files import read

    recording = read(shared / "data" / file)
    guard = Guard(Replay(recording), make_rig().prosthesis)
    guard.emg.connect()
    guard.connect()
    turn(guard, int(100 * recording.duration_s) - 1)
    assert guard.armed


def test_halt_stops_at_once_and_raises_nothing(guarded):
    guard, _ = guarded()
    turn(guard, 101)
    guard.halt("Somebody walked in.")
    assert guard.hand.command == STOP
    assert turn(guard, 150) == [STOP] * 150
    assert guard.status == "Stopped. Somebody walked in."


def test_a_command_that_is_not_finite_never_reaches_the_hand(guarded):
    guard, _ = guarded()
    turn(guard, 101)
    assert guard.send(Command(grip=nan)) == STOP
    with pytest.raises(DeviceFault, match="not finite"):
        turn(guard)


def test_closing_sends_a_stop(guarded):
    guard, _ = guarded()
    turn(guard, 101)
    guard.close()
    assert guard.hand.history[-2:] == [FORWARD, STOP]
    with pytest.raises(DeviceFault, match="connect"):
        guard.send(FORWARD)


def test_a_driver_that_fails_in_its_own_way_is_a_fault_and_is_still_closed(guarded):
    guard, _ = guarded()
    guard.hand.send = lambda command: 1 / 0
    guard.halt()
    with pytest.raises(DeviceFault, match="stop could not be sent"):
        guard.emg.read()
    guard.close()
    assert not guard.hand.connected


def test_a_joint_stays_in_its_range_and_can_come_back(guarded):
    guard, _ = guarded(Limits(speed=0.8, range_deg={"pronation": (-20, 30)}))
    assert turn(guard, 101, Command(pronation=1))[-1].pronation == 0.8
    turn(guard, 300, Command(pronation=1))
    assert radians(29.9) < guard.state().pronation <= radians(30)
    assert turn(guard, 1, Command(pronation=-0.5)) == [Command(pronation=-0.5)]


def test_the_grip_stops_closing_at_its_force_and_can_open():
    limit = Limiter(Limits(grip_force_n=35), ProsthesisInfo())
    assert limit(Command(grip=1), ProsthesisState(grip_force_n=34)).grip == 0.5
    assert limit(Command(grip=1), ProsthesisState(grip_force_n=35)).grip == 0
    assert limit(Command(grip=-1), ProsthesisState(grip_force_n=60)).grip == -1


@given(st.tuples(*[st.floats(-5, 5)] * 5), st.tuples(*[st.floats(-4, 4)] * 5), st.floats(0, 100), st.floats(0, 1))
def test_limits_never_add_speed_or_turn_a_joint_round(speeds, pose, force_n, fastest):
    limit = Limiter(Limits(speed=fastest), ProsthesisInfo(dofs=DOFS[:3]))
    limited = limit(Command(*speeds), ProsthesisState(*pose, force_n))
    assert limited[3:] == (0, 0)
    for wanted, sent in zip(speeds, limited, strict=True):
        assert abs(sent) <= min(abs(wanted), fastest)
        assert sent * wanted >= 0
