from hal.devices.config import NetworkedConfig
from hal.devices.trigno.packets import SLOTS
from hal.emulation import Emulator, Faults
from hal.rig import EmgSource, Rig
from hal.settings import Port, Rate


class TrignoConfig(NetworkedConfig):
    """See examples/rigs/trigno.toml. `port` takes commands. Without `rate_hz`, the server is asked."""

    port: Port = 50040
    emg_port: Port = 50043
    rate_hz: Rate | None = None

    @property
    def inputs(self) -> int:
        return SLOTS

    def driver(self) -> EmgSource:
        from hal.devices.trigno.driver import Trigno

        return Trigno(self)

    def emulator(self, rig: Rig, faults: Faults) -> Emulator:
        from hal.devices.trigno.emulator import TrignoEmulator

        return TrignoEmulator(self, rig.emg.info, faults)
