"""The Ability Hand's byte-stuffed frames, after the vendor's interface control document.

Motors come in the order index, middle, ring, little, thumb flexor, thumb rotator.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

ADDRESS = 0x50
POSITION, VELOCITY, VOLTAGE, LEAVE = 0x10, 0x20, 0x40, 0x7C
GRIP, READ = 0x1D, 0xA0
OPEN = 0x00
SLOWEST_GRIP_S, FASTEST_GRIP_S = 2.0, 0.29  # to close, at the speeds 1 and 254
COUNTS_PER_DEG = 32767 / 150
COUNTS_PER_DEG_S = 32767 / 3000
FULL_DUTY = 3546
TOUCH_SITES = 30  # six on each digit
FINGER_SITES = 24  # then the thumb's
TOUCH_TOP = 0xFFF
MOTORS = ("index finger", "middle finger", "ring finger", "little finger", "thumb flexor", "thumb rotator")
MAX_FRAME_BYTES = 200

# A touch site's force falls with the resistance in its divider (section 3.4.6). The vendor calls the constants rough.
_NEWTON_OHMS, _LEAST_N = 121591, 0.878894
_VOLTS_PER_COUNT, _DIVIDER_VOLT_OHMS, _SERIES_OHMS = 3.3 / 4096, 33000, 10000

_GRIP_STEP_S = (SLOWEST_GRIP_S - FASTEST_GRIP_S) / 253
_FLAG = b"\x7e"
_SIX = struct.Struct("<6h")
_PAIRS = struct.Struct("<12h")


class Order(NamedTuple):
    """The header's high nibble is the mode; its low one asks for reply kind 1, 2 or 3, as 0, 1 or 2."""

    header: int
    counts: tuple[int, ...] = ()


class Grip(NamedTuple):
    """One of the hand's own grips, or `OPEN`. A speed of 0 stops."""

    code: int
    speed: int

    @property
    def closing_s(self) -> float:
        """The document gives only the two ends, so the time is taken to fall evenly between them."""
        return SLOWEST_GRIP_S - (self.speed - 1) * _GRIP_STEP_S


class Reply(NamedTuple):
    """Of kinds 1 and 2, which carry `touch`, or of kind 3, which does not.

    Bit k of `status` says that the hand limits motor k, because it has met something or is hot.
    """

    header: int
    positions_deg: tuple[float, ...]
    touch: tuple[int, ...] = ()
    status: int = 0


def touch_force_n(count: int) -> float:
    """The force on one touch site: 1.17 N at 100 counts, and 7.0 N at the most."""
    if count <= 0:
        return 0.0
    ohms = _DIVIDER_VOLT_OHMS / (count * _VOLTS_PER_COUNT) + _SERIES_OHMS
    return _NEWTON_OHMS / ohms + _LEAST_N


def frame(payload: bytes) -> bytes:
    """Add the checksum, then stuff."""
    payload += bytes([-sum(payload) % 256])
    return _FLAG + payload.replace(b"\x7d", b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


def take_frames(received: bytearray) -> Iterator[bytes | None]:
    """Remove the complete frames, and yield each one's payload; None for one with a bad checksum."""
    *frames, rest = received.split(_FLAG)
    received[:] = rest[-MAX_FRAME_BYTES:]
    for stuffed in frames:
        if not any(stuffed):  # RS-485 adapters put a zero before and after each frame
            continue
        payload = bytes(stuffed).replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", b"\x7d")
        yield payload[:-1] if sum(payload) % 256 == 0 else None


def encode_order(order: Order, address: int = ADDRESS) -> bytes:
    return frame(bytes([address, order.header]) + (_SIX.pack(*order.counts) if order.counts else b""))


def decode_order(payload: bytes, address: int = ADDRESS) -> Order | None:
    if len(payload) not in (2, 2 + _SIX.size) or payload[0] != address:
        return None
    return Order(payload[1], _SIX.unpack(payload[2:]) if payload[2:] else ())


def grip_speed(closing_s: float) -> int:
    """The inverse of `Grip.closing_s`."""
    return 1 + round((SLOWEST_GRIP_S - closing_s) / _GRIP_STEP_S)


def encode_grip(grip: Grip, address: int = ADDRESS) -> bytes:
    return frame(bytes([address, GRIP, *grip]))


def decode_grip(payload: bytes, address: int = ADDRESS) -> Grip | None:
    return Grip(*payload[2:]) if len(payload) == 4 and payload[:2] == bytes([address, GRIP]) else None


def encode_reply(reply: Reply) -> bytes:
    """Currents and rotor speeds are 0."""
    pairs = [0] * 12
    pairs[::2] = [round(angle * COUNTS_PER_DEG) for angle in reply.positions_deg]
    middle = _pack_touch(reply.touch) if reply.touch else bytes(_SIX.size)
    return frame(bytes([reply.header]) + _PAIRS.pack(*pairs) + middle + bytes([reply.status]))


def decode_reply(payload: bytes) -> Reply | None:
    if len(payload) not in (71, 38):
        return None
    positions = tuple(count / COUNTS_PER_DEG for count in _PAIRS.unpack_from(payload, 1)[::2])
    touch = _unpack_touch(payload[25:70]) if len(payload) == 71 else ()
    return Reply(payload[0], positions, touch, status=payload[-1])


def _unpack_touch(data: bytes) -> tuple[int, ...]:
    packed = int.from_bytes(data, "little")
    return tuple(packed >> 12 * site & TOUCH_TOP for site in range(TOUCH_SITES))


def _pack_touch(touch: Sequence[int]) -> bytes:
    return sum(value << 12 * site for site, value in enumerate(touch)).to_bytes(45, "little")
