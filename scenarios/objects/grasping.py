"""`grasps`: a card, a bottle and a small cube, each of which needs its own grasp."""

from functools import partial
from itertools import product

import mujoco

from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.practice import Rehearsal
from scenarios.objects.props import STEEL, add_free_body, add_shape, add_table
from scenarios.objects.task import ObjectTask
from scenarios.scenario import Scenario, Stage

_X_M, _TABLE_Z_M = 0.52, 0.9
_GRIP_Z_M = _TABLE_Z_M + 0.14

# The card is too wide for any hand to span, and juts out from its shelf.
_CARD_HALF_M, _CARD_INSET_M, _SHELF_EDGE_M = (0.07, 0.07, 0.002), 0.015, 0.04
_BOTTLE_RADIUS_M, _BOTTLE_KG = 0.0375, 0.75
_CUBE_HALF_M = 0.011

CARD = Item("card", 2 * _CARD_HALF_M[2], (6.0, 30.0), grasps=("lateral",))
BOTTLE = Item("bottle", 2 * _BOTTLE_RADIUS_M, (15.0, 50.0), grasps=("power", "tripod"))
CUBE = Item("cube", 2 * _CUBE_HALF_M, (4.0, 22.0), grasps=("pinch", "tripod"))
_PLACES_Y_M = {CARD: (-0.5, -0.33), BOTTLE: (-0.1, 0.06), CUBE: (0.28, 0.44)}


def _places(item: Item) -> list[Place]:
    return [Place((_X_M, y_m, _GRIP_Z_M)) for y_m in _PLACES_Y_M[item]]


def _add_items(spec: mujoco.MjSpec) -> None:
    spec.option.noslip_iterations = 2  # as for the large bottle
    add_table(spec, (_X_M + 0.05, -0.03, _TABLE_Z_M), width_m=1.15)
    card, bottle, cube = (add_free_body(spec, item.name, _places(item)[0]) for item in _PLACES_Y_M)

    shelf_m = (_X_M + _SHELF_EDGE_M + 0.06, sum(_PLACES_Y_M[CARD]) / 2, _GRIP_Z_M - _CARD_HALF_M[2])
    add_table(spec, shelf_m, depth_m=0.12, width_m=0.34)
    add_shape(card, "box", _CARD_HALF_M, (0.2, 0.45, 0.8, 1), pos=(_CARD_HALF_M[0] - _CARD_INSET_M, 0, 0), mass=0.02)

    radius, base = _BOTTLE_RADIUS_M, _TABLE_Z_M - _GRIP_Z_M
    part = partial(add_shape, bottle, colour=(0.55, 0.78, 0.92, 1))
    part("capsule", (radius,), fromto=(0, 0, base + radius + 0.005, 0, 0, base + 0.19), mass=_BOTTLE_KG)
    part("box", (0.028, 0.028, 0.01), pos=(0, 0, base + 0.01), mass=0.0)
    part("cylinder", (0.014, 0.015), pos=(0, 0, base + 0.235), contype=0, conaffinity=0, mass=0.0)

    add_shape(cube, "box", (_CUBE_HALF_M,) * 3, (0.85, 0.25, 0.2, 1), mass=0.01)
    for y_m in _PLACES_Y_M[CUBE]:
        top_m = _GRIP_Z_M - _CUBE_HALF_M
        stand = partial(add_shape, spec.worldbody, colour=STEEL)
        stand("box", (0.01, 0.009, 0.001), pos=(_X_M, y_m, top_m - 0.001))
        stand("capsule", (0.002,), fromto=(_X_M, y_m, top_m - 0.004, _X_M + 0.1, y_m, top_m - 0.03))
        stand("capsule", (0.003,), fromto=(_X_M + 0.1, y_m, top_m - 0.03, _X_M + 0.1, y_m, _TABLE_Z_M))


def moves() -> list[Move]:
    """Each item goes to its other place, and then each comes back. So most trials start in another grasp."""
    found = []
    for step, item in product((1, -1), _PLACES_Y_M):
        start, end = _places(item)[::step]
        found.append(Move(item, start, end, clearance_m=(0, 0, 0.06), attempts=3))
    return found


class Grasping(ObjectTask):
    """A decoder that lacks an item's grasp may try it in another."""

    needed_dofs = ("grip",)

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, moves())
        for item in _PLACES_Y_M:
            if not set(item.grasps) & set(stage.scheme.grasps):
                stage.note(
                    f"The {item.name} needs the grasp {' or '.join(item.grasps)}, which the decoder cannot choose."
                )


GRASPS = Scenario("grasps", Grasping, props=_add_items, practice=Rehearsal, grasps=True)
