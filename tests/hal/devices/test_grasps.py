"""Grasps on the wires of both real hands. The expected bytes are from the makers' documents."""

from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hal import GRASPS, Command, ProsthesisState, Rig
from hal.devices.ability_hand import packets
from hal.devices.ability_hand.grips import STOP, Grips
from hal.devices.emulators.endpoints import PseudoTerminal
from hal.devices.michelangelo import packets as michelangelo
from twin.body.cursor import Cursor

OPEN = ProsthesisState(grip=-0.6)


@pytest.fixture
def connected(emulate, until, monkeypatch):
    """A driver whose hand is open and keeps still, and what its emulator hears."""

    def connect(name):
        heard = []
        receive, decode = PseudoTerminal.receive, michelangelo.decode_command
        monkeypatch.setattr(PseudoTerminal, "receive", lambda self: heard.append(receive(self)) or heard[-1])
        monkeypatch.setattr(michelangelo, "decode_command", lambda packet: heard.append(packet) or decode(packet))
        lab = emulate(name, speed=10)
        hand = lab.rig.prosthesis
        hand.advance, hand.now = lambda: None, OPEN
        driver = lab.hand.driver()
        driver.connect()
        until(lambda: driver.send(Command()) and driver.state().grip < -0.5)
        return driver, hand, heard

    return connect


def test_the_michelangelo_sets_the_byte_of_one_grasp(connected, until):
    driver, _, heard = connected("michelangelo")
    with closing(driver):
        for grasp, packet in (("lateral", "01 00 00 80 00 00 00 00 00"), ("tripod", "01 80 00 00 00 00 00 00 00")):
            assert driver.send(Command(grip=0.5, grasp=grasp)).grasp == grasp
            until(lambda: heard[-1] == bytes.fromhex(packet) and driver.state().grasp == grasp)  # noqa: B023
        assert driver.send(Command(grip=0.5, grasp="pinch")).grasp is None


def test_the_ability_hand_is_sent_its_own_grips_and_a_stop(connected, until):
    driver, hand, heard = connected("ability-hand")
    with closing(driver):
        for grasp, code in {"power": 1, "lateral": 2, "pinch": 3, "tripod": 4, "point": 9}.items():
            driver.send(Command(grip=0.25, grasp=grasp))  # 2 s to close, which is speed 1
            message = bytes([0x7E, 0x50, 0x1D, code, 1, -(0x50 + 0x1D + code + 1) % 256, 0x7E])
            until(lambda: message in b"".join(heard))  # noqa: B023
        until(lambda: hand.command.grip == 0.25)
    until(lambda: hand.command.grip == 0)
    assert bytes.fromhex("7E 50 1D 00 00 93 7E") in driver.stop_packet.packet


@pytest.mark.parametrize(("speed", "pulses", "count"), [(0.05, 20, 1), (1, 100, 223)])
def test_a_grip_takes_as_long_as_the_command_asks(speed, pulses, count):
    grips = Grips(closing_s=0.5)
    sent = [grip for _ in range(100) if (grip := grips("pinch", speed)) != STOP]
    assert len(sent) == pytest.approx(pulses, abs=1) and set(sent) == {packets.Grip(3, count)}


@pytest.mark.parametrize("name", ["michelangelo", "ability-hand"])
def test_no_command_changes_the_grasp_of_a_hand_that_holds_something(connected, until, name):
    driver, hand, heard = connected(name)
    driver.send(Command(grip=0.5, grasp="lateral"))
    hand.now = OPEN._replace(grip_force_n=10)  # something wide
    until(lambda: driver.send(Command()) and driver.state().grip_force_n and driver.state().grasp == "lateral")
    heard.clear()

    @settings(max_examples=25)
    @given(st.lists(st.tuples(st.floats(-1, 1), st.sampled_from([*GRASPS, None])), min_size=1, max_size=8))
    def holds(commands):
        for speed, grasp in commands:
            assert driver.send(Command(grip=speed, grasp=grasp)).grasp in (None, "lateral")
            assert driver.state().grasp == "lateral"

    with closing(driver):
        holds()
        until(lambda: driver.send(Command(grip=1)) and hand.command.grip > 0.9)
    if name == "michelangelo":
        assert {packet[1:3] for packet in heard} == {b"\0\0"}
    else:
        grips = [packets.decode_grip(payload or b"") for payload in packets.take_frames(bytearray(b"".join(heard)))]
        assert {grip.code for grip in grips if grip} == {0, 2}


def test_a_served_hand_carries_grasps(serve, make_rig):
    fake, cursor = make_rig(), Cursor(["grip"])
    cursor._pose[2] = -0.6
    with closing(serve(Rig(fake.emg, cursor, fake.participant)).hand.driver()) as hand:
        hand.connect()
        assert hand.send(Command(grip=0.5, grasp="pinch")).grasp == hand.state().grasp == "pinch"
