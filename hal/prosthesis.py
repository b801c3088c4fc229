"""What a prosthesis says of itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from math import inf, radians
from typing import Any, Self

from hal.errors import InputError, unknown
from hal.grasps import may_change
from hal.motion import (
    DOFS,
    FULL_APERTURE_M,
    NEUTRAL,
    RANGES,
    Command,
    ProsthesisState,
    aperture_m,
    from_workspace,
    to_workspace,
)

CLOSING_S = 0.37
TOP_SPEEDS = {
    "flexion": radians(75),
    "pronation": radians(150),
    "grip": (RANGES["grip"][1] - RANGES["grip"][0]) / CLOSING_S,
    "deviation": radians(40),
    "elbow": radians(90),
}
"""The usual ones, in rad/s. Sources are in docs/parameters.md."""

FULL_FORCE_N = 70.0  # the Michelangelo's palmar force


@dataclass(frozen=True)
class ProsthesisInfo:
    """A prosthesis's description. Whatever is left out has the usual value, which is that of the twin's hands.

    Args:
        name: For reports.
        dofs: The DOFs that it can move.
        travel_rad: The lowest and the highest angle, by DOF. They lie either side of `ProsthesisState()`.
        top_speed_rad_s: The speed at a command of 1, by DOF.
        grip_force_n: The force at a full closing command, taken to be in proportion below it. 0 if it grips nothing.
        opening_m: The gap between thumb and fingers when it is fully open.
        grasps: Those of `hal.GRASPS` that it makes. It starts in the first.
        grasp_limits: By grasp, its force and its opening, where they are less than those above.

    Raises:
        InputError: A DOF is unknown, or a value is impossible.
    """

    name: str = "prosthesis"
    dofs: tuple[str, ...] = DOFS
    travel_rad: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    top_speed_rad_s: Mapping[str, float] = field(default_factory=dict, hash=False)
    grip_force_n: float = FULL_FORCE_N
    opening_m: float = FULL_APERTURE_M
    grasps: tuple[str, ...] = ()
    grasp_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        travel = {dof: tuple(ends) for dof, ends in self.travel_rad.items()}
        object.__setattr__(self, "dofs", tuple(self.dofs))
        object.__setattr__(self, "travel_rad", RANGES | travel)
        object.__setattr__(self, "top_speed_rad_s", TOP_SPEEDS | dict(self.top_speed_rad_s))
        object.__setattr__(self, "grasps", tuple(self.grasps))
        object.__setattr__(self, "grasp_limits", {name: tuple(each) for name, each in self.grasp_limits.items()})
        self._check()

    def in_grasp(self, grasp: str | None) -> Self:
        """The description with the force and the opening of one grasp.

        Args:
            grasp: Its name; None gives the description itself.

        Returns:
            That description.
        """
        if grasp is None or grasp not in self.grasp_limits:
            return self
        force_n, opening_m = self.grasp_limits[grasp]
        return replace(self, grip_force_n=force_n, opening_m=opening_m, grasp_limits={})

    def allowed_grasp(self, command: Command, state: ProsthesisState) -> str | None:
        """Apply the rule that a hand changes grasp only while it is open and holds nothing.

        Args:
            command: What is asked of the hand.
            state: Its readings.

        Returns:
            The command's grasp, if the hand is in it or may take it now; else None.
        """
        if command.grasp not in self.grasps:
            return None
        free = may_change(self.to_workspace("grip", state.grip), state.grip_force_n)
        return command.grasp if free or command.grasp == state.grasp else None

    def to_workspace(self, dof: str, angle: float) -> float:
        """Where an angle lies in the travel.

        Args:
            dof: One of `hal.DOFS`.
            angle: In radians.

        Returns:
            The share of the travel on its side of neutral, from -1 to 1.
        """
        return to_workspace(dof, angle, self.travel_rad)

    def from_workspace(self, dof: str, position: float) -> float:
        """The inverse of `to_workspace`.

        Args:
            dof: One of `hal.DOFS`.
            position: From -1 to 1.

        Returns:
            The angle in radians.
        """
        return from_workspace(dof, position, self.travel_rad)

    def travel_s(self, dof: str, side: float) -> float:
        """How quick a DOF is.

        Args:
            dof: One of `hal.DOFS`.
            side: 1 or -1.

        Returns:
            The time from neutral to the end of the travel on that side, at top speed.
        """
        way_rad = abs(self.from_workspace(dof, side) - NEUTRAL[dof])
        return way_rad / self.top_speed_rad_s[dof]

    def aperture_m(self, grip: float) -> float:
        """How far the hand is open.

        Args:
            grip: Its angle in radians.

        Returns:
            The gap between thumb and fingers.
        """
        return aperture_m(grip, self.travel_rad, self.opening_m)

    def _check(self) -> None:
        for dof in (*self.dofs, *self.travel_rad, *self.top_speed_rad_s):
            if dof not in DOFS:
                raise unknown(f"DOF of {self.name}", dof, DOFS)
        for dof, ends in self.travel_rad.items():
            if len(ends) != 2 or not -inf < ends[0] < NEUTRAL[dof] < ends[1] < inf:
                raise InputError(
                    f"{self.name} has a travel of {ends} in {dof}. "
                    f"Give its lowest and highest angle in radians, either side of {NEUTRAL[dof]:.3g}."
                )
        for dof, speed in self.top_speed_rad_s.items():
            if not 0 < speed < inf:
                raise InputError(f"{self.name} has a top speed of {speed} in {dof}. Give more than 0 rad/s.")
        if not (0 <= self.grip_force_n < inf and 0 <= self.opening_m < inf):
            raise InputError(
                f"{self.name} has a grip force of {self.grip_force_n} N and an opening of {self.opening_m} m. "
                "Give 0 or more of each."
            )
        for grasp, limits in self.grasp_limits.items():
            if len(limits) != 2 or not (0 < limits[0] <= self.grip_force_n and 0 < limits[1] <= self.opening_m):
                raise InputError(
                    f"{self.name} has the limits {limits} for {grasp}. "
                    "Give its force in N and its opening in m, above 0 and no greater than the hand's."
                )


USUAL = ProsthesisInfo()


def read_info(keys: Mapping[str, Any]) -> ProsthesisInfo:
    """A description from its fields, as JSON holds them. Any that a later release adds is passed over.

    Raises:
        ValueError: They describe no prosthesis.
    """
    try:
        known = {each.name: keys[each.name] for each in fields(ProsthesisInfo) if each.name in keys}
        return ProsthesisInfo(**known)
    except (TypeError, AttributeError) as error:
        raise ValueError(f"the prosthesis's description is damaged ({error})") from None
