"""Latency from EMG to command over loopback, and the widest, fastest Quattrocento stream."""

import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import decoders
import scenarios
from hal.devices.rigfile import RigFile
from tools.benchmarks._peer import Peer, peer

FRAMES = 3000
WIDE_S = 20

ECHO = """
import socket, sys
link, udp = socket.create_connection(("127.0.0.1", int(sys.argv[1]))), socket.socket(type=socket.SOCK_DGRAM)
while link.recv(1 << 18):
    udp.sendto(bytes(9), ("127.0.0.1", int(sys.argv[2])))
"""


def latencies_ms(lab: Peer, *words: object) -> np.ndarray:
    """From just before the EMG is sent until the command is received, so with both trips over loopback."""
    with lab.controlled_by(*words) as process:
        answered = 0
        while answered < 200 and process.poll() is None:
            answered = answered + 1 if lab.turn()[1] else 0
        waiting, delays = [], []
        while len(delays) < FRAMES:
            if process.poll() is not None:
                raise RuntimeError("The controller ended early: is the machine too busy?")
            sent_at, commands = lab.turn()
            waiting.append(sent_at)
            if commands:
                delays += [commands[0][0] - each for each in waiting]
                waiting = []
    return 1000 * np.array(delays)


def wide_stream(folder: Path) -> None:
    path = folder / "wide.toml"
    words = ["-m", "myotwin", "emulate", "quattrocento", "--free-ports", "--write-rig", path]
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as emulator:
        try:
            emulator.stderr.readline()
            wiring = {f"c{place}": place for place in range(384)}
            with closing(RigFile.read(path).emg.changed(rate_hz=10240, channels=wiring).driver()) as emg:
                emg.connect()
                count, lost, start, busy = 0, 0, time.perf_counter(), time.process_time()
                while count < WIDE_S * 10240:
                    block = emg.read()
                    count, lost = count + len(block.samples), lost + block.lost
                wall_s, busy_s = time.perf_counter() - start, time.process_time() - busy
        finally:
            emulator.terminate()
    print(f"408 channels at 10240 Hz: {count} samples in {wall_s:.1f} s, {lost} lost, {busy_s / wall_s:.1%} of a core")


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        decoders.save(scenarios.prepare("nms", scenarios.Setup()), folder / "nms.json")
        run = ["-m", "myotwin", "run", "free", "--decoder", folder / "nms.json", "--duration", 600, "--rig"]
        with peer() as lab:
            found = {"a bare Python echo": latencies_ms(lab, "-c", ECHO, *lab.ports)}
        with peer() as lab:
            found["myotwin run, nms"] = latencies_ms(lab, *run, lab.rig)
        with peer() as lab:
            found["the same, recording"] = latencies_ms(lab, *run, lab.rig, "--out", folder / "out")
        baseline = np.median(found["a bare Python echo"])
        for label, delays in found.items():
            median, p99, worst = np.quantile(delays, [0.5, 0.99, 1])
            print(
                f"{label:<20} median {median:.2f} ms ({median / baseline:.1f} x echo), 99 % {p99:.2f}, max {worst:.1f}"
            )
        wide_stream(folder)
