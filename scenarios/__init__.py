"""The control loop, tasks, metrics and Gymnasium environments."""

from scenarios import gym  # noqa: F401  (registers the Gymnasium environments)
from scenarios.calibration.fitting import prepare
from scenarios.calibration.recording import record_calibration
from scenarios.catalogue import NAMES, find
from scenarios.observer import Observer, Result
from scenarios.running import check, run
from scenarios.scenario import Scenario, Stage, Task
from scenarios.setup.choices import Setup
from scenarios.tasks.reach import Reach
from scenarios.tasks.script import Script

__all__ = [
    "NAMES",
    "Observer",
    "Reach",
    "Result",
    "Scenario",
    "Script",
    "Setup",
    "Stage",
    "Task",
    "check",
    "find",
    "prepare",
    "record_calibration",
    "run",
]
