"""Goals over UDP on loopback: the screen that the virtual user inside `myotwin emulate` looks at."""

import socket
from contextlib import suppress

from hal.devices.config import LOOPBACK
from hal.devices.participants.coding import GoalEncoder
from hal.goal import Goal, Scheme
from hal.prosthesis import ProsthesisInfo


class LoopbackScreen:
    """A `Participant` that needs nobody to be listening."""

    def __init__(self, port: int) -> None:
        self._address = (LOOPBACK, port)
        self._encoder = GoalEncoder()
        self._socket: socket.socket | None = None

    def connect(self) -> None:
        if self._socket is None:
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._socket.setblocking(False)

    def close(self) -> None:
        if self._socket is not None:
            self.show(Goal())
            self._socket.close()
            self._socket = None

    def wear(self, info: ProsthesisInfo) -> None:
        self._encoder.wear(info)

    def instruct(self, scheme: Scheme) -> None:
        self._encoder.instruct(scheme)

    def show(self, goal: Goal) -> None:
        if self._socket is not None:
            with suppress(OSError):
                self._socket.sendto(self._encoder.encode(goal), self._address)
