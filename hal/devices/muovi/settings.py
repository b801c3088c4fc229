from typing import Literal

from hal.devices.config import NetworkedConfig
from hal.documents.settings import Port, Seconds


class MuoviSettings(NetworkedConfig):
    """See examples/rigs/muovi.toml. `host` is this computer's address."""

    port: Port = 54321
    connect_timeout_s: Seconds = 15.0
    plus: bool = False
    rate_hz: Literal[2000] = 2000

    @property
    def inputs(self) -> int:
        return 64 if self.plus else 32
