from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hal.devices.config import WiredConfig
from hal.documents.settings import Baud, Index, Positive, Rate
from hal.emg import EmgInfo

EMULATED_MV_PER_COUNT = 0.001


class SerialBoardSettings(WiredConfig):
    """See examples/rigs/serial.toml."""

    port: str
    rate_hz: Rate
    baud: Baud = 115200
    mv_per_count: Positive | None = None
    zero: float = 0.0
    counter_channel: Index | None = None
    counter_wrap: Annotated[int, Field(ge=256, le=1 << 32)] = 65536

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        board = {"port": "", "rate_hz": 1000, "baud": 460800, "mv_per_count": EMULATED_MV_PER_COUNT}
        return super().emulated(info) | board | {"counter_channel": len(info.names)}

    @property
    def columns(self) -> int:
        """The fewest numbers that a line must have."""
        return max(*self.wiring.values(), self.counter_channel or 0) + 1

    @model_validator(mode="after")
    def _counter_apart(self) -> Self:
        if self.counter_channel in self.wiring.values():
            raise ValueError("counter_channel must not be an EMG channel")
        return self
