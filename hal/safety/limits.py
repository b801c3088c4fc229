"""The `[safety]` table of a rig file, and the limits on speed, range and grip force."""

from math import inf, radians
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from hal.documents.settings import Dof, Positive, Seconds, Settings
from hal.levels import LOUDER_RATIO
from hal.motion import DOFS, Command, ProsthesisState, as_command
from hal.prosthesis import FULL_FORCE_N, ProsthesisInfo

GRIP = DOFS.index("grip")
RANGE_BRAKING = 0.05  # share of a joint's travel over which it is slowed before a limit


class Limits(Settings):
    """The defaults let the prosthesis use all its travel and speed.

    Attributes:
        speed: The largest command, for all DOFs or by DOF.
        range_deg: Lowest and highest angle, by DOF.
        grip_force_n: The hand stops closing at this force, and closes more slowly under a lower limit.
        quiet_mv: EMG counts as quiet below this RMS.
        quiet_command: A rig does not arm while the decoder's mean speed in any DOF, over a second, is above this.
        rest_ratio: Nor while the EMG's resting level is more than so many times the calibration's.
        arm_within_s: It is a fault if no second of healthy, quiet EMG comes in this time.
        stop_after_s: The prosthesis is stopped when EMG, sensors or commands are this old.
        fault_after_s: A pause this long is a fault; after a shorter one, motion resumes with fresh data.
        give_up_s: It is a fault if the decoder hangs or is too slow, or the EMG is late or too fast, for this long.
    """

    speed: dict[Dof, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    range_deg: dict[Dof, tuple[float, float]] = Field(default_factory=dict)
    grip_force_n: Positive = FULL_FORCE_N
    quiet_mv: Positive = 0.1
    arm_within_s: Annotated[float, Field(ge=2)] = 10.0
    stop_after_s: Seconds = 0.07
    fault_after_s: Seconds = 0.25
    give_up_s: Seconds = 2.0
    quiet_command: Annotated[float, Field(ge=0, le=1)] = 0.05
    rest_ratio: Annotated[float, Field(ge=1)] = LOUDER_RATIO

    @field_validator("speed", mode="before")
    @classmethod
    def _for_all_dofs(cls, speed: Any) -> Any:
        return dict.fromkeys(DOFS, speed) if isinstance(speed, int | float) else speed

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for dof, (low, high) in self.range_deg.items():
            if low >= high:
                raise ValueError(f"range_deg.{dof} must give the lower angle first")
        if not self.stop_after_s <= self.fault_after_s <= self.give_up_s:
            raise ValueError("stop_after_s, fault_after_s and give_up_s must not decrease, in that order")
        return self


class _Joint(NamedTuple):
    fastest: float
    low: float
    high: float
    braking: float

    def limit(self, speed: float, angle: float) -> float:
        if speed > 0 and angle < self.high:
            return min(speed, self.fastest, (self.high - angle) / self.braking)
        if speed < 0 and angle > self.low:
            return max(speed, -self.fastest, (self.low - angle) / self.braking)
        return 0.0


class Limiter:
    """Clips commands. A joint at or past a limit can always move back. Only an open, empty hand changes grasp."""

    def __init__(self, limits: Limits, info: ProsthesisInfo) -> None:
        speeds: dict[Any, float] = limits.speed
        # The grip presses against the end of its travel to build up force, so only the force bounds it by default.
        ranges = {**info.travel_rad, "grip": (-inf, inf)}
        ranges.update({dof: (radians(low), radians(high)) for dof, (low, high) in limits.range_deg.items()})
        self._info = info
        self._force_n = limits.grip_force_n
        # On a stiff object the force comes faster than the sensor's news of it, so the closing command is capped too.
        self._closing = limits.grip_force_n / info.grip_force_n if info.grip_force_n else 1.0
        self._joints = []
        for dof in DOFS:
            low, high = info.travel_rad[dof]
            fastest = speeds.get(dof, 1.0) if dof in info.dofs else 0.0
            self._joints.append(_Joint(fastest, *ranges[dof], braking=RANGE_BRAKING * (high - low)))

    def __call__(self, command: Command, state: ProsthesisState) -> Command:
        speeds = [0.0] * len(DOFS)
        for index, speed in enumerate(command):
            if speed:
                speeds[index] = self._joints[index].limit(speed, state[index])
        closing = self._closing if state.grip_force_n < self._force_n else 0.0
        if speeds[GRIP] > closing:
            speeds[GRIP] = closing
        limited = as_command(speeds)
        return limited.with_grasp(self._info.allowed_grasp(command, state)) if command.grasp else limited
