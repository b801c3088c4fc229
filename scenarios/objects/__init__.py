"""Tasks with objects, and the pieces for writing another. See docs/prosthesis.md."""

from scenarios.objects.blocks import BOX_AND_BLOCKS
from scenarios.objects.clothespins import CLOTHESPIN, SENSORISED
from scenarios.objects.functional import BLOCK_TURN, BOTTLE, EGG
from scenarios.objects.grasping import GRASPS
from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.props import add_free_body, add_shape, add_table
from scenarios.objects.task import ObjectTask
from scenarios.objects.three_pins import CLINICAL
from scenarios.objects.wearer import Steps, Wearer
from scenarios.scenario import Scenario

SCENARIOS: dict[str, Scenario] = {
    scenario.name: scenario
    for scenario in (CLOTHESPIN, SENSORISED, CLINICAL, BOX_AND_BLOCKS, BLOCK_TURN, EGG, BOTTLE, GRASPS)
}

__all__ = [
    "SCENARIOS",
    "Item",
    "Move",
    "ObjectTask",
    "Place",
    "Steps",
    "Wearer",
    "add_free_body",
    "add_shape",
    "add_table",
]
