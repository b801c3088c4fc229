"""What users of such devices report, over real sockets and terminals. Pauses are timed in test_timed_guard.py."""

import os
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from hal import Command, DeviceFault, InputError, Rig
from hal.devices import config_class
from hal.devices.links import SerialLink
from hal.safety import Guard

FORWARD = Command(0.5, 0.5, 0.5)
WIRED = ["quattrocento", "biolab-2013", "biolab-light", "sessantaquattro", "muovi", "trigno", "serial"]


def turn(guard, command=FORWARD):
    block = guard.emg.read()
    guard.state()
    guard.send(command)
    return block


@contextmanager
def moving(lab, make_rig):
    """The lab's amplifier, guarded, with a hand that is under way."""
    spare = make_rig()
    guard = Guard(lab.emg.driver(), spare.prosthesis)
    with Rig(guard.emg, guard, spare.participant).connected():
        while not guard.armed:
            turn(guard)
        assert guard.hand.command == FORWARD
        yield guard


def read(emg, seconds):
    blocks = []
    with closing(emg):
        emg.connect()
        while sum(len(block.samples) for block in blocks) < seconds * emg.info.rate_hz:
            blocks.append(emg.read())
    return blocks


def assert_is_a_stretch_of(samples, lab):
    fed = np.concatenate(list(lab.rig.emg.given))
    start = np.abs(fed - samples[0]).max(axis=1).argmin()
    np.testing.assert_allclose(samples, fed[start : start + len(samples)], atol=0.00051)


@pytest.mark.parametrize("name", ["quattrocento", "biolab-2013", "biolab-light", "trigno"])
def test_a_device_that_accepts_and_then_sends_nothing(name):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        table = {"port": mute.getsockname()[1], "channels": {"FCR": 0}, "connect_timeout_s": 0.1}
        with pytest.raises(DeviceFault, match="sent no"):
            read(config_class("emg", name).parse(table, name).driver(), 1)


@pytest.mark.parametrize("name", ["muovi", "serial", "lsl"])
def test_a_device_that_is_there_and_sends_nothing(name, emulate):
    with pytest.raises(DeviceFault, match=r"sent no EMG|called|No LSL stream"):
        read(emulate(name, faults=["silent"], connect_timeout_s=0.3).emg.driver(), 1)


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("quattrocento", "zeros", "stream of zeros"),
        ("trigno", "zeros", "stream of zeros"),
        ("quattrocento", "half-dead", r"4 of 8 EMG channels are dead \(BIC, ECR, EDC, FCU\)"),
        ("quattrocento", "repeat", "repeats old samples"),
        ("trigno", "repeat", "repeats the same samples"),
        ("lsl", "repeat", "repeats the same samples"),
        ("quattrocento", "counter-jump", "0.49 s of EMG were lost"),
        ("quattrocento", "unplug", "broke"),
        ("serial", "unplug", "unplugged"),
        ("lsl", "unplug", "broke"),
    ],
)
def test_a_fault_stops_the_hand_and_is_named(name, fault, words, emulate, make_rig):
    lab = emulate(name, speed=4 if name == "serial" else 12)
    with moving(lab, make_rig) as guard:
        lab.faults.add(fault)
        with pytest.raises(DeviceFault, match=words):
            for _ in range(2000):
                turn(guard)
        assert guard.hand.command == Command()


def test_a_gap_of_half_a_second_is_counted_and_needs_rearming(emulate, make_rig):
    lab = emulate("quattrocento", speed=12)
    with moving(lab, make_rig) as guard:
        guard.attended = True
        lab.faults.add("silent", 0.015, 0.5)
        while not (lost := turn(guard).lost):
            pass
        assert lost == pytest.approx(1024, abs=1)
        assert [turn(guard).lost for _ in range(150)] == [0] * 150
        assert guard.hand.command == Command()
        guard.rearm()
        while not guard.armed:
            turn(guard)
        assert guard.hand.command == FORWARD


def test_a_gap_of_a_second_and_a_half_ends_the_run(emulate):
    lab = emulate("trigno", faults=["silent@0.05+1.5"], speed=1, timeout_s=0.5)
    with pytest.raises(DeviceFault, match=r"no EMG for 0\.5 s"):
        read(lab.emg.driver(), 10)


@pytest.mark.parametrize("name", WIRED)
def test_bursts_split_frames_and_a_wrapping_counter_lose_nothing(name, emulate):
    lab = emulate(name, faults=["bursts@0.1+0.2", "split", "counter-wrap"], speed=4 if name == "serial" else 10)
    blocks = read(lab.emg.driver(), 0.5)
    assert sum(block.lost for block in blocks) == 0
    assert_is_a_stretch_of(np.concatenate([block.samples for block in blocks]), lab)


def test_garbled_lines_are_skipped(emulate):
    lab = emulate("serial", faults=["malformed"])
    assert_is_a_stretch_of(np.concatenate([block.samples for block in read(lab.emg.driver(), 0.2)]), lab)


@pytest.mark.parametrize(("name", "wrong"), [("sessantaquattro", {"plus": False}), ("muovi", {"plus": True})])
def test_the_wrong_model_is_noticed_and_not_decoded(name, wrong, emulate):
    with pytest.raises(DeviceFault, match="Check the model"):
        read(emulate(name).emg.changed(**wrong).driver(), 1)


def test_the_wrong_relay_dialect_is_named(emulate):
    table = {"port": emulate("biolab-light").emg.port, "channels": {"FCR": 0}, "connect_timeout_s": 0.3}
    with pytest.raises(DeviceFault, match=r"biolab-light|greeting"):
        config_class("emg", "biolab-2013").parse(table, "test").driver().connect()


def test_the_widest_fastest_stream_loses_nothing(emulate):
    lab = emulate("quattrocento", speed=2)
    wiring = {f"c{place}": place for place in range(384)}
    blocks = read(lab.emg.changed(rate_hz=10240, channels=wiring).driver(), 0.3)
    assert sum(block.lost for block in blocks) == 0
    assert np.concatenate([block.samples for block in blocks]).any(axis=0).tolist() == [True] * 8 + [False] * 376


@pytest.mark.parametrize("name", ["michelangelo", "ability-hand"])
@pytest.mark.parametrize("fault", ["lost-packets", "late-packets", "malformed"])
def test_a_hand_works_through_a_bad_link_and_still_stops(name, fault, emulate, until):
    lab = emulate(name, faults=[fault])
    with closing(lab.hand.driver()) as hand:
        hand.connect()
        seen = []

        def closed_a_little():
            hand.send(Command(grip=0.5))
            seen.append(hand.state())
            return seen[-1].grip > 0.1

        until(closed_a_little)
        assert (hand.malformed > 0) == (fault == "malformed")
    assert {(state.flexion, state.pronation, state.grip_force_n) for state in seen} == {(0, 0, 0)}
    until(lambda: lab.rig.prosthesis.command == Command())


@pytest.mark.parametrize(
    ("name", "fault", "words"),
    [
        ("michelangelo", "hand-silent", "no readings"),
        ("ability-hand", "hand-silent", "no readings"),
        ("ability-hand", "hand-unplug", "unplugged"),
    ],
)
def test_a_hand_that_goes_away(name, fault, words, emulate, until):
    lab = emulate(name, timeout_s=20.0 if fault == "hand-unplug" else 0.2)
    with closing(lab.hand.driver()) as hand:
        hand.connect()
        lab.faults.add(fault)
        with pytest.raises(DeviceFault, match=words):
            until(lambda: hand.send(Command()) is None or hand.state() is None)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_stall_of_the_computer_is_no_unplugged_port_but_a_jam_is(monkeypatch):
    far, near = os.openpty()
    with os.fdopen(far, "rb", 0) as hand, os.fdopen(near), closing(SerialLink(os.ttyname(near), 9600, "hand")) as link:
        stalls, write = iter([0.06]), os.write
        monkeypatch.setattr(os, "write", lambda *what: (write(*what), time.sleep(next(stalls, 0)))[0])
        link.send(b"stop")
        assert hand.read(4) == b"stop"
        with pytest.raises(DeviceFault, match="broke"):
            link.send(bytes(10**6))


def test_a_serial_port_that_is_not_there(tmp_path):
    hand = config_class("prosthesis", "ability-hand").parse({"port": str(tmp_path / "none")}, "test").driver()
    with pytest.raises(DeviceFault, match="Plug it in"):
        hand.connect()


def test_a_missing_optional_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    with pytest.raises(InputError, match=r"pip install 'myotwin\[lsl\]'"):
        config_class("emg", "lsl").parse({}, "test").driver()


def test_no_device_library_is_loaded_with_the_rig_file():
    script = "import sys, scenarios.rigs; sys.exit(bool({'zmq', 'serial', 'pylsl'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
