"""What a person can change in the way that they make a motion: how much each group of muscles takes part.

A *pattern* is one log gain for each group. The user chooses them, and knows nothing of what they stand for.
"""

from math import exp, log, sqrt
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import subkernel
from twin.person.recruitment import JOINTS

GROUPS = {
    "radial flexors": ("FCR", "PL"),
    "ulnar flexor": ("FCU",),
    "radial extensors": ("ECRL", "ECRB"),
    "ulnar extensor": ("ECU",),
    "finger flexors": ("FDS", "FDP", "FPL"),
    "finger extensors": ("EDC", "EDM", "EIP", "EPL", "EPB", "APL"),
    "pronators": ("PT", "PQ"),
    "supinators": ("SUP", "BIC"),
}
"""By the starts of the muscles' names. The other muscles work the elbow, and stay as they are."""

MOST_LOG_GAIN = log(3)
FAINT_EFFORT = 0.03  # below this a pattern fades out, so that it leaves the work of holding the arm alone


def natural_patterns() -> Array:
    """Log gains of 0, by DOF, side (negative, then positive) and group."""
    return np.zeros((JOINTS, 2, len(GROUPS)))


class Shaping(NamedTuple):
    """What `shape` works with.

    Attributes:
        patterns: As `natural_patterns` has them. The user changes them in place.
        groups: Each muscle's group. The last number stands for none.
        log_gains: By group, those now in force.
        gains: Room for the same, as factors.
    """

    patterns: Array
    groups: NDArray[np.int64]
    log_gains: Array
    gains: Array

    @classmethod
    def of(cls, muscles: tuple[str, ...], patterns: Array) -> Self:
        groups = np.full(len(muscles), len(GROUPS))
        for number, starts in enumerate(GROUPS.values()):
            groups[[name.startswith(starts) for name in muscles]] = number
        return cls(patterns, groups, np.zeros(len(GROUPS)), np.ones(len(GROUPS) + 1))


@subkernel
def shape(shaping: Shaping, effort: Array, follow: float, excitation: Array) -> None:
    """Share a contraction out among the groups, as the patterns of the motions in `effort` ask.

    The sum of the squared excitations stays the same, so that no pattern gives strength for nothing. The gains go a
    share `follow` of the way to the patterns.
    """
    total = FAINT_EFFORT
    for dof in range(JOINTS):
        total += abs(effort[dof])
    for group in range(len(shaping.log_gains)):
        wanted = 0.0
        for dof in range(JOINTS):
            wanted += abs(effort[dof]) * shaping.patterns[dof, int(effort[dof] > 0), group]
        shaping.log_gains[group] += follow * (wanted / total - shaping.log_gains[group])
        shaping.gains[group] = exp(shaping.log_gains[group])

    ungrouped = len(shaping.log_gains)
    before = after = 1e-12
    for muscle in range(len(excitation)):
        if shaping.groups[muscle] != ungrouped:
            before += excitation[muscle] ** 2
            excitation[muscle] *= shaping.gains[shaping.groups[muscle]]
            after += excitation[muscle] ** 2
    scale = sqrt(before / after)
    for muscle in range(len(excitation)):
        if shaping.groups[muscle] != ungrouped:
            excitation[muscle] *= scale
