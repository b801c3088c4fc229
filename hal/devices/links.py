"""Byte links to devices. Whatever goes wrong on one is a `DeviceFault` that names the device."""

import socket
from contextlib import suppress
from ipaddress import ip_address
from time import perf_counter
from typing import Protocol

from hal.errors import DeviceFault

RECEIVE_BYTES = 1 << 18


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def not_connected(device: str) -> DeviceFault:
    return DeviceFault(f"The {device} is not connected. Call connect() first.")


def silence(device: str, timeout_s: float, ever: bool) -> DeviceFault:
    """The fault of an amplifier that has stopped sending, or never began."""
    if ever:
        return DeviceFault(f"The {device} has sent no EMG for {timeout_s:g} s. Check its cable and power.")
    return DeviceFault(
        f"The {device} is connected, but sent no EMG in {timeout_s:g} s. "
        "Check that it is acquiring, and that no other program is connected to it."
    )


def cause(error: BaseException) -> str:
    return str(getattr(error, "strerror", None) or error).partition(" (while attempting")[0].rstrip(".")


class Link(Protocol):
    def receive(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to `timeout_s` for the first byte; empty if nothing came."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class TcpLink:
    def __init__(self, connection: socket.socket, device: str) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connection
        self._device = device

    @classmethod
    def dial(cls, host: str, port: int, timeout_s: float, device: str) -> "TcpLink":
        try:
            return cls(socket.create_connection((host, port), timeout_s), device)
        except OSError as error:
            raise DeviceFault(
                f"No {device} answers at {host}:{port} ({cause(error)}). "
                "Check that it is on, and the host and port in the rig file."
            ) from error

    @classmethod
    def await_call(cls, host: str, port: int, timeout_s: float, device: str) -> "TcpLink":
        """For a device that dials the computer."""
        try:
            with socket.create_server((host, port)) as server:
                server.settimeout(timeout_s)
                return cls(server.accept()[0], device)
        except TimeoutError:
            raise DeviceFault(
                f"No {device} called {host}:{port} in {timeout_s:g} s. "
                "Switch it on, and set host to this computer's address on the device's network."
            ) from None
        except OSError as error:
            raise DeviceFault(
                f"Cannot listen for the {device} on {host}:{port} ({cause(error)}). "
                "The host must be an address of this computer, and the port free."
            ) from error

    def receive(self, timeout_s: float) -> bytes:
        try:
            self._socket.settimeout(max(timeout_s, 0.0))
            data = self._socket.recv(RECEIVE_BYTES)
        except (TimeoutError, BlockingIOError):
            return b""
        except OSError as error:
            raise self._broken(cause(error)) from error
        if not data:
            raise self._broken("closed by the device")
        return data

    def exactly(self, count: int, timeout_s: float, what: str) -> bytes:
        """The next `count` bytes, and none of those behind them."""
        data, deadline = b"", perf_counter() + timeout_s
        try:
            while len(data) < count:
                self._socket.settimeout(max(deadline - perf_counter(), 1e-3))
                if not (piece := self._socket.recv(count - len(data))):
                    raise self._broken("closed by the device")
                data += piece
        except TimeoutError:
            raise DeviceFault(
                f"The {self._device} accepted the connection, but sent no {what} in {timeout_s:g} s. "
                "Check the device and port in the rig file, and that no other program is connected."
            ) from None
        except OSError as error:
            raise self._broken(cause(error)) from error
        return data

    def send(self, data: bytes) -> None:
        try:
            self._socket.settimeout(0.5)
            self._socket.sendall(data)
        except OSError as error:
            raise self._broken(cause(error)) from error

    def close(self) -> None:
        # Closing on unread data resets the connection, and the device may then never see the stop that was just sent.
        deadline = perf_counter() + 0.2
        with suppress(OSError, DeviceFault):
            self._socket.shutdown(socket.SHUT_WR)
            while perf_counter() < deadline and self.receive(0.05):
                pass
        self._socket.close()

    def _broken(self, why: str) -> DeviceFault:
        return DeviceFault(f"The link to the {self._device} broke ({why}). Check its cable and power.")


class SerialLink:
    def __init__(self, port: str, baud: int, device: str) -> None:
        import serial

        self._device = f"{device} on {port}"
        try:
            self._port = serial.Serial(port, baud, timeout=0.01, write_timeout=0.05, exclusive=True)
        except Exception as error:  # pyserial lets the platform's own errors through
            raise DeviceFault(
                f"Cannot open the {self._device} ({cause(error)}). "
                "Plug it in and close other programs that use it; `python -m serial.tools.list_ports` lists the ports."
            ) from error

    def receive(self, timeout_s: float) -> bytes:
        deadline = perf_counter() + timeout_s
        try:
            data = self._port.read(self._port.in_waiting)
            while not data and perf_counter() < deadline:
                data = self._port.read(1)
        except OSError as error:
            raise self._broken(error) from error
        return data

    def send(self, data: bytes) -> None:
        """`data` may go twice: pyserial also reports a timeout if it is the computer that stalled, and all was sent."""
        with suppress(OSError):
            self._port.write(data)
            return
        try:
            self._port.write(data)
        except OSError as error:
            raise self._broken(error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _broken(self, error: OSError) -> DeviceFault:
        return DeviceFault(f"The link to the {self._device} broke ({cause(error)}). Was it unplugged?")
