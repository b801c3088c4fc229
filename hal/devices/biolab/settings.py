from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hal.devices.config import NetworkedConfig
from hal.devices.frames import FrameLayout
from hal.devices.quattrocento.packets import MV_PER_COUNT
from hal.documents.settings import Index, Port, Positive, Rate
from hal.emg import EmgInfo


class _RelaySettings(NetworkedConfig):
    port: Port = 31000
    mv_per_count: Positive | None = None

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        return super().emulated(info) | {"mv_per_count": MV_PER_COUNT}


class Biolab2013Settings(_RelaySettings):
    """See examples/rigs/biolab-2013.toml."""


class BiolabLightSettings(_RelaySettings):
    """See examples/rigs/biolab-light.toml. The program cannot be asked, so these must repeat what its window says."""

    rate_hz: Rate = 2048
    stream_channels: Annotated[int, Field(ge=1, le=4096)] = 408
    counter_channel: Index | None = None
    blocks_per_s: Literal[1, 2, 4, 8, 16, 32] = 32

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        return super().emulated(info) | {"counter_channel": 400}

    @property
    def inputs(self) -> int:
        return self.stream_channels

    def layout(self, unknown_scale: float) -> FrameLayout:
        return FrameLayout(self.stream_channels, "<i2", self.mv_per_count or unknown_scale, self.counter_channel)

    @model_validator(mode="after")
    def _counter_apart(self) -> Self:
        counter = self.counter_channel
        if counter is not None and (counter >= self.stream_channels or counter in self.wiring.values()):
            raise ValueError(f"counter_channel must be below {self.stream_channels}, and not an EMG channel")
        return self
