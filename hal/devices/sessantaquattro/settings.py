from typing import Literal

from hal.devices.config import NetworkedConfig
from hal.devices.sessantaquattro.packets import Order
from hal.documents.settings import Port, Seconds


class SessantaquattroSettings(NetworkedConfig):
    """See examples/rigs/sessantaquattro.toml. `host` is this computer's address."""

    port: Port = 45454
    connect_timeout_s: Seconds = 15.0
    plus: bool = True
    rate_hz: Literal[500, 1000, 2000, 4000] = 2000
    electrodes: Literal[8, 16, 32, 64] = 64
    detection: Literal["monopolar", "bipolar", "differential"] = "monopolar"
    bits: Literal[16, 24] = 16
    high_pass: bool = True

    def order(self, stream: bool) -> Order:
        return Order(stream, self.rate_hz, self.electrodes, self.detection, self.bits, self.high_pass)

    @property
    def inputs(self) -> int:
        return self.order(True).emg_channels
