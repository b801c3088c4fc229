from typing import Literal

from hal.devices.config import EmgConfig
from hal.rig import EmgSource
from hal.settings import Rate, RelativePath


class ReplayConfig(EmgConfig):
    """See examples/rigs/replay.toml."""

    file: RelativePath
    loop: bool = False
    channels: tuple[str, ...] = ()
    rate_hz: Rate | None = None
    unit: Literal["V", "mV", "uV"] | None = None

    def driver(self) -> EmgSource:
        from hal.devices.pacing import Paced
        from hal.devices.replay.driver import Replay
        from hal.files import ReadOptions, read

        options = ReadOptions(channels=self.channels, rate_hz=self.rate_hz, unit=self.unit)
        return Paced(Replay(read(self.file, options), self.loop))
