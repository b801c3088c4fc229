"""An emulator's end of a byte link. Nothing here waits, and nothing leaves loopback."""

import os
import random
import socket
import sys
from abc import ABC, abstractmethod
from contextlib import suppress
from time import perf_counter

from hal.devices.config import LOOPBACK
from hal.devices.links import cause
from hal.errors import InputError

UNLENT_PORTS = range(20_000, 32_768)  # Linux lends those from 32 768 up, and Windows and macOS those from 49 152
PORTS_TRIED = 100


def port_taken(port: int, error: OSError) -> InputError:
    return InputError(
        f"Cannot listen on {LOOPBACK}:{port} ({cause(error)}). End the program that does, or use --free-ports."
    )


def free_port(kind: socket.SocketKind) -> int:
    """A port for the client to listen on. It is none that the system might lend to another socket in the meantime."""
    for port in random.SystemRandom().sample(UNLENT_PORTS, PORTS_TRIED):
        with socket.socket(socket.AF_INET, kind) as probe, suppress(OSError):
            probe.bind((LOOPBACK, port))
            return port
    raise InputError(f"No port of {LOOPBACK} from {UNLENT_PORTS.start} to {UNLENT_PORTS.stop - 1} was found free.")


def udp_socket(port: int) -> socket.socket:
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        udp.bind((LOOPBACK, port))
    except OSError as error:
        udp.close()
        raise port_taken(port, error) from error
    udp.setblocking(False)
    return udp


class Endpoint(ABC):
    """Like a device, it has a small buffer, and drops what a slow client leaves no room for."""

    buffer_bytes = 4 << 20
    port: int | str

    def __init__(self) -> None:
        self.present = False
        self._unsent = bytearray()

    def joined(self) -> bool:
        """Take on a new client, if one is waiting and there is none."""
        return False

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytearray) -> int: ...

    @abstractmethod
    def close(self) -> None: ...

    def hang_up(self) -> None:
        self.present = False
        self._unsent.clear()

    def receive(self) -> bytes:
        if self.present:
            try:
                if data := self._read():
                    return data
            except BlockingIOError:
                return b""
            except OSError:
                pass
            self.hang_up()
        return b""

    def send(self, data: bytes) -> None:
        if not self.present:
            return
        if len(self._unsent) <= self.buffer_bytes:
            self._unsent += data
        try:
            if self._unsent:
                del self._unsent[: self._write(self._unsent)]
        except BlockingIOError:
            return
        except OSError:
            self.hang_up()


class _Tcp(Endpoint):
    _peer: socket.socket

    def _adopt(self, peer: socket.socket) -> bool:
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peer, self.present = peer, True
        return True

    def _read(self) -> bytes:
        return self._peer.recv(4096)

    def _write(self, data: bytearray) -> int:
        return self._peer.send(data)

    def hang_up(self) -> None:
        if self.present:
            self._peer.close()
        super().hang_up()


class TcpServer(_Tcp):
    """Serves one client at a time; the next waits its turn."""

    def __init__(self, port: int) -> None:
        super().__init__()
        try:
            self._server = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise port_taken(port, error) from error
        self._server.setblocking(False)
        self.port = self._server.getsockname()[1]

    def joined(self) -> bool:
        try:
            return not self.present and self._adopt(self._server.accept()[0])
        except OSError:
            return False

    def close(self) -> None:
        self.hang_up()
        self._server.close()


class TcpDialer(_Tcp):
    """Calls the client twenty times a second, until it answers."""

    def __init__(self, port: int) -> None:
        super().__init__()
        self.port: int = port or free_port(socket.SOCK_STREAM)
        self._next_call = 0.0

    def joined(self) -> bool:
        if self.present or perf_counter() < self._next_call:
            return False
        self._next_call = perf_counter() + 0.05
        try:
            peer = socket.create_connection((LOOPBACK, self.port), timeout=0.005)
        except OSError:
            return False
        if peer.getsockname()[1] == self.port:  # TCP lets a socket that is given the same port answer its own call
            peer.close()
            return False
        return self._adopt(peer)

    def close(self) -> None:
        self.hang_up()
        self._next_call = float("inf")


class PseudoTerminal(Endpoint):
    """A serial port, whose name is `port`."""

    buffer_bytes = 0

    def __init__(self) -> None:
        super().__init__()
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals. Emulate serial devices on Linux, macOS or WSL.")
        import tty

        # Our own handle on the client's side keeps the terminal alive between clients.
        self._ends = list(os.openpty())
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self.port = os.ttyname(self._ends[1])
        self.present = True

    def _read(self) -> bytes:
        return os.read(self._ends[0], 4096)

    def _write(self, data: bytearray) -> int:
        return os.write(self._ends[0], data)

    def close(self) -> None:
        self.hang_up()
        while self._ends:
            os.close(self._ends.pop())
