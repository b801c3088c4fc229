"""How one person's contractions differ from another's, and from their own on another day."""

from typing import NamedTuple

import numpy as np

from hal.emg import Array
from hal.seeds import stream
from twin.person.anatomy import Anatomy
from twin.person.donning import day_change
from twin.person.recruitment import ELBOW, JOINTS, capacities
from twin.subject import Subject

HABIT_SD = 0.3  # of each muscle's log willingness
HABIT_DRIFT_SD = 0.45  # the same, from one day to a much later one
CURVE_SD = 0.25  # of each muscle's log exponent: some join early in a contraction, others late
COUPLING_SD = 0.11  # effort that leaks into the other DOFs, for good
ELBOW_LEAK = 0.25  # the elbow is strong, and held still by eye
UPPER_ARM_TENSION = 0.3  # relative to the forearm's
TONE_SD = 0.3  # of each muscle's log share of the tone
EXPERIENCE_H = 1.46  # in which half is lost of the faults that practice can mend
MENDABLE = 0.6  # of the leak, the co-contraction and the variability


class Habits(NamedTuple):
    """What stays the same from frame to frame.

    Attributes:
        willingness: How readily each muscle takes a share of a moment.
        curve: The exponent with which it follows the effort.
        tension_share: Its part in a co-contraction.
        tone_share: Its part in the resting tone.
        coupling: The effort that leaks into a DOF, from each direction of each other.
        capacity: The moments of full efforts, by DOF and direction.
        cocontraction: The tension that comes with a unit of effort.
        variability: Relative to a typical person's.
    """

    willingness: Array
    curve: Array
    tension_share: Array
    tone_share: Array
    coupling: Array
    capacity: Array
    cocontraction: float
    variability: float


def usual_habits(subject: Subject, anatomy: Anatomy) -> Habits:
    """Those of the day of calibration. With experience, motions become purer and steadier."""
    rng = stream(subject.seed, "habits")
    muscles = len(anatomy.names)
    willingness = rng.lognormal(sigma=HABIT_SD, size=muscles)
    tensed = np.maximum(anatomy.forearm, UPPER_ARM_TENSION)
    tension_share = tensed * rng.lognormal(sigma=HABIT_SD, size=muscles)

    coupling = rng.normal(scale=COUPLING_SD, size=(JOINTS, JOINTS, 2))
    coupling[np.diag_indices(JOINTS)] = 0
    coupling[ELBOW] *= ELBOW_LEAK
    roughness = 1 - MENDABLE * subject.experience_h / (subject.experience_h + EXPERIENCE_H)
    return Habits(
        willingness=willingness,
        curve=rng.lognormal(sigma=CURVE_SD, size=muscles),
        tension_share=tension_share,
        tone_share=rng.lognormal(sigma=TONE_SD, size=muscles),
        coupling=roughness * coupling,
        capacity=capacities(anatomy, willingness),
        cocontraction=roughness * subject.cocontraction,
        variability=roughness * subject.variability,
    )


def on_day(usual: Habits, subject_seed: int, seed: int, day: int) -> Habits:
    """The habits as they have drifted after so many days."""
    muscles = len(usual.willingness)
    drifts = day_change(subject_seed, seed, "habits", day, 2 * muscles)
    factors = np.exp(HABIT_DRIFT_SD * drifts)
    return usual._replace(
        willingness=usual.willingness * factors[:muscles],
        tone_share=usual.tone_share * factors[muscles:],
    )
