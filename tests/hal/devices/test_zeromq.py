import json
from contextlib import closing

import pytest
import zmq

from hal import Command, DeviceFault, Goal, InputError, ProsthesisInfo, Rig, Scheme
from hal.devices import config_class
from hal.devices.pacing import Paced
from hal.devices.zeromq import channel, packets, server
from hal.devices.zeromq.keys import make_keys
from hal.safety import Guard, Limits, TimedGuard


def test_only_a_client_with_the_right_keys_is_served(serve, tmp_path):
    (ours, mine), (_, theirs) = make_keys(tmp_path / "ours"), make_keys(tmp_path / "theirs")
    lab = serve(keys=ours)
    with closing(lab.emg.changed(keys=mine).driver()) as emg:
        emg.connect()
        assert len(emg.read().samples)
    (theirs / "server.key").write_bytes((mine / "server.key").read_bytes())  # it knows the server, but is not known
    for keys in (None, theirs):
        with pytest.raises(DeviceFault, match="keys"):
            lab.hand.changed(keys=keys, connect_timeout_s=0.3).driver().connect()
    with pytest.raises(InputError, match="already has keys"):
        make_keys(tmp_path / "ours")


def test_neither_end_leaves_loopback_without_keys():
    # Both refuse before they open a socket.
    with pytest.raises(InputError, match="--make-keys"):
        server.check_exposure("0.0.0.0", None)
    with pytest.raises(InputError, match="needs keys"):
        config_class("emg", "zeromq").parse({"host": "lab.invalid"}, "test")


def test_goals_reach_the_served_participant(serve, until):
    lab, goal = serve(), Goal("Reach", target={"flexion": 0.5}, trial=3)
    with Rig(lab.emg.driver(), lab.hand.driver(), lab.emg.participant()).connected() as rig:
        rig.participant.instruct(Scheme("sequential"))
        rig.participant.show(goal)
        until(lambda: goal in lab.rig.participant.goals)
    assert lab.rig.participant.schemes == [Scheme("sequential")]


def test_the_servers_own_guard_limits_a_client_and_stops_when_it_falls_silent(serve, make_rig, until):
    truth = make_rig()
    guard = TimedGuard(Paced(truth.emg), truth.prosthesis, Limits(speed=0.25, fault_after_s=20, give_up_s=20))
    lab = serve(Rig(guard.emg, guard, truth.participant))
    with Rig(lab.emg.driver(), lab.hand.driver(), lab.emg.participant()).connected() as rig:

        def moves():
            rig.emg.read()
            rig.prosthesis.state()
            return rig.prosthesis.send(Command(grip=1)) == Command(grip=0.25)

        until(moves)
        until(lambda: truth.prosthesis.command == Command())


def test_a_stop_over_there_is_a_fault_here(serve, make_rig):
    truth, patient = make_rig(), Limits(stop_after_s=20, fault_after_s=20, give_up_s=20)
    far = Guard(truth.emg, truth.prosthesis)
    lab = serve(Rig(far.emg, far, truth.participant))
    near = TimedGuard(lab.emg.driver(), lab.hand.driver(), patient)
    with Rig(near.emg, near, lab.emg.participant()).connected():
        while not near.armed:
            near.emg.read()
        far.halt("Somebody walked in.")
        assert near.send(Command(grip=1)) == Command()
        with pytest.raises(DeviceFault, match="Somebody walked in"):
            near.emg.read()


def test_a_fault_over_there_is_told_here_and_the_next_run_starts_afresh(serve, make_rig):
    truth = make_rig()
    guard = Guard(truth.emg, truth.prosthesis, Limits(arm_within_s=2))
    lab = serve(Rig(guard.emg, guard, truth.participant))
    truth.emg.level = 0.0
    with closing(lab.emg.driver()) as emg:
        emg.connect()
        with pytest.raises(DeviceFault, match="stream of zeros"):
            for _ in range(300):
                emg.read()
        truth.emg.level = 0.02
        emg.close()
        emg.connect()
        block = emg.read()
        assert block.samples.any() and block.first == 0


def test_a_second_client_is_refused_until_the_first_falls_silent(serve, monkeypatch):
    lab = serve()
    with closing(lab.hand.driver()) as first, closing(lab.hand.driver()) as second:
        first.connect()
        monkeypatch.setattr(channel, "_TOKEN", "another")
        monkeypatch.setattr(server, "TAKEOVER_S", 1000)
        with pytest.raises(DeviceFault, match="Another client"):
            second.connect()
        monkeypatch.setattr(server, "TAKEOVER_S", 0)
        second.connect()
        with pytest.raises(DeviceFault, match="another took over"):
            first.send(Command(grip=1))
    assert not any(any(command) for command in lab.rig.prosthesis.history)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (b"\xff\x00", "not a myotwin request"),
        (b"[" * 10000, "not a myotwin request"),
        (b'{"ask": "send", "client": "x", "command": [NaN, 0, 0, 0, 0]}', "not a myotwin request"),
        (b'{"ask": "send", "client": "x", "command": [1, 0, 0, 0, 0]}', "Nothing is open"),
        (b'{"version": 2, "ask": "wave"}', "same myotwin"),
    ],
    ids=["binary", "nested", "not finite", "not open", "newer"],
)
def test_a_bad_request_is_answered_and_the_server_lives(serve, message, words):
    lab = serve()
    with zmq.Context.instance().socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 20000, 0
        socket.connect(f"tcp://127.0.0.1:{lab.emg.port}")
        socket.send(message)
        assert words in json.loads(socket.recv_multipart()[0])["fault"]
    assert lab.hand.driver().dofs == ("flexion", "pronation", "grip")


def test_a_served_prosthesis_describes_itself_and_an_earlier_server_means_the_usual(serve, make_rig, monkeypatch):
    truth = make_rig()
    truth.prosthesis.info = ProsthesisInfo("hook", truth.prosthesis.dofs, {"flexion": (-0.2, 0.3)}, grip_force_n=20)
    assert serve(truth).hand.driver().info == truth.prosthesis.info
    monkeypatch.setattr(packets, "encode_prosthesis", lambda info: b"")
    assert serve(truth).hand.driver().info == ProsthesisInfo("served prosthesis", truth.prosthesis.dofs)
