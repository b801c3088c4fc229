"""Who is simulated: the named subjects, random ones, and subject files."""

import re
from math import exp
from pathlib import Path
from statistics import NormalDist
from typing import Literal, Self

from pydantic import Field, model_validator

from hal.documents.settings import Settings
from hal.documents.toml import read_toml
from hal.errors import InputError, unknown
from hal.seeds import stream
from twin.assets import asset

NAMES = ("il1", "il2", "il3", "tr1", "tmr1")
FORMAT_VERSION = 1
MAX_FILE_BYTES = 65_536
SKILL_SD = 0.55  # of its logarithm, between people
SKILLS = (0.25, 4.0)
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Subject(Settings):
    """A person. `seed` draws all that is not stated: each muscle's strength and place, motor units, habits.

    Attributes:
        stump_cm: Length left below the elbow (transradial) or the shoulder (transhumeral).
        fat_mm: Skin and fat over the muscles.
        strength: Muscle bulk, relative to MyoArm.
        cocontraction: Excitation of every forearm muscle, as a share of the effort.
        variability: How much one attempt differs from the next, relative to the typical person.
        visual_delay_ms: From a change on the screen until the user can act on it.
        skill: How well the user aims, relaxes and learns, relative to the typical person.
        experience_h: Hours of earlier practice with myoelectric control, though not with this decoder. It makes
            the user less clumsy, and the motions purer and steadier, in calibration too.
    """

    version: Literal[1] = 1
    name: str = Field(default="subject", max_length=100)
    amputation: Literal["none", "transradial", "transhumeral"] = "none"
    height_cm: float = Field(default=175, ge=120, le=220)
    stump_cm: float | None = Field(default=None, ge=10, le=32)
    fat_mm: float = Field(default=3.5, ge=1, le=20)
    strength: float = Field(default=1, ge=0.2, le=2)
    cocontraction: float = Field(default=0.12, ge=0, le=0.6)
    variability: float = Field(default=1, ge=0, le=3)
    visual_delay_ms: float = Field(default=160, ge=50, le=500)
    seed: int = Field(default=0, ge=0)
    skill: float = Field(default=1, ge=SKILLS[0], le=SKILLS[1])
    experience_h: float = Field(default=0, ge=0, le=100)

    @model_validator(mode="after")
    def _stump_goes_with_amputation(self) -> Self:
        if (self.amputation == "none") != (self.stump_cm is None):
            raise ValueError("give stump_cm for an amputee, and only for an amputee")
        return self


def find_subject(name: str) -> Subject:
    """Look a simulated subject up.

    Args:
        name: One of `NAMES`, `random-N`, or a TOML file.

    Returns:
        The subject.

    Raises:
        InputError: The name is unknown, or the file cannot be used.
    """
    if name in NAMES:
        return _read(asset(f"subjects/{name}.toml"))
    if match := re.fullmatch(r"random-(\d{1,9})", name):
        return _draw(int(match[1]))
    if name.lower().endswith(".toml") or Path(name).is_file():
        return _read(Path(name))
    raise unknown("subject", name, [*NAMES, "random-N", "a TOML file", "a recorded subject (.h5)"])


def _draw(number: int) -> Subject:
    """Half of the population are transradial amputees."""
    rng = stream(number, "subject")
    amputee = number % 2 == 1
    return Subject(
        name=f"random-{number}",
        amputation="transradial" if amputee else "none",
        height_cm=rng.uniform(158, 190),
        stump_cm=rng.uniform(13, 20) if amputee else None,
        fat_mm=rng.uniform(2, 7),
        strength=rng.uniform(0.5, 0.8) if amputee else rng.uniform(0.75, 1.2),
        cocontraction=rng.uniform(0.14, 0.24) if amputee else rng.uniform(0.08, 0.16),
        variability=rng.uniform(0.8, 1.25),
        visual_delay_ms=rng.uniform(117, 200),
        seed=1000 + number,
        skill=_skill(number // 2),
    )


def _skill(number: int) -> float:
    """Log-normal. Steps of the golden ratio spread any few consecutive subjects over the whole population."""
    centile = (0.5 + number * GOLDEN_RATIO) % 1
    return exp(SKILL_SD * NormalDist().inv_cdf(min(max(centile, 0.02), 0.98)))


def _read(path: Path) -> Subject:
    table = read_toml(path, "subject file", FORMAT_VERSION, MAX_FILE_BYTES)
    if not table.keys() - {"name"}:
        raise InputError(
            f'{path} says nothing about the person. State at least one setting, such as amputation = "none"; '
            f"or choose a subject by name: {', '.join(NAMES)} or random-N."
        )
    return Subject.parse({"name": path.stem[:100], **table}, f"subject file {path}")
