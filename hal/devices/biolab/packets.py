"""Both dialects of the relay. Orders are bare ASCII, with nothing to end them."""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

GREETING = b"OTBioLab"
CONFIG, START, STOP = b"config", b"start", b"stop"
START_LIGHT, STOP_LIGHT = b"startTX", b"stopTX"


class Setup(NamedTuple):
    """The 2013 dialect's reply to `config`. `groups` is how many numbers answer `gain` and the filter queries."""

    rate_hz: int
    emg_channels: int
    aux_channels: int
    groups: int


def encode_numbers(numbers: Sequence[int]) -> bytes:
    return struct.pack(f">{len(numbers)}H", *numbers)


def decode_setup(reply: bytes) -> Setup:
    return Setup(*struct.unpack(">4H", reply))


def take_orders(received: bytearray, known: Sequence[bytes]) -> Iterator[bytes]:
    """Remove and yield the known orders, skipping what cannot become one."""
    while received:
        if order := next((order for order in known if received.startswith(order)), None):
            del received[: len(order)]
            yield order
        elif any(order.startswith(received) for order in known):
            return
        else:
            del received[0]
