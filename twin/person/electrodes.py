"""Where the electrodes sit on the skin."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hal.emg import Array, EmgInfo
from hal.errors import unknown
from hal.seeds import stream
from twin.person.anatomy import Anatomy
from twin.subject import Subject

LAYOUTS = ("targeted", "ring", "ring-6", "grid-1", "grid-2", "grid-3", "envelopes", "ring-envelopes")
ENVELOPES = {"envelopes": "targeted", "ring-envelopes": "ring"}  # envelope electrodes, in the places of these
RINGS = {"ring": 8, "ring-6": 6}
# Their centres in degrees: the flexor side first, then the extensor side; three grids close the ring.
GRIDS = {"grid-1": (110,), "grid-2": (110, 280), "grid-3": (90, 210, 330)}
TARGETS = {
    "BIC": ("BIClong", "BICshort"),
    "PT": ("PT",),
    "ECR": ("ECRL", "ECRB"),
    "ECU": ("ECU",),
    "EDC": ("EDC3", "EDC4"),
    "FCR": ("FCR",),
    "FCU": ("FCU",),
    "FDS": ("FDS4", "FDS3"),
}
FOREARM_LEVEL_MM = 75.0  # of a ring or a grid, below the elbow
RING_LEVEL_SD_MM = 5.0
PLACEMENT_SD_MM = 2.5
DONNING_SD_MM = 5.7  # of a ring or a grid that is put on again by eye
LANDMARK_DONNING_SD_MM = 4.0  # of electrodes whose places are found again from the muscles
OFF_END_PLATE = 0.22  # of the fibre length: about halfway to the tendon
GRID_SIDE = 8
GRID_PITCH_MM = 10


@dataclass(frozen=True, eq=False)
class Electrodes:
    """Channels on the limb's cylinder: `around` in radians, `along` in mm.

    A bipolar channel is the difference of two contacts `spacing_mm` apart along the limb; 0 means monopolar.
    """

    names: tuple[str, ...]
    around: Array
    along: Array
    spacing_mm: float
    donning_sd_mm: float
    envelopes: bool = False


def default_layout(subject: Subject) -> str:
    return "grid-3" if subject.amputation == "transhumeral" else "targeted"


def place(layout: str, subject: Subject, anatomy: Anatomy) -> Electrodes:
    """The eight pairs of Sartori 2018, an evenly spaced ring of pairs, or one to three 8 by 8 grids."""
    if layout not in LAYOUTS:
        raise unknown("electrode layout", layout, LAYOUTS)
    if layout in ENVELOPES:
        return replace(place(ENVELOPES[layout], subject, anatomy), envelopes=True)
    rng = stream(subject.seed, "electrodes", layout)
    if layout == "targeted":
        return _targeted(anatomy, rng)
    level_mm = FOREARM_LEVEL_MM
    if subject.amputation == "transhumeral":
        level_mm = float(np.median(anatomy.along[anatomy.bulk > 0]))
    if layout in RINGS:
        return _ring(RINGS[layout], level_mm, rng)
    return _grids(GRIDS[layout], level_mm, anatomy.skin_radius)


def _targeted(anatomy: Anatomy, rng: np.random.Generator) -> Electrodes:
    """A pair over each target muscle, as near as a hand can place it."""
    bellies = anatomy.along + OFF_END_PLATE * anatomy.fibre
    around, along = [], []
    for muscles in TARGETS.values():
        group = [anatomy.names.index(muscle) for muscle in muscles]
        around.append(anatomy.around[group].mean())
        along.append(bellies[group].mean())
    miss_around_mm, miss_along_mm = rng.normal(scale=PLACEMENT_SD_MM, size=(2, len(TARGETS)))
    return Electrodes(
        names=tuple(TARGETS),
        around=np.array(around) + miss_around_mm / anatomy.skin_radius,
        along=np.array(along) + miss_along_mm,
        spacing_mm=10,
        donning_sd_mm=LANDMARK_DONNING_SD_MM,
    )


def _ring(count: int, level_mm: float, rng: np.random.Generator) -> Electrodes:
    places = np.arange(count) + rng.uniform(-0.5, 0.5)
    return Electrodes(
        names=tuple(f"emg{number + 1}" for number in range(count)),
        around=places * 2 * np.pi / count,
        along=np.full(count, rng.normal(level_mm, RING_LEVEL_SD_MM)),
        spacing_mm=15,
        donning_sd_mm=DONNING_SD_MM,
    )


def _grids(centres_deg: tuple[int, ...], level_mm: float, skin_radius: float) -> Electrodes:
    count = len(centres_deg)
    closing_rad = 2 * np.pi / (GRID_SIDE * count)  # on a thin limb, the columns close up so that the grids fit
    pitch_rad = min(GRID_PITCH_MM / skin_radius, closing_rad)
    places = list(np.ndindex(count, GRID_SIDE, GRID_SIDE))
    grid, row, column = np.transpose(places)
    middle = (GRID_SIDE - 1) / 2
    return Electrodes(
        names=tuple(f"G{g + 1}r{r + 1}c{c + 1}" for g, r, c in places),
        around=np.radians(centres_deg)[grid] + (column - middle) * pitch_rad,
        along=level_mm + (row - middle) * GRID_PITCH_MM,
        spacing_mm=0,
        donning_sd_mm=DONNING_SD_MM,
    )


def layout_of(info: EmgInfo) -> str:
    """The layout that gives a stream like this one: what the twin must wear for a decoder calibrated on it."""
    if info.envelopes:
        return "ring-envelopes" if info.names[0] == "emg1" else "envelopes"
    grids = [re.fullmatch(r"G([123])r\dc\d", name) for name in info.names]
    if all(grids):
        # A selection of channels does not tell how many grids there were; the usual three are assumed.
        return "grid-3" if len(grids) % GRID_SIDE**2 else f"grid-{max(grid[1] for grid in grids if grid)}"
    if info.names[0] == "emg1":
        return "ring-6" if len(info.names) == RINGS["ring-6"] else "ring"
    return "targeted"
