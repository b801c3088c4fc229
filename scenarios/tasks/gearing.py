"""Slowing a prosthesis down to the speed that a task prescribes."""

from collections.abc import Iterable

from hal import Command, ProsthesisInfo, ProsthesisState
from hal.motion import NEUTRAL

SLOWEST_COMMAND = 0.05  # motors ignore less


class Gearing:
    """Scales commands so that a full one moves at a given speed, or at the top speed where that is lower.

    A command that has become too slow for its motor is sent as pulses.

    Args:
        prosthesis: Gives the top speeds.
        dofs: Those to gear.
        speed: In workspace units a second.

    Attributes:
        too_slow: Those of `dofs` that cannot reach the speed.
    """

    def __init__(self, prosthesis: ProsthesisInfo, dofs: Iterable[str], speed: float = 1.0) -> None:
        self.too_slow: list[str] = []
        self._gears: dict[str, list[float]] = {}  # for the negative side, and the positive
        for dof in dofs:
            gears = [round(speed * prosthesis.travel_s(dof, side), 9) for side in (-1, 1)]
            if max(gears) > 1:
                self.too_slow.append(dof)
            if min(gears) < 1:
                self._gears[dof] = [min(gear, 1.0) for gear in gears]
        self._owed = dict.fromkeys(self._gears, 0.0)

    def __call__(self, command: Command, state: ProsthesisState) -> Command:
        """The command to send in this one's place. The gear depends on the side of neutral that a DOF is on."""
        if not self._gears:
            return command
        speeds = {}
        for dof, (negative, positive) in self._gears.items():
            gear = negative if getattr(state, dof) < NEUTRAL[dof] else positive
            wanted = min(max(getattr(command, dof), -1.0), 1.0)
            speeds[dof] = self._pulsed(dof, gear * wanted)
        return command._replace(**speeds)

    def _pulsed(self, dof: str, speed: float) -> float:
        owed = self._owed[dof] + speed if speed else 0.0
        pulse = 0.0 if abs(owed) < SLOWEST_COMMAND else owed
        self._owed[dof] = owed - pulse
        return pulse
