"""Rigs with the twin in them, and the commands."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest

import decoders
import scenarios
from hal import Command, DeviceFault, EmgInfo, Goal, InputError, Rig
from hal.checkup import find_directions, listen
from hal.devices.quattrocento.packets import MV_PER_COUNT
from hal.devices.rigfile import RigFile
from hal.emulation import Faults
from hal.emulation.choice import choose
from hal.motion import to_workspace
from hal.safety import Guard, Limits
from scenarios.rigs import has_virtual_user, open_rig
from twin import Twin

LENIENT = Limits(arm_within_s=60, stop_after_s=5, fault_after_s=20, give_up_s=20)


def saved(file, folder):
    (folder / "rig.toml").write_text(replace(file, limits=LENIENT).to_toml(), encoding="utf-8")
    return str(folder / "rig.toml")


def pronate(rig):
    """Turn the loop until the hand has turned a little."""
    with rig.connected():
        for _ in range(1000):
            rig.emg.read()
            if (state := rig.prosthesis.state()).pronation > 0.1:
                return True
            rig.prosthesis.send(Command(pronation=1))
            rig.participant.show(Goal("Turn your palm down", state))
    return False


def test_real_emg_with_the_twins_hand(emulate, tmp_path, capsys):
    lab = emulate("trigno")
    rig, twin = open_rig(saved(lab.file, tmp_path), Twin)
    assert pronate(rig)
    assert not has_virtual_user(rig, twin)
    assert capsys.readouterr().err.count("Turn your palm down") == 1
    assert "Turn your palm down" in {goal.prompt for goal in lab.rig.participant.goals}


def test_the_twins_emg_with_a_real_hand(emulate, tmp_path):
    lab = emulate("michelangelo")
    rig, twin = open_rig(saved(lab.file, tmp_path), Twin)
    assert pronate(rig)
    assert has_virtual_user(rig, twin)
    assert lab.rig.prosthesis.now.pronation > 0.09


def test_a_replay_with_a_real_hand(emulate, tmp_path):
    table = np.column_stack([np.arange(700) / 1000, np.random.default_rng(0).normal(0, 20, (700, 2))])
    np.savetxt(tmp_path / "rest.csv", table, delimiter=",", header="time,FCR (uV),ECR (uV)", comments="")
    text = replace(emulate("michelangelo").file, limits=LENIENT).to_toml()
    (tmp_path / "rig.toml").write_text(text.replace('"twin"', '"replay"\nfile = "rest.csv"\nloop = true'))
    rig, twin = open_rig(str(tmp_path / "rig.toml"), Twin)
    assert pronate(rig)
    assert twin is None


@pytest.mark.parametrize("subject", ["tr1", "tmr1"])
def test_the_twins_disturbances_do_not_end_a_run(subject):
    rig, twin = open_rig("twin", lambda: Twin(subject))
    with rig.connected():
        while not rig.prosthesis.armed:
            rig.emg.read()
        twin.set(cable=1, taps=1, mains=1, dead=0, lift_off=1)
        for _ in range(300):
            rig.emg.read()
        assert rig.prosthesis.armed


def test_a_grip_force_limit_holds_on_the_twins_hand(tmp_path):
    file = RigFile(limits=Limits(grip_force_n=20))
    (tmp_path / "rig.toml").write_text(file.to_toml())
    rig, _ = open_rig(str(tmp_path / "rig.toml"), Twin)
    with rig.connected():
        for _ in range(300):
            rig.emg.read()
            state = rig.prosthesis.state()
            rig.prosthesis.send(Command(grip=1))
    assert state.grip_force_n == pytest.approx(20, abs=1)


@contextmanager
def guarded(lab):
    guard = Guard(lab.emg.driver(), lab.hand.driver())
    with Rig(guard.emg, guard, lab.emg.participant() or lab.rig.participant).connected():
        yield guard


def test_listening_finds_a_wrong_rate_loss_and_a_dead_channel_and_moves_nothing(make_rig, monkeypatch):
    rig = make_rig()
    monkeypatch.setattr("hal.checkup.listening.perf_counter", lambda: 0.005 * len(rig.emg.given))
    rig.emg.spoil = lambda block: block._replace(
        samples=block.samples * (np.arange(8) != 2), lost=102 * (len(rig.emg.given) == 20)
    )
    guard = Guard(rig.emg, rig.prosthesis)
    with Rig(guard.emg, guard, rig.participant).connected():
        found = listen(guard, 0.8)
    assert (found.measured_rate_hz, found.lost) == (pytest.approx(4096, rel=0.001), 102)
    assert found.latency_ms["block"]["median"] == 5
    assert {channel.name: channel.faults for channel in found.channels if channel.faults} == {"ECR": ("dead",)}
    assert "Check rate_hz" in found.advice[0]
    assert set(rig.prosthesis.history) == {Command()}


def test_the_operator_establishes_each_direction(emulate, monkeypatch):
    monkeypatch.setattr("hal.checkup.directions.PULSE_S", 0.15)
    monkeypatch.setattr("hal.checkup.directions.SETTLE_S", 0.03)
    lab = emulate("quattrocento", "michelangelo", speed=5)
    lab.hand = lab.hand.changed(reverse_commands=("pronation",), reverse_sensors=("flexion",))
    joints = iter(range(3))

    def watch(question):
        forwards = any(words in question for words in ("towards the palm", "palm down", "close"))
        return (lab.rig.prosthesis.now[next(joints)] > 0) == forwards

    with guarded(lab) as guard:
        while not guard.armed:
            guard.emg.read()
        found = [joint[:3] for joint in find_directions(guard, watch)]
    assert found == [("flexion", False, True), ("pronation", True, False), ("grip", False, False)]


def test_check_prints_what_it_saw_and_exits_with_3_on_a_fault(emulate, myotwin, tmp_path):
    lab = emulate("muovi", "ability-hand", faults=["half-dead"], speed=1)
    done = myotwin("check", "--rig", saved(lab.file, tmp_path), "--duration", 4)
    assert done.returncode == 3
    assert "4 of 8 EMG channels are dead" in done.stderr
    assert all(word in done.stdout for word in ("2000 Hz nominal", "Loss", "Latency", "Check the lead"))


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ([], "Name the devices"),
        (["quatro"], "Known: quattrocento"),
        (["muovi", "trigno"], "at most one amplifier"),
        (["replay"], "no emulator"),
        (["michelangelo", "lsl"], "every interface.*--expose"),
    ],
)
def test_what_cannot_be_emulated(names, words):
    with pytest.raises(InputError, match=words):
        choose(names, RigFile(), EmgInfo(2048, ("FCR",)))


@contextmanager
def in_background(*words, ready):
    command = [sys.executable, "-m", "myotwin", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = process.stderr.readline()
            assert line.startswith(ready), line + process.stderr.read()
            yield line
        finally:
            process.terminate()


def test_check_reaches_the_served_twin(myotwin, tmp_path):
    with in_background("serve", "--rig", saved(RigFile(), tmp_path), "--port", 0, ready="Serving") as line:
        port = line.split(":")[1].split(".")[0]
        text = RigFile(limits=LENIENT).to_toml().replace('"twin"', f'"zeromq"\nport = {port}\ntimeout_s = 20')
        (tmp_path / "far.toml").write_text(text)
        found = json.loads(myotwin("check", "--rig", "far.toml", "--duration", 4, "--json").stdout)
    assert (found["armed"], found["lost"], found["fault"], len(found["channels"])) == (True, 0, None, 8)


@pytest.fixture(scope="module")
def decoder_file(tmp_path_factory, calibrated):
    path = tmp_path_factory.mktemp("decoder") / "decoder.json"
    decoders.save(calibrated("ridge"), path)
    return path


class Keeper(scenarios.Observer):
    def begin(self, stage):
        self.frames, self.twin = [], stage.twin

    def see(self, frame):
        self.frames.append(frame)


def test_the_twins_samples_states_and_commands_are_the_same_over_the_wire(decoder_file, make_rig, until):
    kept, decoder, direct = Keeper(), decoders.load(decoder_file), decoders.load(decoder_file)
    scenarios.run("reach", decoders.load(decoder_file), duration_s=2, observers=[kept])
    chosen = choose(["quattrocento", "michelangelo"], RigFile(), kept.twin.emg.info, free_ports=True)
    far = replace(make_rig(), emg=kept.twin.emg)
    with ExitStack() as stack:
        stack.enter_context(far.connected())
        amplifier, bridge = (
            stack.enter_context(closing(config.emulator(far, Faults()))) for config in (chosen.emg, chosen.prosthesis)
        )
        emg, hand = (
            stack.enter_context(closing(each.config.changed(timeout_s=20).driver())) for each in (amplifier, bridge)
        )
        emg.connect()
        with ThreadPoolExecutor(1) as pool:
            connected = pool.submit(hand.connect)
            until(
                lambda: (
                    amplifier.listen()
                    or bridge.emit(kept.frames[0].emg.samples, kept.frames[0].state)
                    or connected.done()
                )
            )
        until(lambda: amplifier.listen() or amplifier.in_use)
        for frame in kept.frames:
            bridge.emit(frame.emg.samples, frame.state)
            amplifier.emit(frame.emg.samples, frame.state)
            samples, state = emg.read().samples, hand.state()
            counted = np.rint(frame.emg.samples / MV_PER_COUNT) * MV_PER_COUNT  # the Quattrocento's own rounding
            assert np.array_equal(samples, counted)
            assert state[:6] == pytest.approx(frame.state[:6], abs=1e-9)
            assert decoder.step(samples, state) == direct.step(counted, frame.state)
    assert abs(state.pronation) > 0.1


class UntilTheTarget(scenarios.Observer):
    def see(self, frame):
        errors = [abs(to_workspace(dof, getattr(frame.state, dof)) - at) for dof, at in frame.goal.target.items()]
        if any(frame.goal.target.values()) and max(errors) < frame.goal.tolerance:
            raise DeviceFault("Reached.")


def test_the_virtual_user_inside_emulate_reaches_for_the_target(decoder_file, tmp_path):
    words = ["emulate", "quattrocento", "michelangelo", "--free-ports", "--write-rig", tmp_path / "lab.toml"]
    with in_background(*words, ready="Ready"):
        setup = scenarios.Setup(saved(RigFile.read(tmp_path / "lab.toml"), tmp_path))
        result = scenarios.run("reach", decoders.load(decoder_file), setup, observers=[UntilTheTarget()])
    assert result.fault == "Reached."


@pytest.mark.parametrize(("gain", "unit", "words"), [(1, " (mV)", None), (2000, "", "calibrated in mV")])
def test_check_says_whether_a_decoder_suits_the_emg(decoder_file, myotwin, tmp_path, gain, unit, words):
    emg = Twin().emg
    emg.connect()
    rest = np.concatenate([emg.read().samples for _ in range(200)])
    header = ",".join(["time", *(name + unit for name in emg.info.names)])
    table = np.column_stack([np.arange(len(rest)) / 2048, gain * rest])
    np.savetxt(tmp_path / "rest.csv", table, delimiter=",", header=header, comments="")
    replay = '"replay"\nfile = "rest.csv"\nloop = true'
    (tmp_path / "rig.toml").write_text(RigFile(limits=LENIENT).to_toml().replace('"twin"', replay, 1))
    done = myotwin("check", "--rig", "rig.toml", "--decoder", decoder_file, "--duration", 1.5)
    assert (done.returncode, "Ready" in done.stdout) == ((3, False) if words else (0, True))
    assert (words or "the decoder's step") in done.stdout


def test_check_moves_nothing_and_is_not_ready_if_the_decoder_starts_to_move_after_arming(make_rig, monkeypatch):
    rig = make_rig()
    monkeypatch.setattr("hal.checkup.listening.perf_counter", lambda: 0.01 * len(rig.emg.given))
    guard = Guard(rig.emg, rig.prosthesis)
    guard.watch(object())
    with Rig(guard.emg, guard, rig.participant).connected():
        found = listen(guard, 3, lambda block, state: Command(grip=0.5 * (state.time_s > 1.5)))
    assert (found.armed, found.ready, set(rig.prosthesis.history)) == (True, False, {Command()})
    assert "commands grip at 50%" in found.advice[-1]
