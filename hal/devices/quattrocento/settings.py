from typing import Annotated, Literal

from pydantic import AfterValidator

from hal.devices.config import NetworkedConfig
from hal.devices.quattrocento import packets
from hal.documents.settings import Port


def _high_pass(hz: float) -> float:
    if hz not in packets.HIGH_PASS_HZ:
        raise ValueError("it should be 0.3, 10, 100 or 200")
    return hz


class QuattrocentoSettings(NetworkedConfig):
    """See examples/rigs/quattrocento.toml."""

    port: Port = 23456
    rate_hz: Literal[512, 2048, 5120, 10240] = 2048
    stream_channels: Literal[120, 216, 312, 408] | None = None
    high_pass_hz: Annotated[float, AfterValidator(_high_pass)] = 10
    low_pass_hz: Literal[130, 500, 900, 4400] = 500
    detection: Literal["monopolar", "differential", "bipolar"] = "monopolar"
    decimate: bool = False

    @property
    def width(self) -> int:
        """`stream_channels`, or else the narrowest stream that has all the wired channels."""
        needed = max(self.wiring.values()) + 1 + packets.EXTRA_CHANNELS
        return self.stream_channels or next((width for width in packets.STREAM_CHANNELS if width >= needed), 408)

    @property
    def inputs(self) -> int:
        return self.width - packets.EXTRA_CHANNELS
