"""`calibrate --from`: the few seconds that update a decoder after its electrodes were put on again."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from decoders import Calibrated, Recipe
from decoders.donning.maxima import strongest
from decoders.learning.patterns import rest_of
from hal import InputError
from scenarios import Scenario, Setup
from scenarios.calibration.recording import Calibration
from scenarios.tasks.guided import Contraction, Guided

HOLD_S = 3.0
EFFORT = 0.5
PREFERRED = ("flexion", -1)  # the extensors lie together, so extension has the sharpest peak round the arm


def brief_calibration(
    decoder: Calibrated[Any], recipe: Recipe, setup: Setup, conditions: Mapping[str, Any] | None = None
) -> Calibration:
    """A rest and one contraction that the decoder was calibrated on, or all its maximal ones if it is scaled by them.

    Args:
        decoder: The one to update.
        recipe: That decoder's.
        setup: Who wears it.
        conditions: Those of the twin.

    Raises:
        InputError: If the decoder was calibrated on no single motion, or the subject is a recorded one.
    """
    steps = _maxima(decoder) or [_one_contraction(decoder)]
    task = partial(Guided, steps=steps)
    scenario = Scenario("update", task, calibration=task)
    calibration = Calibration(recipe, setup, scenario, conditions)
    if calibration.ready_made is not None:
        raise InputError("A recorded subject cannot be guided through an update. Give files of the new donning.")
    return calibration


def _maxima(decoder: Calibrated[Any]) -> list[Contraction]:
    if not decoder.scaled_by_maxima:
        return []
    patterns = strongest(decoder.fit.patterns).values()
    return [Contraction(dof, effort) for pattern in patterns for dof, effort in pattern.cue.items()]


def _one_contraction(decoder: Calibrated[Any]) -> Contraction:
    cues = [next(iter(pattern.cue.items())) for pattern in decoder.fit.patterns if len(pattern.cue) == 1]
    if rest_of(decoder.fit.patterns) is None:  # an older file keeps no patterns
        dofs = ("flexion",) if decoder.scheme.kind == "switched" else decoder.scheme.dofs
        cues += [(dof, side * EFFORT) for dof in dofs for side in (-1, 1)]
    if not cues:
        raise InputError("The decoder was calibrated on no single motion. Give a recording of a rest and a motion.")

    def unsuitability(cue: tuple[str, float]) -> tuple[bool, float]:
        dof, effort = cue
        return (dof, 1 if effort > 0 else -1) != PREFERRED, abs(abs(effort) - EFFORT)

    dof, effort = min(cues, key=unsuitability)
    return Contraction(dof, effort, seconds=HOLD_S)
