"""A task with an object of your own: lift a carton, pour for two seconds, and put it back.

Run it with `myotwin run examples/scenarios/pour.py`.
"""

import mujoco

from scenarios import Scenario
from scenarios.objects import Item, Move, ObjectTask, Place, Steps, Wearer, add_free_body, add_shape, add_table

CARTON = Item("carton", width_m=0.06, grip_n=(15.0, 35.0), breaks_at_n=60.0)
ON_TABLE = Place((0.52, 0.0, 1.05))


def props(spec: mujoco.MjSpec) -> None:
    add_table(spec, top_m=(0.55, 0.0, 0.95))
    add_shape(add_free_body(spec, "carton", ON_TABLE), "box", (0.03, 0.03, 0.09), pos=(0, 0, -0.01), mass=0.5)


def pour(wearer: Wearer, move: Move) -> Steps:
    yield from wearer.reach(move.start)
    yield from wearer.grasp()
    yield from wearer.lift((0.0, 0.0, 0.1))
    yield from wearer.carry((0.52, 0.15, 1.2), roll_deg=110)
    yield from wearer.wait(2.0, "Pour")
    yield from wearer.carry((0.52, 0.0, 1.15), roll_deg=0)
    yield from wearer.put_down(move.end.position_m)
    yield from wearer.release()


SCENARIO = Scenario("pour", lambda stage: ObjectTask(stage, [Move(CARTON, ON_TABLE, ON_TABLE)] * 3, pour), props)
