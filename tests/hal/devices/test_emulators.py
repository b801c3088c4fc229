"""The emulators as other people's clients use them, in literal bytes."""

import os
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from hal import Command, EmgInfo, Goal, InputError, ProsthesisState, Scheme
from hal.devices.emulators.converter import Converter
from hal.devices.emulators.endpoints import free_port
from hal.devices.lsl.library import loopback_settings
from hal.devices.participants.loopback import LoopbackScreen
from hal.devices.quattrocento.packets import crc8
from hal.devices.rigfile import RigFile
from hal.emulation import Bench, Faults
from hal.emulation.choice import choose, reaching

hexed = bytes.fromhex


def call(port):
    return socket.create_connection(("127.0.0.1", port), timeout=20)


def command(head):
    body = bytes([head, 0, 0]) + hexed("000014") * 12
    return body + bytes([crc8(body)])


def test_the_quattrocento_ignores_a_bad_crc_and_keeps_counting_through_a_repeated_command(emulate):
    with call(emulate("quattrocento").emg.port) as link, link.makefile("rb") as stream:
        link.sendall(command(0x8F)[:-1] + b"\0" + command(0x89))
        data = stream.read(240 * 50)
        link.sendall(command(0xA9))
        frames = np.frombuffer(data + stream.read(240 * 250), "<u2").reshape(-1, 120)
    assert frames[:, 112].tolist() == list(range(300))


def test_the_trigno_answers_a_batch(emulate):
    asked = [
        "FRAME INTERVAL?",
        "MAX SAMPLES EMG?",
        "SENSOR 8 PAIRED?",
        "SENSOR 9 ACTIVE?",
        "ENDIANESS?",
        "DANCE",
        "QUIT",
    ]
    with call(emulate("trigno").emg.port) as link, link.makefile("rb") as stream:
        link.sendall("\r\n".join(asked).encode() + b"\r\n\r\n")
        greeting, *replies = stream.read().decode().split("\r\n\r\n")
    assert greeting.startswith("Delsys Trigno System Digital Protocol Version")
    assert replies[:6] == ["0.0135", "27", "YES", "NO", "LITTLE", "INVALID COMMAND"]


def test_the_trigno_driver_asks_for_the_rate(emulate):
    lab = emulate("trigno", rate_hz=26 / 0.0135)
    assert lab.emg.changed(rate_hz=None).driver().info.rate_hz == pytest.approx(1925.93, abs=0.01)


@pytest.mark.parametrize(("name", "start", "stop"), [("sessantaquattro", "5841", "5840"), ("muovi", "09", "08")])
def test_a_wireless_probe_calls_and_hangs_up_on_a_stop(emulate, name, start, stop):
    with socket.create_server(("127.0.0.1", emulate(name).emg.port)) as server:
        server.settimeout(20)
        with server.accept()[0] as link, link.makefile("rb") as stream:
            link.settimeout(20)
            link.sendall(hexed(start))
            width = 72 if name == "sessantaquattro" else 38
            assert np.frombuffer(stream.read(6 * width), ">i2")[width - 1 :: width].tolist() == [0, 1, 2]
            link.sendall(hexed(stop))
            assert len(stream.read()) % (2 * width) == 0


def test_the_michelangelo_keeps_its_velocity_and_obeys_a_position(emulate, until):
    lab = emulate("michelangelo", speed=10)
    hand = lab.rig.prosthesis
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.sendto(hexed("01 80 00 00 00 00 40 00 00"), ("127.0.0.1", lab.hand.command_port))
        until(lambda: hand.history.count(Command(0, -64 / 255, 128 / 255)) > 50)
        udp.sendto(hexed("02 00 32 E7 00"), ("127.0.0.1", lab.hand.command_port))
        until(lambda: hand.now.pose[:3] == pytest.approx([0, np.radians(-40), 0], abs=0.01))


@pytest.mark.parametrize(("name", "dof"), [("michelangelo", "flexion"), ("ability-hand", "grip")])
def test_reversed_joints_are_put_right_by_the_settings(emulate, until, name, dof):
    lab = emulate(name, reverse_commands=(dof,), reverse_sensors=(dof,))
    for config, sign in ((lab.hand.changed(reverse_commands=(), reverse_sensors=()), -1), (lab.hand, 1)):
        hand = config.driver()
        hand.connect()
        until(lambda: hand.send(Command(**{dof: 1})) and sign * getattr(lab.rig.prosthesis.now, dof) > 0.1)  # noqa: B023
        until(lambda: hand.send(Command()) and getattr(hand.state(), dof) > 0.05)  # noqa: B023
        hand.close()


def test_the_virtual_user_sees_the_goal_and_relaxes_when_the_screen_freezes(emulate, until):
    lab = emulate("quattrocento", speed=10)
    goal = Goal(
        "Reach", ProsthesisState(0.1), {"flexion": np.float32(0.5)}, 0.2, True, (5, 9), drive=Command(1), trial=2
    )
    screen, viewer = LoopbackScreen(lab.file.virtual_user_port or lab.emg.goal_port), lab.rig.participant
    screen.connect()
    screen.instruct(Scheme("switched", ("grip",)))
    screen.show(goal)
    until(lambda: goal in viewer.goals)
    until(lambda: viewer.goals[-1] == Goal(seen=goal.seen))
    screen.close()
    assert viewer.schemes == [Scheme("switched", ("grip",))]


@pytest.mark.parametrize("rate_hz", [512, 2000, 10240])
def test_another_rate_keeps_the_waveform(rate_hz):
    converter = Converter(EmgInfo(2048, ("a", "b")), {"b": 3}, rate_hz, 8, Faults())
    time = np.arange(2048) / 2048
    blocks = np.array_split(np.column_stack([time, np.sin(2 * np.pi * 20 * time)]), 100)
    samples = np.concatenate([converter.convert(block)[0] for block in blocks])
    assert len(samples) == pytest.approx(rate_hz, abs=5)
    np.testing.assert_allclose(samples[:, 0], np.sin(2 * np.pi * 20 * np.arange(len(samples)) / rate_hz), atol=1e-3)


@pytest.mark.parametrize(("fault", "frames"), [("slow-clock", 997), ("fast-clock", 1003)])
def test_a_clock_can_be_made_to_run_off(make_rig, monkeypatch, fault, frames):
    waits = []
    monkeypatch.setattr(
        "hal.emulation.bench.time", SimpleNamespace(perf_counter=lambda: sum(waits), sleep=waits.append)
    )
    with Bench(make_rig(), [], Faults([fault])) as bench:
        bench.run(10)
    assert len(waits) == pytest.approx(frames, abs=1)


@pytest.mark.parametrize(("plan", "words"), [("zero@1", "Did you mean 'zeros'"), ("zeros@-1", "KIND@START")])
def test_a_bad_plan_of_faults(plan, words):
    with pytest.raises(InputError, match=words):
        Faults([plan])


@pytest.mark.parametrize(("upsample", "rate_hz"), [("ON", 2000), ("OFF", 1111.111)])
def test_a_trigno_in_backwards_compatibility_streams_at_another_rate_than_it_tells(emulate, upsample, rate_hz):
    lab = emulate("trigno", rate_hz=17 / 0.0135, speed=10)
    with call(lab.emg.port) as link, link.makefile("rb") as stream:
        link.sendall(f"BACKWARDS COMPATIBILITY ON\r\nUPSAMPLE {upsample}\r\nMAX SAMPLES EMG?\r\nQUIT\r\n\r\n".encode())
        assert stream.read().split(b"\r\n\r\n")[1:4] == [b"OK", b"OK", b"17"]
    lab.rig.emg.spoil = lambda block: block._replace(
        samples=0 * block.samples + (block.first + np.arange(len(block.samples)))[:, None] / (17 / 0.0135)
    )
    with closing(lab.emg.changed(rate_hz=None).driver()) as emg:
        emg.connect()
        times = np.concatenate([emg.read().samples[:, 0] for _ in range(10)])
    assert emg.info.rate_hz == pytest.approx(rate_hz, abs=0.001)
    assert (len(times) - 1) / (times[-1] - times[0]) == pytest.approx(rate_hz, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "percent", "force_n"), [({}, 30, 30), ({"grasp": "lateral"}, 50, 30), ({"full_force_n": 70}, 43, 30.1)]
)
def test_the_michelangelos_force_depends_on_its_grasp(emulate, until, settings, percent, force_n):
    lab = emulate("michelangelo", **settings)
    lab.rig.prosthesis.advance = lambda: None
    lab.rig.prosthesis.now = ProsthesisState(grip_force_n=30)
    for config, read_n in ((lab.hand, force_n), (lab.hand.changed(full_force_n=100), percent)):
        with closing(config.driver()) as hand:
            hand.connect()
            until(lambda: hand.state().grip_force_n == pytest.approx(read_n))  # noqa: B023


def test_the_ability_hand_tells_of_its_force_of_a_collision_and_of_sensors_that_read_nothing(emulate, until):
    lab = emulate("ability-hand")
    lab.rig.prosthesis.advance = lambda: None
    with closing(lab.hand.driver()) as hand:
        hand.connect()
        assert ["If none is fitted" in note for note in hand.notes] == [True]
        lab.rig.prosthesis.now = ProsthesisState(grip_force_n=50)
        until(lambda: hand.send(Command(grip=1)) and hand.state().grip_force_n and "limited" in hand.notes[0])
        assert hand.state().grip_force_n == pytest.approx(50, abs=0.1)
        assert len(hand.notes) == 1


LSL_PEERS = """
import sys, time
if sys.argv[1] == "sender":
    import pylsl
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("in-a-session", "EMG", 3, 500))
    time.sleep(60)
from hal.devices import config_class
print(config_class("emg", "lsl").parse({"name": "in-a-session", "connect_timeout_s": 20}, "test").driver().info.rate_hz)
"""


def test_lsl_finds_a_stream_in_the_labs_own_session(tmp_path, monkeypatch):
    pytest.importorskip("pylsl")
    if not os.environ.get("MYOTWIN_TEST_EXPOSE"):
        pytest.skip("liblsl listens on every interface; MYOTWIN_TEST_EXPOSE=1 allows that")
    (tmp_path / "lab.cfg").write_text("[lab]\nSessionID = room-4\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))
    (tmp_path / "lab.cfg").write_text(loopback_settings())
    with subprocess.Popen([sys.executable, "-c", LSL_PEERS, "sender"]) as sender:
        try:
            found = subprocess.run([sys.executable, "-c", LSL_PEERS, "reader"], capture_output=True, text=True)
        finally:
            sender.kill()
    assert found.stdout.strip() == "500.0", found.stderr


def test_the_labs_session_is_kept_and_its_peers_are_not(tmp_path, monkeypatch):
    (tmp_path / "lab.cfg").write_text("; ours\n[lab]\n  SessionID = room-4\nKnownPeers = {lab.invalid}\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))
    assert "[lab]\nSessionID = room-4\nKnownPeers = {127.0.0.1}\n" in loopback_settings()


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [("quattrocento", 512), ("muovi", 2000), ("trigno", 200), ("biolab-2013", 200), ("serial", 200)],
)
def test_recorded_counts_come_back_as_counts_at_the_nearest_rate(make_rig, monkeypatch, name, rate_hz):
    monkeypatch.setattr("hal.emulation.bench.FRAME_S", 0.002)
    rig = make_rig(rate_hz=200, names=("a", "b"), unit="")
    rig.emg.spoil = lambda block: block._replace(samples=0 * block.samples + [127, -3])
    chosen = choose([name], RigFile(), rig.emg.info, free_ports=True, recorded_peak=128)
    with Bench(rig, [chosen.emg]).in_background() as bench, closing(reaching(bench, chosen).emg.driver()) as emg:
        emg.connect()
        last = [emg.read() for _ in range(3)][-1].samples[-1]
    assert emg.info == EmgInfo(rate_hz, ("a", "b"), ("", ""))
    assert last == pytest.approx([127, -3], abs=0.02)


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_a_free_port_is_none_that_the_system_lends_to_other_sockets(kind):
    lent = Path("/proc/sys/net/ipv4/ip_local_port_range")
    first_lent = max(int(lent.read_text().split()[0]), 32_768) if lent.exists() else 49_152
    for _ in range(20):
        port = free_port(kind)
        assert 1024 < port < first_lent
        with socket.socket(socket.AF_INET, kind) as client:
            client.bind(("127.0.0.1", port))
