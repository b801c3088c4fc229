"""Scenarios by name, or from a lab's script."""

import runpy
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path

from hal import InputError
from hal.documents.scripts import allow_imports_beside, script_failure
from hal.errors import unknown
from scenarios.scenario import Scenario
from scenarios.tasks.cursor import CentreOut, CentreOutPractice, CursorSettings
from scenarios.tasks.free import Free
from scenarios.tasks.motion_test import MotionTest, MotionTestSettings
from scenarios.tasks.reach import Reach, axis_targets, diagonal_targets
from scenarios.tasks.stillness import GripCrosstalk, Rest, RestAndReach
from scenarios.tasks.tac import FittsSettings, Tac, TacPractice, TacSettings

_PLAIN = {
    scenario.name: scenario
    for scenario in (
        Scenario("reach", lambda stage: Reach(stage, diagonal_targets(stage))),
        Scenario("reach-single", lambda stage: Reach(stage, axis_targets(stage), one_at_a_time=True)),
        Scenario("reach-sequential", lambda stage: Reach(stage, diagonal_targets(stage), one_at_a_time=True)),
        Scenario("tac", Tac, parameters=TacSettings, practice=TacPractice),
        Scenario("fitts", Tac, parameters=FittsSettings, practice=TacPractice),
        Scenario("cursor", CentreOut, parameters=CursorSettings, practice=CentreOutPractice, hand="cursor"),
        Scenario("motion-test", MotionTest, parameters=MotionTestSettings, hand="cursor", grasps=True),
        Scenario("grip-crosstalk", GripCrosstalk),
        Scenario("cable", RestAndReach, conditions={"cable": 1}),
        Scenario("rest", Rest),
        Scenario("free", Free),
    )
}
# These need MuJoCo, so they are imported when asked for.
WITH_OBJECTS = (
    "clothespin",
    "clothespin-sensorised",
    "clothespin-clinical",
    "box-and-blocks",
    "block-turn",
    "egg",
    "bottle",
    "grasps",
)
_ELSEWHERE = {
    **dict.fromkeys(WITH_OBJECTS, "scenarios.objects"),
    "mirror": "scenarios.tasks.mirror",
}
NAMES = (*_PLAIN, *_ELSEWHERE)


def find(name: str | PathLike[str] | Scenario) -> Scenario:
    """Look a scenario up.

    Args:
        name: One of `NAMES`, a Python file that defines `SCENARIO`, or a scenario, which is given back.

    Returns:
        The scenario.

    Raises:
        InputError: The name is unknown, or the file is missing, fails or defines no scenario.
    """
    if isinstance(name, Scenario):
        return name
    name = fspath(name)
    if name in _PLAIN:
        return _PLAIN[name]
    if name in _ELSEWHERE:
        return import_module(_ELSEWHERE[name]).SCENARIOS[name]
    if name.endswith(".py"):
        return _from_script(Path(name))
    raise unknown("scenario", name, [*NAMES, "a Python file"])


def _from_script(path: Path) -> Scenario:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a scenario's name, or the path of its script.")
    allow_imports_beside(path)
    try:
        scenario = runpy.run_path(str(path)).get("SCENARIO")
    except (Exception, SystemExit) as error:
        raise script_failure(path, error) from error
    if not isinstance(scenario, Scenario):
        raise InputError(f"{path} defines no scenario. End it with SCENARIO = scenarios.Scenario(name, task).")
    return scenario
