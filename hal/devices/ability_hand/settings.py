from typing import Annotated, Any

from pydantic import Field

from hal.devices.ability_hand.packets import ADDRESS, COUNTS_PER_DEG_S, touch_force_n
from hal.devices.config import JointedConfig
from hal.documents.settings import Baud, Positive
from hal.emg import EmgInfo


class AbilityHandSettings(JointedConfig):
    """See examples/rigs/ability-hand.toml."""

    port: str
    baud: Baud = 460800
    address: Annotated[int, Field(ge=1, le=255)] = ADDRESS
    speed_deg_s: Annotated[float, Field(ge=1, le=3000)] = 200.0
    closed_deg: Annotated[float, Field(ge=1, le=150)] = 100.0
    thumb_share: Annotated[float, Field(ge=0, le=1)] = 1.0
    touch_zero: Annotated[int, Field(ge=0, le=4095)] = 0
    touch_n_per_count: Positive | None = None

    @classmethod
    def emulated(cls, info: EmgInfo) -> dict[str, Any]:
        return {"port": ""}

    @property
    def full_speed(self) -> int:
        """A command of 1, in the hand's counts."""
        return round(self.speed_deg_s * COUNTS_PER_DEG_S)

    @property
    def closing_s(self) -> float:
        """At a command of 1."""
        return self.closed_deg / self.speed_deg_s

    @property
    def grip_speed_rad_s(self) -> float:
        """A command of 1, in the angle that `grip` is given as."""
        travel_rad = abs(self.grip_angle(1.0) - self.grip_angle(0.0))
        return travel_rad * self.speed_deg_s / self.closed_deg

    def site_force_n(self, count: int) -> float:
        """By the vendor's curve, unless the rig file gives a scale of its own."""
        if count <= self.touch_zero:
            return 0.0
        if self.touch_n_per_count:
            return (count - self.touch_zero) * self.touch_n_per_count
        return touch_force_n(count)
