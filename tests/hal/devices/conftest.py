"""A rig whose every sample and command is known, and that rig behind each emulator."""

import os
import time
from contextlib import ExitStack, contextmanager
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest

from hal import Command, DeviceFault, EmgBlock, EmgInfo, ProsthesisState, Rig
from hal.devices import config_class
from hal.devices.pacing import Paced
from hal.devices.rigfile import RigFile
from hal.devices.zeromq.server import Server
from hal.emg import frame_end
from hal.emulation import Bench, Faults, bench
from hal.emulation.choice import choose, reaching

NAMES = ("BIC", "PT", "ECR", "ECU", "EDC", "FCR", "FCU", "FDS")
PATIENT = {"timeout_s": 20.0, "connect_timeout_s": 20.0}


class Part:
    connected = False

    def connect(self):
        self.connected = True

    def close(self):
        self.connected = False

    def need_connection(self):
        if not self.connected:
            raise DeviceFault("not connected")


class Noise(Part):
    """White noise, 10 ms a read, without waiting. It keeps what it gave."""

    def __init__(self, rate_hz=2048, names=NAMES, unit="mV", hand=None):
        self.info = EmgInfo(rate_hz, names, (unit,) * len(names))
        self.level, self.given, self.spoil = 0.02, [], lambda block: block
        self._rng, self._hand = np.random.default_rng(0), hand

    def read(self):
        self.need_connection()
        first, end = (frame_end(len(self.given) + shift, self.info.rate_hz) for shift in (-1, 0))
        self.given.append(self.level * self._rng.standard_normal((end - first, len(self.info.names))))
        if self._hand:
            self._hand.advance()
        return self.spoil(EmgBlock(self.given[-1].copy(), first))


class Hand(Part):
    """Turns at 1 rad/s for a command of 1, and keeps its last velocity."""

    dofs = ("flexion", "pronation", "grip")

    def __init__(self):
        self.now, self.command, self.history = ProsthesisState(), Command(), []

    def advance(self):
        pose = [angle + 0.01 * speed for angle, speed in zip(self.now, self.command, strict=False)]
        self.now = ProsthesisState(*pose, self.now.grip_force_n, self.now.time_s + 0.01)

    def state(self):
        self.need_connection()
        return self.now

    def send(self, command):
        self.need_connection()
        self.command = Command(*(min(max(speed, -1.0), 1.0) for speed in command[:3]))
        self.history.append(self.command)
        return self.command


class Viewer(Part):
    def __init__(self):
        self.schemes, self.goals = [], []

    def instruct(self, scheme):
        self.schemes.append(scheme)

    def show(self, goal):
        self.goals.append(goal)


def fake_rig(**noise):
    hand = Hand()
    return Rig(Noise(hand=hand, **noise), hand, Viewer())


@pytest.fixture
def make_rig():
    return fake_rig


@pytest.fixture
def until():
    """Wait for a condition, for as long as a busy machine may need."""

    def wait(condition, timeout_s=30):
        deadline = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.002)

    return wait


@pytest.fixture
def emulate(monkeypatch):
    """Start emulators on free ports, `speed` times faster than real time. `settings` go to the first device."""
    with ExitStack() as stack:

        def start(*names, faults=(), speed=4, rate_hz=None, **settings):
            if "lsl" in names:
                pytest.importorskip("pylsl")
                if not os.environ.get("MYOTWIN_TEST_EXPOSE"):
                    pytest.skip("liblsl listens on every interface; MYOTWIN_TEST_EXPOSE=1 allows that")
            monkeypatch.setattr(bench, "FRAME_S", 0.01 / speed)
            chosen = choose(names, RigFile(), EmgInfo(2048, NAMES), free_ports=True, expose=True)
            configs = [config.changed(**PATIENT) for config in (chosen.emg, chosen.prosthesis) if config]
            if "lsl" in names:
                settings["name"] = f"myotwin-test-{time.time_ns()}"
            configs[0] = configs[0].changed(**settings, **({"rate_hz": rate_hz} if rate_hz else {}))
            rig = fake_rig(rate_hz=getattr(configs[0], "rate_hz", 2048) or 2000)
            running = stack.enter_context(Bench(rig, configs, Faults(faults)).in_background())
            file = reaching(running, chosen)
            return SimpleNamespace(rig=rig, faults=running.faults, file=file, emg=file.emg, hand=file.prosthesis)

        yield start


@pytest.fixture
def playback(tmp_path):
    """A config for BrainFlow's playback board, on a Cyton's file of noise; and that noise, in mV."""

    def write(samples=2000, **settings):
        pytest.importorskip("brainflow")
        table = np.zeros((samples, 24))  # the package's number, 8 channels in microvolts, ..., the time, a marker
        table[:, 1:9] = np.random.default_rng(0).normal(0, 20, (samples, 8))
        table[:, 22] = 1e9 + np.arange(samples) / 250
        np.savetxt(tmp_path / "cyton.tsv", table, fmt="%.6f", delimiter="\t")
        board = {"board": "playback", "master_board": "cyton", "file": "cyton.tsv"}
        return config_class("emg", "brainflow").parse(PATIENT | board | settings, "test", tmp_path), table[
            :, 1:9
        ] / 1000

    return write


@contextmanager
def serving(rig, **options):
    stop = Event()
    with Server(rig, port=0, **options) as server:
        thread = Thread(target=server.run, kwargs={"stop": stop})
        thread.start()
        try:
            yield server
        finally:
            stop.set()
            thread.join()


@pytest.fixture
def serve():
    """Serve a rig on a free port: the one given, or a fake in real time."""
    with ExitStack() as stack:

        def start(rig=None, **options):
            truth = rig or fake_rig()
            served = rig or Rig(Paced(truth.emg), truth.prosthesis, truth.participant)
            table = PATIENT | {"port": stack.enter_context(serving(served, **options)).port}
            emg, hand = (config_class(part, "zeromq").parse(table, "test") for part in ("emg", "prosthesis"))
            return SimpleNamespace(rig=truth, emg=emg, hand=hand)

        yield start
