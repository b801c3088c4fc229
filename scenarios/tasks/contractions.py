"""Held contractions, singly and in pairs, with rest between them: a session of labelled training data."""

from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from hal import DOFS, Command, Goal, InputError
from hal.errors import unknown
from hal.grasps import check_names, in_order
from scenarios.scenario import Stage
from scenarios.tasks.script import Script

Direction = tuple[str, int]

STILL = Goal(drive=Command())


class Session(BaseModel):
    """What is asked for.

    Attributes:
        motions: "single" is each direction of each DOF, and "combined" each pair of directions of different DOFs.
        dofs: By default the prosthesis's.
        grasps: Closing is done in each of these, in place of the plain one.
        efforts: Shares of maximal effort. Each motion is made at each.
        repetitions: How many times.
        hold_s: The length of a contraction.
        rest_s: The length of the rest before each, and after the last.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    motions: tuple[Literal["single", "combined"], ...] = Field(("single", "combined"), min_length=1)
    dofs: tuple[str, ...] = ()
    grasps: tuple[str, ...] = ()
    efforts: tuple[Annotated[float, Field(ge=0.05, le=1)], ...] = Field((0.2, 0.45), min_length=1, max_length=20)
    repetitions: int = Field(3, ge=1, le=1000)
    hold_s: float = Field(2.0, ge=1, le=60)
    rest_s: float = Field(1.5, ge=1, le=60)

    def cues(self, stage: Stage) -> list[dict[str, float]]:
        """Those of one repetition, in the directions that the subject has. Raises InputError if there are none.

        A grasp has its effort both under its name and under `grip`.
        """
        self._check_grasps(stage)
        for dof in self.dofs:
            if dof not in DOFS:
                raise unknown("DOF", dof, DOFS)
        dofs = dict.fromkeys(self.dofs or stage.rig.prosthesis.dofs)
        directions = [(dof, side) for dof in dofs for side in (1, -1)]
        directions = [direction for direction in directions if direction in (stage.directions or directions)]
        motions: list[tuple[Direction, ...]] = []
        if "single" in self.motions:
            motions += combinations(directions, 1)
        if "combined" in self.motions:
            motions += [(one, other) for one, other in combinations(directions, 2) if one[0] != other[0]]
        if not motions:
            raise InputError(
                f"{stage.settings['subject']} has no {' or '.join(self.motions)} motion in {', '.join(dofs)}. "
                "Choose more DOFs, or other motions."
            )
        cues = [{dof: side * effort for dof, side in motion} for motion in motions for effort in self.efforts]
        return [each for cue in cues for each in self._in_grasps(cue)]

    def _in_grasps(self, cue: dict[str, float]) -> list[dict[str, float]]:
        if cue.get("grip", 0) <= 0 or not self.grasps:
            return [cue]
        return [cue | {grasp: cue["grip"]} for grasp in in_order(self.grasps)]

    def _check_grasps(self, stage: Stage) -> None:
        check_names(self.grasps)
        recorded = stage.twin.recorded if stage.twin else None
        if recorded and (lacking := [grasp for grasp in self.grasps if grasp not in recorded.grasps]):
            raise InputError(f"The grasp {lacking[0]} was never recorded for {recorded.name}. Leave it out.")


class Contractions(Script):
    """Each repetition has every cue of the `Session` once, in a new random order. The prosthesis stays at neutral."""

    def __init__(self, stage: Stage, session: Session) -> None:
        super().__init__(stage)
        self._session = session
        self._cues = session.cues(stage)

    def play(self) -> Iterator[Goal]:
        session = self._session
        for _ in range(session.repetitions):
            for index in self.stage.rng.permutation(len(self._cues)):
                yield from self.hold(STILL, session.rest_s)
                cue = self._cues[index]
                effort = {dof: cue[dof] for dof in cue if dof in DOFS}
                goal = STILL._replace(prompt="Contract", effort=effort, grasp=next(iter(in_order(cue)), None))
                yield from self.hold(goal, session.hold_s)
        yield from self.hold(STILL, session.rest_s)
