"""The Target Achievement Control test (Simon 2011), with the defaults of Teh and Hargrove 2020.

The test's limb turns as far and as fast in every DOF. Here the prosthesis stands for it: each DOF's travel from neutral
counts as 75 degrees, and the fast DOFs are geared down to the speed of the wrist.
"""

from collections.abc import Iterator
from statistics import median
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from hal import Command, Goal, InputError
from hal.documents.settings import Settings
from hal.emg import Array
from scenarios.scenario import Metrics, Stage, Trial
from scenarios.tasks import paths
from scenarios.tasks.gearing import Gearing
from scenarios.tasks.reach import Reach, Target, mean_of
from scenarios.tasks.script import is_fast

TRAVEL_DEG = 75.0
EASIEST = (0.5, 1.5)  # factors on the distance and the width
HARDEST = (1.0, 0.5)


class TacSettings(Settings):
    """What `--set` changes in `tac`.

    Attributes:
        distance_deg: From neutral to the target's middle.
        width_deg: The target's full width, in every DOF.
        dwell_s: How long the cursor must stay in the target.
        limit_s: The time allowed for a trial, with its dwell.
        repeats: How often each target is shown.
        difficulties: With more than 1, targets run from half the distance at 1.5 times the width to the full distance
            at half the width.
    """

    distance_deg: float = Field(default=52.5, ge=2, le=TRAVEL_DEG)
    width_deg: float = Field(default=16, ge=1, le=TRAVEL_DEG)
    dwell_s: float = Field(default=2, ge=0, le=30)
    limit_s: float = Field(default=20, ge=0.5, le=120)
    repeats: int = Field(default=1, ge=1, le=100)
    difficulties: int = Field(default=1, ge=1, le=10)

    @model_validator(mode="after")
    def _can_be_done(self) -> Self:
        if self.dwell_s >= self.limit_s:
            raise ValueError("dwell_s must be shorter than limit_s, or no trial can succeed")
        if any(width / 2 >= distance for distance, width in self.sizes_deg()):
            raise ValueError(
                "the cursor would start inside a target; give a larger distance_deg or a smaller width_deg"
            )
        return self

    def sizes_deg(self) -> list[tuple[float, float]]:
        """The distance and width of each difficulty."""
        if self.difficulties == 1:
            return [(self.distance_deg, self.width_deg)]
        factors = np.linspace(EASIEST, HARDEST, self.difficulties).tolist()
        return [(self.distance_deg * further, self.width_deg * wider) for further, wider in factors]


class FittsSettings(TacSettings):
    """`tac` with targets of four difficulties."""

    difficulties: int = Field(default=4, ge=1, le=10)


class Tac(Reach):
    """Move one DOF into a target and hold it there. Every DOF is live, so a stray movement must be undone.

    Args:
        stage: The run's stage, whose `parameters` are `TacSettings`.

    Raises:
        InputError: The decoder moves none of the prosthesis's DOFs.
    """

    def __init__(self, stage: Stage) -> None:
        self.settings: TacSettings = stage.parameters or TacSettings()
        dofs = [dof for dof in stage.scheme.dofs if dof in stage.rig.prosthesis.dofs]
        if not dofs:
            raise InputError("The decoder moves no DOF that this prosthesis has. Choose another decoder.")
        neutral = dict.fromkeys(dofs, 0.0)
        super().__init__(stage, [neutral | {dof: side} for dof in dofs for side in (1.0, -1.0)])
        self.dwell_s = self.settings.dwell_s
        self.limit_s = self.settings.limit_s
        prosthesis = stage.prosthesis_info
        self._gearing = Gearing(prosthesis, [dof for dof in prosthesis.dofs if is_fast(prosthesis, dof)])
        self._commanded_rest = True
        self._resting: list[bool] = []

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame, through all repeats."""
        for _ in range(self.settings.repeats):
            yield from self.round()

    def round(self) -> Iterator[Goal]:
        """Each direction once at each difficulty, shuffled."""
        trials = [(direction, size) for direction in self._targets for size in self.settings.sizes_deg()]
        for index in self.stage.rng.permutation(len(trials)):
            direction, (distance_deg, width_deg) = trials[index]
            yield from self.home()
            yield from self.trial(direction, distance_deg, width_deg)

    def trial(self, direction: Target, distance_deg: float, width_deg: float) -> Iterator[Goal]:
        """One attempt, in a direction given as 1, -1 or 0 by DOF."""
        target = {dof: side * distance_deg / TRAVEL_DEG for dof, side in direction.items()}
        self._resting = [self._commanded_rest]
        for goal in self.attempt(target, tolerance=width_deg / 2 / TRAVEL_DEG):
            yield goal
            self._resting.append(self._commanded_rest)

    def relay(self, command: Command) -> Command:
        """Gear the fast DOFs down."""
        self._commanded_rest = not any(command)
        return self._gearing(command, self.state)

    def metrics(self) -> Metrics:
        """Those of `Reach`, the two efficacies, and Fitts' law if there are several difficulties."""
        reached = [trial for trial in self.trials if trial["success"]]
        times_s = [trial["time_s"] for trial in reached]
        metrics = super().metrics() | {
            "completion_time_s": median(times_s) if times_s else None,
            "stopping_efficacy": mean_of(self.trials, "stopping_efficacy"),
            "movement_efficacy": mean_of(self.trials, "movement_efficacy"),
        }
        if self.settings.difficulties > 1:
            line = paths.fitts_line([trial["difficulty_bits"] for trial in reached], times_s)
            metrics["fitts_slope_s_bit"], metrics["fitts_r2"] = line or (None, None)
        return metrics

    def _score(self, goal: Goal, path: Array, success: bool, time_s: float) -> Trial:
        target = np.array(list(goal.target.values()))
        resting_inside = np.array(self._resting)[paths.inside(path, target, goal.tolerance)]
        return super()._score(goal, path, success, time_s) | {
            "difficulty_bits": paths.difficulty_bits(float(np.abs(target).max()), 2 * goal.tolerance),
            "stopping_efficacy": float(resting_inside.mean()) if len(resting_inside) else None,
            "movement_efficacy": paths.movement_efficacy(path, target),
        }


class TacPractice(Tac):
    """The same trials, without end."""

    def play(self) -> Iterator[Goal]:
        """Yield one goal a frame."""
        while True:
            yield from self.round()
