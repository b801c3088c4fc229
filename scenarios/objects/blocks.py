"""The Box and Blocks test: carry cubes over a wall, one at a time, for a minute."""

from itertools import count, islice, product

import mujoco

from hal.motion import FRAME_HZ
from hal.prosthesis import FULL_FORCE_N
from scenarios.objects.moves import Item, Move, Place
from scenarios.objects.practice import Rehearsal
from scenarios.objects.props import Colour, add_free_body, add_shape, add_table
from scenarios.objects.task import ObjectTask
from scenarios.objects.wearer import Steps, Wearer
from scenarios.scenario import Metrics, Scenario, Stage

PRACTICE_S, TEST_S = 15, 60
LIMIT_S = 15.0  # for one cube
BOX_M = (0.254, 0.537, 0.085)  # along x, y and z
WALL_M = 0.152
CUBE_M = 0.025
CUBE_KG = 0.01
PITCH_DEG = -75.0  # the wearer stands, and reaches down into the box

_MIDDLE_X_M, _FLOOR_Z_M = 0.25, 0.7
_BOARD_M = 0.005  # half of its thickness
_GRIP_Z_M = 0.02  # above the floor, which the fingertips must clear
_CARRY_Z_M = WALL_M + 0.04
_BEYOND_Y_M = 0.05
_COLOURS: tuple[Colour, ...] = ((0.82, 0.18, 0.16, 1), (0.96, 0.8, 0.15, 1), (0.2, 0.4, 0.8, 1), (0.16, 0.58, 0.3, 1))


def _moves() -> list[Move]:
    """A grid stands for the heap, with room for the fingers. A cube is put back when its turn comes again."""
    moves: list[Move] = []
    for y, offset_x in product((-0.08, -0.18), (-0.015, 0.04, 0.095)):
        x = _MIDDLE_X_M + offset_x
        cube = Item(f"block{len(moves) + 1}", CUBE_M, (3.0, FULL_FORCE_N), patience_s=2.0)
        start = Place((x, y, _FLOOR_Z_M + _GRIP_Z_M))
        end = Place((x, _BEYOND_Y_M, _FLOOR_Z_M + _CARRY_Z_M))
        moves.append(Move(cube, start, end, clearance_m=(0, 0, _CARRY_Z_M - _GRIP_Z_M), time_limit_s=LIMIT_S))
    return moves


MOVES = _moves()


def _add_box(spec: mujoco.MjSpec) -> None:
    depth, width, height = BOX_M
    add_table(spec, (_MIDDLE_X_M, 0, _FLOOR_Z_M), depth, width)
    boards = [(0.0, 0.0, (depth / 2, _BOARD_M, WALL_M / 2))]
    for side in (1, -1):
        boards.append((side * depth / 2, 0.0, (_BOARD_M, width / 2, height / 2)))
        boards.append((0.0, side * width / 2, (depth / 2, _BOARD_M, height / 2)))
    for x, y, half_m in boards:
        add_shape(spec.worldbody, "box", half_m, pos=(_MIDDLE_X_M + x, y, _FLOOR_Z_M + half_m[2]))
    for number, move in enumerate(MOVES):
        body = add_free_body(spec, move.item.name, move.start)
        colour = _COLOURS[number % len(_COLOURS)]
        add_shape(body, "box", [CUBE_M / 2] * 3, colour, pos=(0, 0, CUBE_M / 2 - _GRIP_Z_M), mass=CUBE_KG)


def over_the_wall(wearer: Wearer, move: Move) -> Steps:
    """Take a cube from above, and let it fall on the other side."""
    wearer.lean(pitch_deg=PITCH_DEG)
    yield from wearer.reach(move.start, standoff_m=move.clearance_m[2])
    yield from wearer.grasp()
    yield from wearer.lift(move.clearance_m)
    yield from wearer.move_to(move.end.position_m, "Carry it over the wall")
    yield from wearer.drop()


class BoxAndBlocks(ObjectTask):
    """Each cube is a trial. One that is under way when the time is up does not count."""

    needed_dofs = ("grip",)

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage, MOVES, over_the_wall)
        self._finished = False

    def play(self) -> Steps:
        """Yield one goal a frame: the practice, up to the end of its last cube, and then the test."""
        turns = count()
        while self.state.time_s < PRACTICE_S:
            yield from self._trial(-1, MOVES[next(turns) % len(MOVES)])
        goals = (goal for turn in turns for goal in self._trial(len(self.trials), MOVES[turn % len(MOVES)]))
        yield from islice(goals, TEST_S * FRAME_HZ)
        self._finished = True

    def _outcome(self, wearer: Wearer, move: Move, mishap: str | None) -> str:
        """Any cube counts that the hand has brought beyond the wall."""
        beyond = wearer.body.position[1] > CUBE_M / 2
        if beyond and mishap != "timeout":
            return "placed"
        return mishap or "dropped"

    def metrics(self) -> Metrics:
        """`blocks` is None until the minute is over."""
        blocks = sum(trial["success"] for trial in self.trials)
        return super().metrics() | {"blocks": blocks if self._finished else None}


BOX_AND_BLOCKS = Scenario("box-and-blocks", BoxAndBlocks, props=_add_box, practice=Rehearsal)
