"""One subject's muscles: what they do at the joints, and where they lie under the skin."""

import json
from dataclasses import dataclass
from functools import cache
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


@cache
def _myoarm() -> dict[str, Any]:
    return json.loads(asset("muscles.json").read_text(encoding="utf-8"))


@cache
def _territories() -> np.ndarray:
    lines = [line for line in asset("territories.csv").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=None)


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Arrays by muscle. The limb is a cylinder; lengths are in mm, and `along` counts distally from the elbow.

    Attributes:
        ranges: The limb's travel in radians, shape (5, 2); the sweeps cover it in even steps.
        moments: Nm at peak force in the reference pose, shape (muscles, 5).
        moment_sweeps: Their change along each DOF's sweep, shape (5, steps, muscles, 5).
        stretch_sweeps: The change in muscle length, shape (5, steps, muscles).
        bulk: What is left to make EMG, as its strength in N; 0 for a muscle lost with the limb.
        mobility: The share of a length change that moves the belly: stump muscles are anchored.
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

    @property
    def forearm(self) -> Array:
        """1 for a muscle of the forearm, 0 for one of the upper arm."""
        return np.array([float(name not in UPPER_ARM) for name in self.names])


def anatomy_of(subject: Subject) -> Anatomy:
    table, places = _myoarm(), _territories()
    rng = stream(subject.seed, "anatomy")
    count = len(places)
    size = subject.height_cm / REFERENCE_HEIGHT_CM
    girth = size * subject.strength**0.25
    strengths = np.exp(0.15 * rng.standard_normal(count))
    # The brain plans for the whole limb, so an amputee's phantom keeps every muscle's action.
    moments = np.array(table["moments_nm"])
    sweeps = [table["sweeps"][dof] for dof in DOFS]
    bulk = subject.strength * strengths * table["strength_n"]
    fibre, around, along, top, width, thickness = (
        places[key].astype(float) for key in ("fibre", "around", "along", "top", "width", "thickness")
    )
    if subject.amputation == "transhumeral":
        moved = ~np.isin(places["muscle"], UPPER_ARM)
        around, along = places["tmr_around"].astype(float), places["tmr_along"].astype(float)
        fibre[moved], top[moved] = REINNERVATED_FIBRE_MM, rng.uniform(0, 4, count)[moved]
        width[moved], thickness[moved] = REINNERVATED_PATCH_MM
    along = size * along + 5 * rng.standard_normal(count)
    fibre = size * fibre
    if subject.amputation == "transradial" and subject.stump_cm:
        left = np.clip((10 * subject.stump_cm - along) / fibre + 0.5, 0, 1)
        bulk = np.where(along < 10 * subject.stump_cm, bulk * left, 0)
        fibre = np.where(along > 0, fibre * (0.5 + 0.35 * left), fibre)
    return Anatomy(
        names=tuple(table["muscles"]),
        ranges=np.radians([sweep["range_deg"] for sweep in sweeps]),
        moments=moments * strengths[:, None],
        moment_sweeps=(np.array([sweep["moments_nm"] for sweep in sweeps]) - moments) * strengths[:, None],
        stretch_sweeps=size * np.array([sweep["stretch_mm"] for sweep in sweeps]),
        optimal_fibre=size * places["fibre"],
        bulk=bulk,
        fibre=fibre,
        around=np.radians(around + 3 * rng.standard_normal(count)),
        along=along,
        radius=girth * (MUSCLE_RADIUS_MM - top - thickness / 2),
        width=girth * width,
        thickness=girth * thickness,
        skin_radius=girth * MUSCLE_RADIUS_MM + subject.fat_mm,
        mobility=1.0 if subject.amputation == "none" else 0.5,
    )
