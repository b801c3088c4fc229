"""How a grasp differs from a plain closing of the hand: which finger and thumb muscles work more, and which less."""

import numpy as np

from hal import GRASPS
from hal.emg import Array
from hal.seeds import stream
from twin.person.anatomy import Anatomy
from twin.subject import Subject

ROLES = {
    "power": {"FDS": 0.2, "FDP": 0.2, "FPL": 0.3, "ECRB": 0.2},
    "lateral": {"FPL": 1.0, "EPL": 0.4, "FDS": -0.4, "FDP": -0.3},
    "tripod": {
        "FDS2": 0.5,
        "FDS3": 0.5,
        "FDP4": -0.5,
        "FDP5": -0.5,
        "FDS4": -0.5,
        "FDS5": -0.5,
        "FPL": 0.5,
        "APL": 0.4,
    },
    "pinch": {"FDS": -1.0, "FDP": -1.0, "FDS2": 0.6, "FDP2": 0.6, "FPL": 0.6, "APL": 0.4, "EDC": 0.25, "EDC2": 0.0},
    "point": {"FDS2": -1.0, "FDP2": -1.0, "EIP": 0.8, "EDC2": 0.6},
}
"""Excitation for a unit of effort, by the starts of the muscles' names, where a later one wins.

The numbers 2 to 5 are the index to the little finger. A digit that presses has its flexors work harder, and one that
keeps out of the way has its extensors work.
"""
MANNER_SD = 0.22  # each person's own way with each grasp, in every forearm muscle, in the same unit as a role


def departure(grasp: str | None, subject: Subject, anatomy: Anatomy) -> Array:
    """What a grasp adds to each muscle's excitation, for a unit of closing effort.

    The brain plans for the whole hand. A stump shows less of that, since it lacks the muscles near the wrist.
    """
    roles = np.zeros(len(anatomy.names))
    if grasp not in GRASPS:
        return roles
    for start, role in ROLES[grasp].items():
        roles[[name.startswith(start) for name in anatomy.names]] = role
    manner = stream(subject.seed, "grasp", grasp).normal(scale=MANNER_SD, size=len(roles))
    return roles + manner * anatomy.forearm
