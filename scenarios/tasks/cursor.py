"""Centre-out targets for a cursor, as most published studies have them."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from math import cos, sin, tau
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator

from hal import Command, Goal, InputError
from hal.documents.settings import Dof, Settings
from hal.goal import Shape, is_inside
from scenarios.scenario import Stage
from scenarios.tasks.gearing import Gearing
from scenarios.tasks.reach import Reach, Target

PREFERRED = ("flexion", "pronation", "deviation", "elbow", "grip")
MOST_PLACES = 360


def _items(given: Any) -> Any:
    """A list may be text. A sweep parts its levels by commas, so a plus parts the items too."""
    if isinstance(given, str):
        return [item.strip() for item in re.split("[,+]", given) if item.strip()]
    return [given] if isinstance(given, int | float) else given


def _coordinates(given: Any) -> Any:
    return given.split(":") if isinstance(given, str) else _items(given)


def _as_text(items: Sequence[Any]) -> str:
    """As it is typed, which is how run files and sweeps keep a setting."""
    texts = [":".join(map(str, item)) if isinstance(item, tuple) else str(item) for item in items]
    return "+".join(texts)


_Listed = BeforeValidator(_items)
_Typed = PlainSerializer(_as_text)
_Distance = Annotated[float, Field(gt=0, le=1)]
_Place = Annotated[tuple[Annotated[float, Field(ge=-1, le=1)], ...], BeforeValidator(_coordinates)]


class CursorSettings(Settings):
    """What `--set` changes in `cursor`. The field runs from -1 to 1 in each DOF.

    Attributes:
        dofs: Those that are steered. By default, the first two of `PREFERRED` that can be.
        directions: How many there are, evenly round the plane of each pair of DOFs.
        distances: From the middle. Each direction has a target at each.
        layout: On a "ring" a distance is the radius; on a "square" it is the largest coordinate.
        places: Each target's coordinates, in the order of `dofs`. They replace the three settings above.
        shape: The targets'.
        radius: Half a target's width.
        gain: The speed at a full command, in the field's units a second.
        dwell_s: How long the cursor must stay in the target.
        limit_s: The time allowed for a trial, with its dwell.
        pause_s: The rest before each trial, while the cursor returns to the middle.
        repeats: How often each target is shown.
    """

    dofs: Annotated[tuple[Dof, ...], _Listed, _Typed] = ()
    directions: int = Field(default=8, ge=1, le=MOST_PLACES)
    distances: Annotated[tuple[_Distance, ...], Field(max_length=20), _Listed, _Typed] = (0.3, 0.6)
    layout: Literal["ring", "square"] = "ring"
    places: Annotated[tuple[_Place, ...], Field(max_length=MOST_PLACES), _Listed, _Typed] = ()
    shape: Shape = "round"
    radius: float = Field(default=0.1, ge=0.005, le=1)
    gain: float = Field(default=1, ge=0.01, le=20)
    dwell_s: float = Field(default=1, ge=0, le=30)
    limit_s: float = Field(default=20, ge=0.5, le=120)
    pause_s: float = Field(default=1, ge=0, le=60)
    repeats: int = Field(default=1, ge=1, le=100)

    @field_validator("dofs")
    @classmethod
    def _each_once(cls, dofs: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(dofs)) < len(dofs):
            raise ValueError("it should name each DOF once")
        return dofs

    def targets(self, dofs: Sequence[str]) -> list[Target]:
        """Each target once. Raises `InputError` if no trial could be done."""
        places = self.places or self._evenly_placed(len(dofs))
        if not places:
            raise InputError("There are no targets. Give some distances, or some places.")
        if any(len(place) != len(dofs) for place in places):
            raise InputError(
                f"Each of the places needs one coordinate for each of {', '.join(dofs)}. "
                "Write them as in places=0.5:0+-0.5:0.25, or choose others with --set dofs=."
            )
        targets: list[Target] = [dict(zip(dofs, place, strict=True)) for place in places]
        middle = [0.0] * len(dofs)
        for target in targets:
            if is_inside(Goal(target=target, tolerance=self.radius, shape=self.shape), middle):
                raise InputError("The cursor would start inside a target. Place it further out, or lower the radius.")
        if self.dwell_s >= self.limit_s:
            raise InputError("dwell_s must be shorter than limit_s, or no trial can succeed.")
        return targets

    def _evenly_placed(self, dimensions: int) -> list[tuple[float, ...]]:
        places = []
        for distance in self.distances:
            for direction in self._directions(dimensions):
                scale = distance if self.layout == "ring" else distance / max(map(abs, direction))
                # Rounding puts a target exactly on its axis, and adding 0 drops the sign of a zero.
                places.append(tuple(round(scale * part, 6) + 0.0 for part in direction))
        return list(dict.fromkeys(places))  # two planes share an axis

    def _directions(self, dimensions: int) -> Iterator[list[float]]:
        if dimensions == 1:
            yield from ([1.0], [-1.0])
        for first, second in combinations(range(dimensions), 2):
            for step in range(self.directions):
                angle = tau * step / self.directions
                direction = [0.0] * dimensions
                direction[first] = cos(angle)
                direction[second] = sin(angle)
                yield direction


class CentreOut(Reach):
    """From the middle, bring the cursor into each target and keep it there.

    Args:
        stage: The run's stage, whose `parameters` are `CursorSettings`.

    Raises:
        InputError: The prosthesis or the decoder lacks a DOF, or the settings allow no trial.
    """

    def __init__(self, stage: Stage) -> None:
        self.settings: CursorSettings = stage.parameters or CursorSettings()
        dofs = self.settings.dofs or _default_dofs(stage)
        _require("The subject never recorded", _subjects_dofs(stage), dofs)
        super().__init__(stage, self.settings.targets(dofs))
        _require("The decoder does not move", stage.scheme.dofs, dofs)
        self.dwell_s = self.settings.dwell_s
        self.limit_s = self.settings.limit_s
        # The twin's cursor takes any gain. Any other prosthesis can only be slowed.
        self._gearing = Gearing(stage.prosthesis_info, () if stage.cursor else dofs, self.settings.gain)
        if too_slow := self._gearing.too_slow:
            stage.note(
                f"The prosthesis is too slow in {' and '.join(too_slow)} for a gain of {self.settings.gain:g}, "
                "so its top speed is used. The twin's --hand cursor takes any gain."
            )

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame, through all repeats."""
        for _ in range(self.settings.repeats):
            yield from self.round()

    def round(self) -> Iterator[Goal]:
        """Each target once, shuffled."""
        settings = self.settings
        if cursor := self.stage.cursor:
            cursor.gain = settings.gain
        for index in self.stage.rng.permutation(len(self._targets)):
            yield from self.home(settings.pause_s)
            yield from self.attempt(self._targets[index], settings.radius, settings.shape)

    def relay(self, command: Command) -> Command:
        """Slow a hand down to the gain."""
        return self._gearing(command, self.state)


class CentreOutPractice(CentreOut):
    """The same trials, without end."""

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        while True:
            yield from self.round()


def plane_of(settings: Mapping[str, Any], movable: Collection[str]) -> tuple[str, str]:
    """The DOFs that a screen shows down and across, in a run with these settings: the task's, else the movable."""
    chosen = (settings.get("parameters") or {}).get("dofs")
    asked = _items(chosen) if isinstance(chosen, str) else ()
    ranked = sorted(PREFERRED, key=lambda dof: (dof not in asked, dof not in movable))
    down, across = sorted(ranked[:2], key=PREFERRED.index)
    return down, across


def _default_dofs(stage: Stage) -> list[str]:
    possible = set(stage.scheme.dofs) & set(stage.rig.prosthesis.dofs) & set(_subjects_dofs(stage))
    if not possible:
        raise InputError("The decoder and the subject move no DOF that this prosthesis has. Give --hand cursor.")
    return [dof for dof in PREFERRED if dof in possible][:2]


def _subjects_dofs(stage: Stage) -> Sequence[str]:
    if stage.directions is None:
        return PREFERRED
    recorded = {dof for dof, _ in stage.directions}
    return [dof for dof in PREFERRED if dof in recorded]


def _require(complaint: str, possible: Sequence[str], dofs: Sequence[str]) -> None:
    if missing := [dof for dof in dofs if dof not in possible]:
        raise InputError(f"{complaint} {' or '.join(missing)}. Give --set dofs= some of {', '.join(possible)}.")
