"""The functional tasks of Sartori 2018: turning a block, and handling an egg and a full bottle."""

from functools import partial
from math import cos, pi, sin

import mujoco

from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.practice import Rehearsal
from scenarios.objects.props import STEEL, add_free_body, add_shape, add_table
from scenarios.objects.task import ObjectTask
from scenarios.scenario import Scenario, Stage

TRIALS = 6
EGG_CRUSH_N = (27.0, 45.0)
BOTTLE_KG = 1.5

_TABLE_Z_M, _SHELF_Z_M = 0.95, 1.3

_BLOCK_HALF_M = (0.07, 0.0125, 0.025)
_ON_EDGE = Place((0.52, 0.0, _SHELF_Z_M + _BLOCK_HALF_M[2]))
_FLAT = Place((0.52, 0.0, _SHELF_Z_M + _BLOCK_HALF_M[1]), roll_deg=90)

_EGG_HALF_M = (0.022, 0.022, 0.0285)
_CUPS = (Place((0.52, -0.1, _TABLE_Z_M + 0.1)), Place((0.52, 0.1, _TABLE_Z_M + 0.1)))

_BOTTLE_RADIUS_M, _BOTTLE_GRIP_M = 0.043, 0.15
_COASTERS = (Place((0.52, -0.12, _TABLE_Z_M + _BOTTLE_GRIP_M)), Place((0.52, 0.12, _TABLE_Z_M + _BOTTLE_GRIP_M)))


def _there_and_back(places: tuple[Place, Place]) -> list[tuple[Place, Place]]:
    return [(places[trial % 2], places[1 - trial % 2]) for trial in range(TRIALS)]


def _add_block(spec: mujoco.MjSpec) -> None:
    # Its near end juts out over the shelf's edge, to leave room for the thumb when it lies flat.
    add_table(spec, (0.52 + 0.025 + 0.1, 0, _SHELF_Z_M), depth_m=0.2, width_m=0.4)
    add_shape(add_free_body(spec, "block", _ON_EDGE), "box", _BLOCK_HALF_M, pos=(0.05, 0, 0), density=500)


def _turn_block(stage: Stage) -> ObjectTask:
    block = Item("block", 2 * _BLOCK_HALF_M[1], (12.0, 50.0))
    places = _there_and_back((_ON_EDGE, _FLAT))
    return ObjectTask(stage, [Move(block, *ends, clearance_m=(0, 0, 0.06), attempts=3) for ends in places])


def _add_egg(spec: mujoco.MjSpec) -> None:
    add_table(spec, (0.55, 0, _TABLE_Z_M), width_m=0.45)
    for x, y, z in (cup.position_m for cup in _CUPS):
        part = partial(add_shape, spec.worldbody, colour=STEEL)
        part("cylinder", (0.025, 0.003), pos=(x, y, _TABLE_Z_M + 0.003))
        part("capsule", (0.004,), fromto=(x, y, _TABLE_Z_M, x, y, z - 0.04))
        for angle in (pi / 4, 3 * pi / 4, 5 * pi / 4, 7 * pi / 4):
            part(
                "capsule", (0.002,), fromto=(x, y, z - 0.04, x + 0.017 * cos(angle), y + 0.017 * sin(angle), z - 0.0217)
            )
    add_shape(add_free_body(spec, "egg", _CUPS[0]), "ellipsoid", _EGG_HALF_M, (0.93, 0.78, 0.62, 1), mass=0.06)


def _move_eggs(stage: Stage) -> ObjectTask:
    eggs = [Item("egg", 2 * _EGG_HALF_M[0], (6.0, 20.0), stage.rng.uniform(*EGG_CRUSH_N)) for _ in range(TRIALS)]
    moves = [Move(egg, *ends, turns_deg=(90,)) for egg, ends in zip(eggs, _there_and_back(_CUPS), strict=True)]
    return ObjectTask(stage, moves)


def _add_bottle(spec: mujoco.MjSpec) -> None:
    # Under this weight MuJoCo's soft friction would creep, and the grip would slacken by itself.
    spec.option.noslip_iterations = 2
    add_table(spec, (0.55, 0, _TABLE_Z_M))
    radius, base = _BOTTLE_RADIUS_M, -_BOTTLE_GRIP_M
    part = partial(add_shape, add_free_body(spec, "bottle", _COASTERS[0]), colour=(0.55, 0.78, 0.92, 1))
    # A capsule on a square foot: both have exact, cheap contacts, which a cylinder lacks.
    part("capsule", (radius,), fromto=(0, 0, base + radius + 0.005, 0, 0, base + 0.23), mass=BOTTLE_KG)
    part("box", (0.03, 0.03, 0.01), pos=(0, 0, base + 0.01), mass=0.0, group=3)
    trim = partial(part, contype=0, conaffinity=0, mass=0.0)
    trim("cylinder", (radius, 0.025), pos=(0, 0, base + 0.025))
    trim("cylinder", (radius + 0.0004, 0.03), pos=(0, 0, base + 0.19), colour=(0.95, 0.96, 0.97, 1))
    trim("cylinder", (0.014, 0.015), pos=(0, 0, base + 0.28))
    trim("cylinder", (0.016, 0.007), pos=(0, 0, base + 0.3), colour=(0.15, 0.35, 0.7, 1))


def _move_bottle(stage: Stage) -> ObjectTask:
    bottle = Item("bottle", 2 * _BOTTLE_RADIUS_M, (25.0, 60.0), depth_m=0.025)
    return ObjectTask(stage, [Move(bottle, *ends, turns_deg=(60,)) for ends in _there_and_back(_COASTERS)])


BLOCK_TURN = Scenario("block-turn", _turn_block, props=_add_block, practice=Rehearsal)
EGG = Scenario("egg", _move_eggs, props=_add_egg, practice=Rehearsal)
BOTTLE = Scenario("bottle", _move_bottle, props=_add_bottle, practice=Rehearsal)
