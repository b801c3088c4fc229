from math import radians
from typing import Annotated, Literal

from pydantic import Field

from hal.devices.config import LOOPBACK, DeviceConfig, JointedConfig, WiredConfig
from hal.devices.michelangelo.packets import EMG_CHANNELS, FULL_FORCE_N, SENSOR_BYTES
from hal.documents.settings import Host, Port, Positive


class BridgeSettings(DeviceConfig):
    host: Host = LOOPBACK
    command_port: Port = 8051
    sensor_port: Port = 8052
    sensor_bytes: Annotated[int, Field(ge=10, le=1024)] = SENSOR_BYTES


class MichelangeloEmgSettings(BridgeSettings, WiredConfig):
    """See examples/rigs/michelangelo-emg.toml."""

    envelopes: Literal[True] = True
    unit_mv: None = None
    sensor_bytes: Annotated[int, Field(ge=32, le=1024)] = SENSOR_BYTES

    @property
    def inputs(self) -> int:
        return EMG_CHANNELS


class MichelangeloSettings(BridgeSettings, JointedConfig):
    """See examples/rigs/michelangelo.toml. The `full_` settings are what a reading of 100 % stands for."""

    dofs: Annotated[tuple[Literal["flexion", "pronation", "grip"], ...], Field(min_length=1, max_length=3)] = (
        "flexion",
        "pronation",
        "grip",
    )
    grasp: Literal["palmar", "lateral"] = "palmar"
    full_rotation_deg: Positive = 160.0
    full_flexion_deg: Positive = 75.0
    full_force_n: Positive | None = None
    aperture_from: Literal["percent", "drive"] = "percent"

    def newtons_per_percent(self, grasp: str) -> float:
        return (self.full_force_n or FULL_FORCE_N[grasp]) / 100

    @property
    def pronation_per_percent(self) -> float:
        return self.sensor_sign("pronation") * radians(self.full_rotation_deg) / 100

    @property
    def flexion_per_percent(self) -> float:
        """Negative, as in the position command; the sensor's own sign is not known."""
        return -self.sensor_sign("flexion") * radians(self.full_flexion_deg) / 100
