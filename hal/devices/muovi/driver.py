from contextlib import ExitStack

from hal.devices.links import Link, TcpLink
from hal.devices.muovi import packets
from hal.devices.muovi.config import MuoviConfig
from hal.devices.stream import FrameSource


class Muovi(FrameSource):
    device = "Muovi"

    def __init__(self, config: MuoviConfig) -> None:
        super().__init__(config, config.describe(config.rate_hz))
        self._config = config

    def _start(self, cleanup: ExitStack) -> Link:
        config = self._config
        link = TcpLink.await_call(config.host, config.port, config.connect_timeout_s, self.device)
        cleanup.callback(link.close)
        cleanup.callback(link.send, packets.STOP)
        link.send(packets.START)
        self._expect(packets.layout(config.inputs))
        return link
