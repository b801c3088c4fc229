"""What `ridge` and `ann` share: from a prediction of cues, moments or angles to commands."""

from typing import Self, TypeVar

import numpy as np
from pydantic import PositiveFloat, model_validator

from decoders.control.dead_zone import fit_dead_zones, past_dead_zones
from decoders.control.grasp_choice import grasps_in
from decoders.control.position import Servo
from decoders.learning.training import Target, TrainingSet
from decoders.rivals.common import Dofs, Rival, RivalParameters, Share
from decoders.saved import Strict
from decoders.signal.frames import Indices
from hal import Scheme
from hal.emg import Array
from hal.kernels import MATRIX, BoundKernel, kernel

KINDS: tuple[Target, ...] = ("cue", "moment", "angle")


class Output(Strict):
    """The meaning of a regression's outputs.

    Attributes:
        full_speed: By DOF, the cue or moment that gives a command of 1.
        dead_zones: By DOF, the negative and the positive command that count as rest, both as sizes.
    """

    target: Target
    dofs: Dofs
    full_speed: list[PositiveFloat]
    dead_zones: list[tuple[Share, Share]]

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if not len(self.dofs) == len(set(self.dofs)) == len(self.full_speed) == len(self.dead_zones):
            raise ValueError("each DOF needs one full speed and one dead zone")
        return self

    @classmethod
    def of(cls, training: TrainingSet, predicted: Array, least_dead_zone: float) -> "Output":
        """Dead zones that cover what was predicted while the participant rested."""
        targets = training.targets
        peaks = np.abs(targets).max(axis=0).clip(1e-9) if training.target == "moment" else np.ones(targets.shape[1])
        resting = (predicted / peaks)[(np.abs(targets) < 0.02 * peaks).all(axis=1)]
        fields = {"target": training.target, "dofs": training.dofs, "full_speed": peaks.tolist()}
        return cls.model_validate(fields | {"dead_zones": fit_dead_zones(resting, least_dead_zone).tolist()})


class RegressionParameters(RivalParameters):
    output: Output


P = TypeVar("P", bound=RegressionParameters)


class Regression(Rival[P]):
    """Cues and moments set the speed of every DOF at once; angles are followed by position control.

    A subclass's `_start` sets `_predict`, a kernel from samples and ends to the targets.
    """

    _predict: BoundKernel

    @property
    def scheme(self) -> Scheme:
        output = self.parameters.output
        grasps = grasps_in(self.parameters.grasps)
        return Scheme("position" if output.target == "angle" else "simultaneous", output.dofs, grasps)

    @property
    def columns(self) -> tuple[str, ...]:
        output = self.parameters.output
        kinds = ("command",) if output.target == "cue" else ("command", output.target)
        return tuple(f"{kind}_{dof}" for kind in kinds for dof in output.dofs)

    def _start(self) -> None:
        super()._start()
        output = self.parameters.output
        self.__servo = Servo(output.dofs)
        self.__speeds = BoundKernel(_speeds, (np.array(output.full_speed), np.array(output.dead_zones)), (MATRIX,))

    def _advance(self, samples: Array, ends: Indices, poses: Array) -> Array:
        predicted = self._predict(samples, ends)
        target = self.parameters.output.target
        commands = self.__servo.commands(predicted, poses) if target == "angle" else self.__speeds(predicted)
        commands = self._lock.advance(commands, poses)
        return commands if target == "cue" else np.hstack([commands, predicted])


@kernel
def _speeds(full_speed: Array, dead_zones: Array, predicted: Array) -> Array:
    return past_dead_zones(dead_zones, predicted / full_speed)
