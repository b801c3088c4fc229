from contextlib import ExitStack

from hal.devices.biolab import packets
from hal.devices.biolab.config import Biolab2013Config, BiolabLightConfig
from hal.devices.frames import FrameLayout
from hal.devices.links import Link, TcpLink
from hal.devices.stream import FrameSource
from hal.errors import DeviceFault


class Biolab2013(FrameSource):
    device = "OT BioLab relay"

    def __init__(self, config: Biolab2013Config) -> None:
        super().__init__(config, None)
        self._config = config

    def _start(self, cleanup: ExitStack) -> Link:
        config = self._config
        link = TcpLink.dial(config.host, config.port, config.connect_timeout_s, self.device)
        cleanup.callback(link.close)
        _await_greeting(link, config.connect_timeout_s)
        link.send(packets.CONFIG)
        what = 'reply to `config` (OTBioLab Light and OTBioLab+ need device = "biolab-light")'
        setup = packets.decode_setup(link.exactly(8, config.connect_timeout_s, what))
        config.check_wiring(setup.emg_channels)
        self._info = config.describe(setup.rate_hz, config.mv_per_count is not None)
        self._expect(FrameLayout(setup.emg_channels + setup.aux_channels, ">i2", config.mv_per_count or 1.0))
        cleanup.callback(link.send, packets.STOP)
        link.send(packets.START)
        return link


class BiolabLight(FrameSource):
    device = "OTBioLab Light relay"

    def __init__(self, config: BiolabLightConfig) -> None:
        super().__init__(config, config.describe(config.rate_hz, config.mv_per_count is not None))
        self._config = config

    def _start(self, cleanup: ExitStack) -> Link:
        config = self._config
        link = TcpLink.dial(config.host, config.port, config.connect_timeout_s, self.device)
        cleanup.callback(link.close)
        cleanup.callback(link.send, packets.STOP_LIGHT)
        # Sources differ on whether the greeting comes before or after the start; this order suits both.
        link.send(packets.START_LIGHT)
        _await_greeting(link, config.connect_timeout_s)
        self._expect(config.layout(unknown_scale=1.0))
        return link


def _await_greeting(link: TcpLink, timeout_s: float) -> None:
    greeting = link.exactly(len(packets.GREETING), timeout_s, "greeting")
    if greeting != packets.GREETING:
        raise DeviceFault(
            f"The relay greeted with {greeting!r}, not OTBioLab. Check the host and port in the rig file."
        )
