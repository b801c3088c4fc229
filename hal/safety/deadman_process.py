"""A process of its own that stops the hand when its parent falls silent or dies.

Run by `Deadman`, as a script that imports nothing of the project, so that it starts at once. It reads a byte for every
command from standard input: `m` if the hand now moves, `s` if it stands.
"""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread

REPEATS = 3  # a datagram can be lost, and Windows takes a moment to free a dead process's port


def sender(link: str, address: str, number: int, packet: bytes) -> Callable[[], None]:
    if link == "udp":
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

        def send() -> None:
            udp.sendto(packet, (address, number))

    else:
        import serial

        def send() -> None:
            with serial.Serial(address, number, write_timeout=0.05) as port:
                port.write(packet)

    return send


def watch(send: Callable[[], None], patience_s: float) -> None:
    beats: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:  # Windows cannot wait on a pipe with a time-out
        while received := os.read(0, 4096):
            beats.put(received[-1:])
        beats.put(b"")

    Thread(target=listen, daemon=True).start()
    os.write(1, b"ready")
    beat = b"s"
    while beat:
        try:
            if beat := beats.get(timeout=patience_s if beat == b"m" else None):
                continue
        except Empty:
            beat = b"s"
        for _ in range(REPEATS):
            with suppress(Exception):  # there is nobody left to tell
                send()
            time.sleep(0.005)


if __name__ == "__main__":
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.SIG_IGN)
    link, address, number, packet, patience_s = sys.argv[1:]
    watch(sender(link, address, int(number), bytes.fromhex(packet)), float(patience_s))
