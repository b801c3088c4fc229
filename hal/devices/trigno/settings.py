from hal.devices.config import NetworkedConfig
from hal.devices.trigno.packets import SLOTS
from hal.documents.settings import Port, Rate


class TrignoSettings(NetworkedConfig):
    """See examples/rigs/trigno.toml. `port` takes commands. Without `rate_hz`, the server is asked."""

    port: Port = 50040
    emg_port: Port = 50043
    rate_hz: Rate | None = None

    @property
    def inputs(self) -> int:
        return SLOTS
