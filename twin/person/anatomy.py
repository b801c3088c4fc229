"""One subject's muscles: what they do at the joints, and where they lie under the skin."""

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from hal import DOFS
from hal.emg import Array
from hal.seeds import stream
from twin.assets import asset
from twin.subject import Subject

REFERENCE_HEIGHT_CM = 175
MUSCLE_RADIUS_MM = 39
REINNERVATED_PATCH_MM = (24, 12)  # width and thickness
REINNERVATED_FIBRE_MM = 90
UPPER_ARM = ("TRIlong", "TRIlat", "TRImed", "ANC", "BIClong", "BICshort", "BRA")
ELBOW_FLEXORS = ("BIClong", "BICshort", "BRA", "BRD")
LEAST_ELBOW_LEVER_M = 0.012  # MyoArm's flexors lose all leverage on a straight elbow, and could not hold an arm out
STRENGTH_SD = 0.15  # of each muscle's log strength
ALONG_SD_MM = 5.0
AROUND_SD_DEG = 3.0
LOOSENESS_SD = 0.4  # of its log, between muscles and between people
STUMP_MOBILITY = 0.5
STUMP_LOOSENESS = 0.85  # a socket holds a stump's muscles in place
SUBJECTS_KEPT = 32  # so that a sweep draws each body once


@cache
def _myoarm() -> dict[str, Any]:
    return json.loads(asset("muscles.json").read_text(encoding="utf-8"))


@cache
def _territories() -> np.ndarray:
    lines = asset("territories.csv").read_text(encoding="utf-8").splitlines()
    rows = [line for line in lines if not line.startswith("#")]
    return np.genfromtxt(rows, delimiter=",", names=True, dtype=None, encoding="utf-8")


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Arrays by muscle. The limb is a cylinder; lengths are in mm, and `along` counts distally from the elbow.

    Attributes:
        ranges: The limb's travel in radians, shape (5, 2); the sweeps cover it in even steps.
        moments: Nm at peak force in the reference pose, shape (muscles, 5).
        moment_sweeps: Their change along each DOF's sweep, shape (5, steps, muscles, 5).
        stretch_sweeps: The change in muscle length, shape (5, steps, muscles).
        bulk: What is left to make EMG, as its strength in N; 0 for a muscle lost with the limb.
        mobility: The share of a movement of wrist or fingers that reaches the bellies: stump muscles are anchored.
        looseness: How far gravity moves each belly, relative to the typical one.
        usual_gravity: `SocketState.gravity` in the reference pose, for which `around` and `along` hold.
    """

    names: tuple[str, ...]
    ranges: Array
    moments: Array
    moment_sweeps: Array
    stretch_sweeps: Array
    optimal_fibre: Array
    bulk: Array
    fibre: Array
    around: Array
    along: Array
    radius: Array
    width: Array
    thickness: Array
    skin_radius: float
    mobility: float
    looseness: Array
    usual_gravity: tuple[float, float, float]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                read_only(value)

    @property
    def forearm(self) -> Array:
        """1 for a muscle of the forearm, 0 for one of the upper arm."""
        return np.array([float(name not in UPPER_ARM) for name in self.names])


def read_only(array: np.ndarray) -> np.ndarray:
    """The same array, safe to share between twins."""
    array.flags.writeable = False
    return array


@lru_cache(SUBJECTS_KEPT)
def anatomy_of(subject: Subject) -> Anatomy:
    """Draw a subject's muscles around MyoArm's, and cut them to fit the amputation. Its twins share the result."""
    table, places = _myoarm(), _territories()
    rng = stream(subject.seed, "anatomy")
    count = len(places)
    intact = subject.amputation == "none"
    above_elbow = subject.amputation == "transhumeral"
    size = subject.height_cm / REFERENCE_HEIGHT_CM
    girth = size * subject.strength**0.25

    strengths = rng.lognormal(sigma=STRENGTH_SD, size=count)
    bellies = _reinnervated(places, rng) if above_elbow else places
    along = rng.normal(size * bellies["along"], ALONG_SD_MM)
    around_deg = rng.normal(bellies["around"], AROUND_SD_DEG)
    looseness = rng.lognormal(sigma=LOOSENESS_SD, size=count)
    looseness *= rng.lognormal(sigma=LOOSENESS_SD)

    bulk = subject.strength * strengths * table["strength_n"]
    fibre = size * bellies["fibre"]
    if subject.amputation == "transradial" and subject.stump_cm:
        bulk, fibre = _cut(bulk, fibre, along, stump_mm=10 * subject.stump_cm)

    # The brain plans for the whole limb, so an amputee's phantom keeps every muscle's action.
    moments = np.array(table["moments_nm"])
    sweeps = [table["sweeps"][dof] for dof in DOFS]
    stretch_sweeps = size * np.array([sweep["stretch_mm"] for sweep in sweeps])
    mobility = 1.0 if intact else STUMP_MOBILITY
    # An elbow that is still there stretches the muscles across it in full.
    lost = slice(None) if above_elbow else slice(DOFS.index("elbow"))
    stretch_sweeps[lost] *= mobility

    depth_mm = bellies["top"] + bellies["thickness"] / 2
    return Anatomy(
        names=tuple(table["muscles"]),
        ranges=np.radians([sweep["range_deg"] for sweep in sweeps]),
        moments=moments * strengths[:, None],
        moment_sweeps=(_moment_sweeps() - moments) * strengths[:, None],
        stretch_sweeps=stretch_sweeps,
        optimal_fibre=size * places["fibre"],
        bulk=bulk,
        fibre=fibre,
        around=np.radians(around_deg),
        along=along,
        radius=girth * (MUSCLE_RADIUS_MM - depth_mm),
        width=girth * bellies["width"],
        thickness=girth * bellies["thickness"],
        skin_radius=girth * MUSCLE_RADIUS_MM + subject.fat_mm,
        mobility=mobility,
        looseness=looseness if intact else STUMP_LOOSENESS * looseness,
        usual_gravity=(1.0, 0.0, 0.0) if above_elbow else (0.0, 0.0, -1.0),
    )


def _reinnervated(places: np.ndarray, rng: np.random.Generator) -> dict[str, Array]:
    """After targeted reinnervation, each lost muscle's nerve drives a patch of the upper arm."""
    lost = ~np.isin(places["muscle"], UPPER_ARM)
    width, thickness = REINNERVATED_PATCH_MM
    return {
        "around": places["tmr_around"],
        "along": places["tmr_along"],
        "fibre": np.where(lost, REINNERVATED_FIBRE_MM, places["fibre"]),
        "top": np.where(lost, rng.uniform(0, 4, len(places)), places["top"]),
        "width": np.where(lost, width, places["width"]),
        "thickness": np.where(lost, thickness, places["thickness"]),
    }


def _cut(bulk: Array, fibre: Array, along: Array, stump_mm: float) -> tuple[Array, Array]:
    """The bulk and the fibre length that an amputation below the elbow leaves."""
    left = np.clip((stump_mm - along) / fibre + 0.5, 0, 1)
    shortened = fibre * (0.5 + 0.35 * left)
    in_stump = along < stump_mm
    in_forearm = along > 0
    return np.where(in_stump, bulk * left, 0), np.where(in_forearm, shortened, fibre)


@cache
def _moment_sweeps() -> Array:
    """MyoArm's moments along each DOF's sweep, with leverage for the flexors of a straight elbow."""
    table = _myoarm()
    sweeps = np.array([table["sweeps"][dof]["moments_nm"] for dof in DOFS])
    flexors = np.isin(table["muscles"], ELBOW_FLEXORS)
    least_nm = LEAST_ELBOW_LEVER_M * np.array(table["strength_n"])[flexors]
    elbow = DOFS.index("elbow")
    elbow_sweep = sweeps[elbow, :, :, elbow]
    elbow_sweep[:, flexors] = np.maximum(elbow_sweep[:, flexors], least_nm)
    return sweeps
