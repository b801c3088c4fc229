"""The Motion Test, as BioPatRec does it: one motion is prompted, and the decoder's decisions are counted."""

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from hal import DOFS, Command, Goal, InputError
from hal.directions import CLOSING, Direction, motion_name
from hal.motion import FRAME_S
from scenarios.scenario import Metrics, Stage, Trial
from scenarios.tasks.guided import STILL, motion_prompt
from scenarios.tasks.reach import mean_of, typical_time_s
from scenarios.tasks.script import Script

DECISION_FRAMES = 5
WINDOW_S = 0.2  # BioPatRec adds its window to both times
MOVING = 0.05  # a slower command is rest
EFFORT = 0.35  # of a simulated subject
REST_S = 1.5


class MotionTestSettings(BaseModel):
    """Set with `--set`.

    Attributes:
        repeats: How often each motion is prompted.
        decisions: So many right ones complete a motion. There is one every 50 ms.
        limit_s: For each.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    repeats: int = Field(default=3, ge=1, le=1000)
    decisions: int = Field(default=20, ge=1, le=1000)
    limit_s: float = Field(default=10, gt=0, le=600)


class Motion(NamedTuple):
    """A direction, and for closing perhaps a grasp."""

    direction: Direction
    grasp: str | None = None

    @property
    def name(self) -> str:
        return motion_name([self.direction], self.grasp)


class MotionTest(Script):
    """Prompts each direction of the decoder, and each of its grasps, in random order.

    Raises:
        InputError: The decoder is not operated by making the motions.
    """

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        if stage.scheme.kind in ("switched", "position"):
            raise InputError(
                f"The Motion Test counts decoded motions, and a decoder with the {stage.scheme.kind} scheme decodes "
                "none. Choose another decoder, or the scenario grasps or tac."
            )
        self._settings: MotionTestSettings = stage.parameters
        self._recorded = stage.twin.recorded if stage.twin and stage.settings["recorded"] else None
        self._motions = self._possible_motions()
        self._command = Command()

    def relay(self, command: Command) -> Command:
        self._command = command
        return command

    def play(self) -> Iterator[Goal]:
        for _ in range(self._settings.repeats):
            for index in self.stage.rng.permutation(len(self._motions)):
                yield from self.home(REST_S)
                yield from self._attempt(self._motions[index])

    def metrics(self) -> Metrics:
        trials = self.trials
        selected = [trial["selection_s"] for trial in trials if trial["selection_s"] is not None]
        return {
            "success_rate": mean_of(trials, "success"),
            "median_time_s": median(trial["time_s"] for trial in trials) if trials else None,
            "typical_time_s": typical_time_s(trials),
            "selection_s": median(selected) if selected else None,
            "right_decisions": mean_of(trials, "right_decisions"),
        }

    def _possible_motions(self) -> list[Motion]:
        scheme = self.stage.scheme
        directions = [(dof, side) for dof in scheme.dofs for side in (1, -1)]
        grasps: list[str | None] = [*scheme.grasps]
        if self._recorded:
            directions = [each for each in directions if each in self._recorded.directions]
            grasps = [grasp for grasp in grasps if grasp in self._recorded.grasps]
            if "grip" in self._recorded.closings:
                grasps.append(None)
        motions = [Motion(each) for each in directions if each != CLOSING]
        if CLOSING in directions:
            motions += [Motion(CLOSING, grasp) for grasp in grasps or [None]]
        if not motions:
            raise InputError("The subject has recorded none of the decoder's motions. Choose another of either.")
        return motions

    def _effort(self, motion: Motion) -> float:
        """A recorded person makes the middle one of their recorded efforts."""
        if not self._recorded:
            return EFFORT
        efforts = list(self._recorded.grasps.get(motion.grasp or "") or self._recorded.motions[motion.direction,])
        return efforts[len(efforts) // 2]

    def _attempt(self, motion: Motion) -> Iterator[Goal]:
        settings = self._settings
        dof, side = motion.direction
        effort = {dof: side * self._effort(motion)}
        goal = Goal(motion_prompt(dof, side, motion.grasp), effort=effort, trial=len(self.trials), grasp=motion.grasp)
        decisions: list[Motion | None] = []  # from the first that is not rest
        end_s = self.state.time_s + settings.limit_s - FRAME_S / 2
        while decisions.count(motion) < settings.decisions and self.state.time_s < end_s:
            for _ in range(DECISION_FRAMES):
                yield goal
            decision = _decision(self._command)
            if decisions or decision:
                decisions.append(decision)
        self.trials.append(self._score(motion, decisions))
        yield STILL

    def _score(self, motion: Motion, decisions: list[Motion | None]) -> Trial:
        step_s = DECISION_FRAMES * FRAME_S
        right = decisions.count(motion)
        success = right >= self._settings.decisions
        return {
            "trial": len(self.trials),
            "motion": motion.name,
            "success": success,
            "time_s": round((len(decisions) - 1) * step_s + WINDOW_S, 3) if success else self._settings.limit_s,
            "selection_s": round(decisions.index(motion) * step_s + WINDOW_S, 3) if right else None,
            "right_decisions": right / max(len(decisions), 1),
        }


def _decision(command: Command) -> Motion | None:
    """The motion of a command's fastest DOF; None at rest."""
    speed, dof = max(zip(command, DOFS, strict=True), key=lambda pair: abs(pair[0]))
    if abs(speed) < MOVING:
        return None
    direction = (dof, 1 if speed > 0 else -1)
    return Motion(direction, command.grasp if direction == CLOSING else None)
