"""The socket to the bridge program. Its datagrams carry readings and EMG, so the hand and its electrodes share it."""

import socket
import time
from collections import deque
from select import select
from threading import Lock
from typing import ClassVar

from hal.devices.links import cause
from hal.devices.michelangelo import packets
from hal.devices.michelangelo.settings import BridgeSettings
from hal.errors import DeviceFault

DEVICE = "Michelangelo bridge"
MAX_DRAINED = 2000
KEPT_SAMPLES = 60 * packets.RATE_HZ


class Bridge:
    """Get one with `open`, and give it back with `release`.

    Attributes:
        address: Where commands go.
        readings: The latest, or None.
        heard_at: When they came, by `time.perf_counter`.
        emg: The EMG samples that nobody has taken yet.
        malformed: How many datagrams were ignored.
    """

    _open: ClassVar[dict[tuple[str, int], "Bridge"]] = {}

    def __init__(self, settings: BridgeSettings) -> None:
        self.readings: packets.Readings | None = None
        self.heard_at = time.perf_counter()
        self.emg: deque[tuple[int, ...]] = deque(maxlen=KEPT_SAMPLES)
        self.malformed = 0
        self._settings = settings
        self._users: set[str] = set()
        self._lock = Lock()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            # Listen only on the interface that faces the bridge.
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as route:
                route.connect((settings.host, settings.command_port))
                self.address: str = route.getpeername()[0]
                interface = route.getsockname()[0]
            # Only now, since the system may have lent the route this very port.
            self._socket.bind((interface, settings.sensor_port))
        except OSError as error:
            self._socket.close()
            raise DeviceFault(
                f"Cannot listen on port {settings.sensor_port} for the {DEVICE} at {settings.host} ({cause(error)}). "
                "Check the host, and end any other program that controls the hand."
            ) from error
        self._socket.setblocking(False)

    @classmethod
    def open(cls, settings: BridgeSettings, user: str) -> "Bridge":
        """The bridge that the other part of the rig has open, or a new one. `user` names the part that asks."""
        key = settings.host, settings.sensor_port
        if key not in cls._open or user in cls._open[key]._users:
            cls._open[key] = cls(settings)
        cls._open[key]._users.add(user)
        return cls._open[key]

    def release(self, user: str) -> None:
        self._users.discard(user)
        if not self._users:
            self._open.pop((self._settings.host, self._settings.sensor_port), None)
            self._socket.close()

    def send(self, packet: bytes, port: int) -> None:
        try:
            self._socket.sendto(packet, (self.address, port))
        except OSError as error:
            raise DeviceFault(f"The link to the {DEVICE} broke ({cause(error)}). Check the network.") from error

    def receive(self, wait_s: float = 0.0) -> None:
        """Take in all that has come, waiting up to `wait_s` for the first datagram."""
        if wait_s:
            select([self._socket], [], [], wait_s)
        with self._lock:
            for _ in range(MAX_DRAINED):
                try:
                    packet, sender = self._socket.recvfrom(1 << 16)
                except ConnectionResetError:  # how Windows reports that an earlier datagram found nobody listening
                    continue
                except OSError:
                    return
                self._take_in(packet, sender[0])

    def never_heard(self) -> DeviceFault:
        """The fault of a bridge from which no readings have come."""
        settings = self._settings
        cure = "In its window, connect the hand and start both directions; check the ports in the rig file."
        if self.malformed:
            cure = f"{self.malformed} datagrams came, but were not readings of {settings.sensor_bytes} bytes."
        return DeviceFault(f"No readings came from the {DEVICE} to port {settings.sensor_port}. {cure}")

    def _take_in(self, packet: bytes, sender: str) -> None:
        readings = packets.decode_readings(packet, self._settings.sensor_bytes)
        if readings is None or sender != self.address:
            self.malformed += 1
            return
        self.readings, self.heard_at = readings, time.perf_counter()
        if readings.emg:
            self.emg.append(readings.emg)
