"""The `[safety]` table of a rig file, and the limits on speed, range and grip force."""

from collections.abc import Sequence
from math import inf, radians
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from hal.motion import DOFS, RANGES, Command, ProsthesisState
from hal.settings import Dof, Positive, Seconds, Settings

RANGE_BRAKING = 0.05  # share of a joint's travel over which it is slowed before a limit
FULL_FORCE_N = 70.0  # the Michelangelo's palmar force; assumed to come with a full closing command, and in proportion


class Limits(Settings):
    """The defaults let the prosthesis use all its travel and speed.

    Attributes:
        speed: The largest command, for all DOFs or by DOF.
        range_deg: Lowest and highest angle, by DOF.
        grip_force_n: The hand stops closing at this force, and closes more slowly under a lower limit.
        quiet_mv: EMG counts as quiet below this RMS.
        arm_within_s: It is a fault if no second of healthy, quiet EMG comes in this time.
        stop_after_s: The prosthesis is stopped when EMG, sensors or commands are this old.
        fault_after_s: A pause this long is a fault; after a shorter one, motion resumes with fresh data.
        give_up_s: A decoder that hangs, or EMG that stays late, for this long ends the run.
    """

    speed: dict[Dof, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)
    range_deg: dict[Dof, tuple[float, float]] = Field(default_factory=dict)
    grip_force_n: Positive = FULL_FORCE_N
    quiet_mv: Positive = 0.1
    arm_within_s: Annotated[float, Field(ge=2)] = 10.0
    stop_after_s: Seconds = 0.07
    fault_after_s: Seconds = 0.25
    give_up_s: Seconds = 2.0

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


class Limiter:
    """Clips commands. A joint at or past a limit can always move back."""

    def __init__(self, limits: Limits, dofs: Sequence[str]) -> None:
        speeds: dict[Any, float] = limits.speed
        # The grip presses against the end of its travel to build up force, so only the force bounds it by default.
        ranges = {**RANGES, "grip": (-inf, inf)}
        ranges.update({dof: (radians(low), radians(high)) for dof, (low, high) in limits.range_deg.items()})
        self._force_n = limits.grip_force_n
        self._joints = [
            (speeds.get(dof, 1.0) if dof in dofs else 0.0, *ranges[dof], RANGE_BRAKING * (high - low))
            for dof, (low, high) in RANGES.items()
        ]

    def __call__(self, command: Command, state: ProsthesisState) -> Command:
        speeds = []
        for speed, angle, (fastest, low, high, braking) in zip(command, state, self._joints, strict=False):
            if speed > 0:
                speeds.append(min(speed, fastest, (high - angle) / braking) if angle < high else 0.0)
            else:
                speeds.append(max(speed, -fastest, (low - angle) / braking) if speed and angle > low else 0.0)
        # On a stiff object the force comes faster than the sensor's news of it, so the closing command is capped too.
        speeds[2] = min(speeds[2], self._force_n / FULL_FORCE_N if state.grip_force_n < self._force_n else 0.0)
        return Command._make(speeds)
