from typing import Literal

from hal.devices.config import NetworkedConfig
from hal.emulation import Emulator, Faults
from hal.rig import EmgSource, Rig
from hal.settings import Port, Seconds


class MuoviConfig(NetworkedConfig):
    """See examples/rigs/muovi.toml. `host` is this computer's address."""

    port: Port = 54321
    connect_timeout_s: Seconds = 15.0
    plus: bool = False
    rate_hz: Literal[2000] = 2000

    @property
    def inputs(self) -> int:
        return 64 if self.plus else 32

    def driver(self) -> EmgSource:
        from hal.devices.muovi.driver import Muovi

        return Muovi(self)

    def emulator(self, rig: Rig, faults: Faults) -> Emulator:
        from hal.devices.muovi.emulator import MuoviEmulator

        return MuoviEmulator(self, rig.emg.info, faults)
