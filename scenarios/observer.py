"""Watching a run, and what comes out of one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hal import Frame
from scenarios.scenario import Metrics, Stage, Trial


@dataclass(frozen=True)
class Result:
    """A run's outcome. After a fault, `fault` names it and the rest covers the time before it."""

    settings: Mapping[str, Any]
    metrics: Metrics
    trials: list[Trial]
    duration_s: float
    fault: str | None = None


class Observer:
    """Sees every frame of a run and changes nothing: recorders, views and progress bars. Override what you need."""

    def begin(self, stage: Stage) -> None:
        """The rig is connected, and the first frame comes next."""

    def see(self, frame: Frame) -> None:
        """Called in the control loop, after the command has left: return at once."""

    def end(self, result: Result) -> None:
        """Called on every way out once `begin` was, after the prosthesis has stopped."""
