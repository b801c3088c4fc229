"""The bridge's datagrams. Speeds are -1..1, positive for closing, pronation and flexion."""

import struct
from typing import NamedTuple

SENSOR_BYTES = 35
FULL_SPEED = 255
VELOCITY, POSITION = 1, 2
GRASPS = ("palmar", "lateral")

_POSITION = struct.Struct("5b")
_READINGS = struct.Struct("B4x5b")
_OPEN_DRIVE = {"palmar": (160, 255), "lateral": (90, 0)}  # the main drive's raw reading, closed and open


class Velocity(NamedTuple):
    grip: float = 0.0
    pronation: float = 0.0
    flexion: float = 0.0
    grasp: str = "palmar"


class Position(NamedTuple):
    """Percentages. Pronation is positive, flexion negative."""

    grasp: str
    closure: int
    rotation: int
    wrist: int


class Readings(NamedTuple):
    """Percentages, and the main drive's raw reading."""

    grasp: str
    aperture: int
    rotation: int
    wrist: int
    force: int
    drive: int = 0

    @property
    def drive_aperture(self) -> float:
        """The aperture from the raw reading, as if the two were proportional."""
        closed, opened = _OPEN_DRIVE[self.grasp]
        return min(max(100 * (self.drive - closed) / (opened - closed), 0.0), 100.0)


def encode_velocity(velocity: Velocity) -> bytes:
    grips = (velocity.grip, 0.0) if velocity.grasp == "palmar" else (0.0, velocity.grip)
    packet = [VELOCITY]
    for speed in (*grips, velocity.pronation, velocity.flexion):
        count = int(FULL_SPEED * min(abs(speed), 1.0) + 0.5)
        packet += (count, 0) if speed > 0 else (0, count)
    return bytes(packet)


def decode_command(packet: bytes) -> Velocity | Position | None:
    """None if it is malformed, or asks for two opposed speeds."""
    if len(packet) == 9 and packet[0] == VELOCITY:
        pairs = list(zip(packet[1::2], packet[2::2], strict=True))
        if any(forth and back for forth, back in pairs):
            return None
        palmar, lateral, pronation, flexion = ((forth - back) / FULL_SPEED for forth, back in pairs)
        return Velocity(palmar or lateral, pronation, flexion, "lateral" if lateral and not palmar else "palmar")
    if len(packet) == _POSITION.size and packet[0] == POSITION and packet[1] < len(GRASPS):
        return Position(GRASPS[packet[1]], *_POSITION.unpack(packet)[2:])
    return None


def encode_readings(readings: Readings, length: int = SENSOR_BYTES) -> bytes:
    """The raw drive follows from the aperture. The bytes that myotwin does not read are 0."""
    closed, opened = _OPEN_DRIVE[readings.grasp]
    drive = round(closed + (opened - closed) * readings.aperture / 100)
    return _READINGS.pack(drive, GRASPS.index(readings.grasp), *readings[1:5]).ljust(length, b"\0")


def decode_readings(packet: bytes, length: int = SENSOR_BYTES) -> Readings | None:
    """None if it is malformed. With no checksum, only the length and the grasp can show that."""
    if len(packet) != length or packet[5] >= len(GRASPS):
        return None
    drive, grasp, aperture, rotation, wrist, force = _READINGS.unpack_from(packet)
    return Readings(GRASPS[grasp], aperture, rotation, wrist, force, drive)
