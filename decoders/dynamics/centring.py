"""Taking the drift out of a joint that swings to and fro."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from decoders.dynamics.calibration_data import travels
from decoders.learning.training import TrainingSet
from decoders.musculoskeletal.joints import Joint
from hal.emg import Array
from hal.kernels import kernel
from hal.motion import FRAME_S

SWING = 0.1  # of the measured travel: above the jitter of a relaxed limb
SLOWEST_SWING_S = 1.6  # from one side to the other
CENTRE_S = 0.75  # twice over, which lets a seventh of a 0.5 Hz swing through
FADE_S = 0.2
MOST_CHANGE = 0.05  # of a measured angle's variance

_SWINGS = np.dtype([(name, "f8") for name in ("rest", "least", "mean", "centre", "share", "side", "since_s", "swings")])


class Centring:
    """While a joint swings quickly through its rest, the slow part of its angle is taken for error and removed.

    How hard each muscle works for the same movement wanders over seconds, and that pulls the limb off centre. In a
    held pose, a one-sided movement or a slow one, it cannot be told from intent, and the angle is left as it is.

    `least_rad` is how far to either side a swing must go. DOFs that are not in it pass unchanged.
    """

    def __init__(self, joints: Mapping[str, Joint], least_rad: Mapping[str, float]) -> None:
        self._swings = np.zeros(len(joints), _SWINGS)
        self._swings["rest"] = [joint.rest_rad for joint in joints.values()]
        self._swings["least"] = [least_rad.get(dof, np.inf) for dof in joints]

    def advance(self, angles: Array) -> Array:
        """Continue through frames of angles, shape (frames, joints)."""
        centred = np.array(angles, np.float64, order="C")
        _centre(self._swings, centred)
        return centred


@kernel
def _centre(swings: NDArray[np.void], angles: Array) -> None:
    for frame in range(len(angles)):
        for column in range(len(swings)):
            joint = swings[column]
            away = angles[frame, column] - joint.rest
            joint.mean += FRAME_S / CENTRE_S * (away - joint.mean)
            joint.centre += FRAME_S / CENTRE_S * (joint.mean - joint.centre)
            joint.since_s += FRAME_S
            if abs(away) > joint.least and away * joint.side <= 0:
                joint.side, joint.since_s = np.sign(away), 0.0
                joint.swings += 1
            if joint.since_s > SLOWEST_SWING_S:
                joint.swings = 0
            joint.share += FRAME_S / FADE_S * ((joint.swings > 2) - joint.share)  # there and back, and away again
            angles[frame, column] -= joint.share * joint.centre


def centred_swings(joints: Mapping[str, Joint], training: TrainingSet) -> dict[str, float]:
    """`least_rad` for the DOFs whose measured angles swing quickly, and so evenly that centring hardly changes them."""
    least_rad = dict(zip(joints, (SWING * travels(training)).round(4).tolist(), strict=True))
    centred = training.fitted([Centring(joints, least_rad).advance(trial.targets) for trial in training.trials])
    changes = np.square(centred - training.targets).mean(axis=0) / training.targets.var(axis=0)
    return {dof: least_rad[dof] for dof, change in zip(joints, changes, strict=True) if 0 < change < MOST_CHANGE}
