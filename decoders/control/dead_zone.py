"""The dead zone, which keeps the noise of a resting arm from moving the prosthesis."""

import numpy as np
from numpy.typing import ArrayLike

from hal.emg import Array
from hal.kernels import kernel

REST_QUANTILE = 0.95  # higher ones would catch the tails of contractions
REST_MARGIN = 1.25
WIDEST = 0.25
USUAL_ZONE = 0.08  # a fainter contraction is often taken for another, and the wearer cannot tell what went wrong


class DeadZone:
    """Zero up to the zone, unchanged from twice the zone, and a line between: no jump, and no loss of speed.

    Args:
        zones: By DOF, the negative and the positive command that count as rest, both as sizes: shape (dofs, 2).
    """

    def __init__(self, zones: ArrayLike) -> None:
        self.zones = np.array(zones, np.float64).reshape(-1, 2)

    def __call__(self, commands: Array) -> Array:
        """Apply it.

        Args:
            commands: Shape (frames, dofs).

        Returns:
            New commands of the same shape.

        Raises:
            ValueError: If they are for another number of DOFs.
        """
        return past_dead_zones(self.zones, commands)


def fit_dead_zones(resting: Array, least: float = 0.05, margin: float = REST_MARGIN) -> Array:
    """Zones that cover what a decoder commanded while the participant rested.

    Args:
        resting: Those commands, shape (frames, dofs). There may be no frames.
        least: The narrowest zone.
        margin: A zone is this many times the 95th centile of the commands in its direction, up to 0.25.

    Returns:
        Shape (dofs, 2), for `DeadZone`.
    """
    if not len(resting):
        return np.full((resting.shape[1], 2), least)
    noise = np.quantile([-resting, resting], REST_QUANTILE, axis=1).T
    return np.maximum((margin * noise).clip(max=WIDEST), least)


@kernel
def past_dead_zone(command: float, zone: float) -> float:
    """One command, through the zone of its direction."""
    size = min(2.0 * (abs(command) - zone), abs(command))
    return 0.0 if size <= 0.0 else np.sign(command) * size


@kernel
def past_dead_zones(zones: Array, commands: Array) -> Array:
    """A `DeadZone`'s outputs, for use in a kernel."""
    if commands.shape[1] != len(zones):
        raise ValueError("there must be a dead zone for each DOF")
    out = np.empty(commands.shape)
    for frame, dof in np.ndindex(out.shape):
        command = commands[frame, dof]
        out[frame, dof] = past_dead_zone(command, zones[dof, int(command > 0)])
    return out
