"""Which movements a decoder is calibrated on."""

from collections.abc import Callable
from dataclasses import replace

from decoders import Recipe
from decoders.catalogue.grasps import ALL
from hal.motion import in_order
from scenarios.scenario import Scenario, Stage, Task
from scenarios.setup.choices import Setup
from scenarios.setup.hand import with_hand
from scenarios.tasks.bilateral import ContractionsAndCycles, MaximaAndWaves, Ramps, Waves
from scenarios.tasks.guided import Guided
from scenarios.tasks.mirror import Mirror, unsuited

Protocol = Callable[[Stage], Task]

PROTOCOLS: dict[str, Protocol] = {
    "guided": Guided,
    "waves": Waves,
    "maxima-and-waves": MaximaAndWaves,
    "contractions-and-cycles": ContractionsAndCycles,
    "ramps": Ramps,
}
MIRRORED = (Waves, MaximaAndWaves, Ramps)


def protocol_for(recipe: Recipe, scenario: Scenario | None) -> Protocol:
    """The scenario's own protocol, or else the one that the decoder needs."""
    if scenario and scenario.calibration:
        return scenario.calibration
    needs = recipe.needs
    if scenario and scenario.task is Mirror:
        if needs.estimates == "nothing":
            raise unsuited(recipe.name)
        if needs.estimates == "angles" and needs.protocol == "guided":
            return Waves
    return PROTOCOLS[needs.protocol]


def calibrating(setup: Setup, recipe: Recipe, scenario: Scenario | None) -> Setup:
    """The setup during a calibration: with the decoder's electrodes, the task's hand and no practice."""
    worn = with_hand(setup.suited_to(recipe), scenario, {}, recipe)
    if worn.dofs:  # a cursor's, which are those that the protocol cues
        cued = {*worn.dofs, *recipe.operated_by}
        worn = replace(worn, dofs=in_order(cued))
    return replace(worn, practice_s=0.0, trials=None, grasps=grasps_for(recipe, scenario) or setup.grasps)


def grasps_for(recipe: Recipe, scenario: Scenario | None) -> tuple[str, ...]:
    """Those that the decoder's option asks for; or else all, if the task needs grasps."""
    return recipe.grasps or (ALL if scenario and scenario.grasps else ())


def calibration_key(recipe: Recipe, setup: Setup, scenario: Scenario | None) -> str:
    """Equal keys mean that a `Calibration` gives the same recordings on the twin."""
    protocol = protocol_for(recipe, scenario)
    name = getattr(protocol, "__qualname__", protocol)
    return repr((calibrating(setup, recipe, scenario), name))
