"""The clothespin tests of Sartori 2018: pins of four stiffnesses go from a horizontal bar to a vertical one."""

from collections.abc import Sequence
from functools import partial
from math import degrees, inf

import mujoco

from hal.prosthesis import FULL_FORCE_N
from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.practice import Rehearsal
from scenarios.objects.props import STEEL, Colour, add_free_body, add_shape, add_table
from scenarios.objects.task import ObjectTask
from scenarios.scenario import Scenario

WINDOWS_PERCENT = {"yellow": (7, 15), "red": (13, 23), "green": (23, 32), "black": (35, 43)}
"""Of the hand's maximal force: the pin is open at the first, and a sensorised one lights up past the second."""

_COLOURS: dict[str, Colour] = {
    "yellow": (0.96, 0.80, 0.15, 1),
    "red": (0.82, 0.18, 0.16, 1),
    "green": (0.16, 0.58, 0.30, 1),
    "black": (0.17, 0.17, 0.19, 1),
}

# Along a pin, from where it is pinched.
_HINGE_M, _BAR_M = 0.035, 0.060
_BAR_RADIUS_M = 0.005
_HALF_WIDTH_M = 0.011
# Each half turns from 0, where it clamps the bar.
_OPEN_RAD, _SHUT_RAD = 0.16, -0.08
_PRELOAD = 0.7
"""The share of the opening force at which the jaws begin to leave the bar."""

_SPACING_M = 0.036
_CLEAR_M = 0.09  # so that a pin which is still turning cannot strike those on the bar
_PINCH_X_M, _ROW_Z_M, _POST_Y_M = 0.52, 0.98, 0.22


def add_pin(spec: mujoco.MjSpec, name: str, place: Place, opening_n: float, colour: Colour) -> None:
    """Two halves on a sprung hinge, which a pinch of `opening_n` opens fully."""
    pin = add_free_body(spec, name, place)
    add_shape(
        pin, "cylinder", (0.005, _HALF_WIDTH_M), STEEL, pos=(_HINGE_M, 0, 0), mass=0.006, contype=0, conaffinity=0
    )
    stiffness = (1 - _PRELOAD) * opening_n * _HINGE_M / _OPEN_RAD
    for side in (1, -1):
        half = pin.add_body(pos=(_HINGE_M, 0, 0))
        half.add_joint(
            axis=(0, 0, side),
            range=(degrees(_SHUT_RAD), degrees(_OPEN_RAD)),
            stiffness=stiffness,
            springref=degrees(-_PRELOAD * opening_n * _HINGE_M / stiffness),
            damping=0.005,
            armature=2e-5,
            solref_limit=(0.005, 1),
            solimp_limit=(0.99, 0.99, 0.001, 0.5, 2),
        )
        shape = partial(add_shape, half, "box", colour=colour, condim=4)
        handle, jaw, lip = (0.025, 0.002, _HALF_WIDTH_M), (0.019, 0.002, _HALF_WIDTH_M), (0.002, 0.001, _HALF_WIDTH_M)
        shape(handle, pos=(-0.0245, side * 0.0109, 0), euler=(0, 0, -side * degrees(_OPEN_RAD)), mass=0.004)
        shape(jaw, pos=(0.018, side * (_BAR_RADIUS_M + 0.002), 0), mass=0.003)
        shape(lip, pos=(0.035, side * (_BAR_RADIUS_M - 0.0005), 0), mass=0.0)


def pin_moves(colours: Sequence[str], sensorised: bool) -> list[Move]:
    """Right to left, and top to bottom: the ring and little fingers then never meet a neighbouring pin."""
    moves = []
    for i, colour in enumerate(colours):
        low_n, high_n = (percent * FULL_FORCE_N / 100 for percent in WINDOWS_PERCENT[colour])
        window_n = (low_n, high_n if sensorised else FULL_FORCE_N)
        pin = Item(f"pin{i + 1}_{colour}", 0.03, window_n, high_n if sensorised else inf, patience_s=inf, sprung=True)
        to_go = len(colours) - 1 - i
        start = Place((_PINCH_X_M, _POST_Y_M - 0.1 - to_go * _SPACING_M, _ROW_Z_M), roll_deg=90)
        end = Place((_PINCH_X_M, _POST_Y_M, _ROW_Z_M + 0.04 + to_go * _SPACING_M))
        moves.append(Move(pin, start, end, clearance_m=(-_CLEAR_M, 0, 0), attempts=3, time_limit_s=90.0))
    return moves


def add_rack(spec: mujoco.MjSpec, moves: Sequence[Move]) -> None:
    """The two bars, with the pins of these moves on the horizontal one."""
    x, table_z = _PINCH_X_M + _BAR_M, _ROW_Z_M - 0.14
    right, top = moves[0].start.position_m[1] - 0.07, moves[0].end.position_m[2] + 0.05
    add_table(spec, (x, (right + _POST_Y_M) / 2, table_z), 0.2, _POST_Y_M - right + 0.1)
    for ends in (
        (x, right, _ROW_Z_M, x, _POST_Y_M, _ROW_Z_M),
        (x, right, table_z, x, right, _ROW_Z_M),
        (x, _POST_Y_M, table_z, x, _POST_Y_M, top),
    ):
        add_shape(spec.worldbody, "capsule", (_BAR_RADIUS_M,), STEEL, fromto=ends)
    for move in moves:
        add_pin(spec, move.item.name, move.start, move.item.grip_n[0], _COLOURS[move.item.name.partition("_")[2]])


def _scenario(name: str, colours: Sequence[str], sensorised: bool) -> Scenario:
    moves = pin_moves(colours, sensorised)
    task = partial(ObjectTask, moves=moves, rate_name="pins_per_minute")
    return Scenario(name, task, props=partial(add_rack, moves=moves), practice=Rehearsal)


CLOTHESPIN = _scenario("clothespin", [colour for colour in WINDOWS_PERCENT for _ in range(3)], sensorised=False)
# The paper has five sensorised pins and four windows, and does not say which came twice.
SENSORISED = _scenario("clothespin-sensorised", ["yellow", "red", "red", "green", "black"], sensorised=True)
