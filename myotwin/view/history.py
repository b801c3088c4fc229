"""The viewer's memory of the last few seconds of a run."""

from collections import deque
from collections.abc import Sequence
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hal import Command, EmgInfo, Goal, ProsthesisState
from hal.emg import Array
from hal.health import ChannelHealth, assess
from hal.prosthesis import read_info
from myotwin.view.link import Message
from scenarios.tasks.cursor import plane_of
from scenarios.tasks.guided import Contraction

MESSAGES = 100  # 4 s
HEALTH_MESSAGES = 25
BINS_A_MESSAGE = 2


class Guidance(NamedTuple):
    """Where a guided calibration stands. The fields are those of `scenarios.tasks.guided.Guided`."""

    steps: list[Contraction]
    current: int
    following: int | None
    completed: list[int]
    phase: str
    seconds_left: float | None
    effort: float | None
    flags: dict[int, str]


class Instant(NamedTuple):
    """One "frames" message. `extremes` has shape (bins, 2, channels): the least and the greatest sample of each bin."""

    state: ProsthesisState
    sent: Command
    goal: Goal
    signals: dict[str, float]
    extremes: Array
    content: dict[str, Any]

    @property
    def guidance(self) -> Guidance | None:
        fields = self.content.get("guidance")
        if not fields:
            return None
        steps = [Contraction(*step) for step in fields["steps"]]
        return Guidance(**fields | {"steps": steps, "flags": dict(fields["flags"])})


class History:
    """One thread adds, while others take copies."""

    def __init__(self, opening: Message) -> None:
        self.settings: dict[str, Any] = opening.content["settings"]
        self.info = EmgInfo(*opening.content["emg"])
        self.prosthesis = read_info(opening.content["prosthesis"])
        self.dofs = self.prosthesis.dofs
        self.plane = plane_of(self.settings, set(self.dofs) & set(opening.content["steered"]))
        self.grasps: list[str] = opening.content.get("grasps", [])
        self.settable: list[str] = opening.content.get("settable", [])
        self.model = opening.payload
        self.heard_at = monotonic()
        self._instants: deque[Instant] = deque(maxlen=MESSAGES)
        self._blocks: deque[NDArray[np.float32]] = deque(maxlen=HEALTH_MESSAGES)

    def add(self, message: Message) -> None:
        content = message.content
        samples = np.frombuffer(message.payload, np.float32).reshape(-1, len(self.info.names))
        bins = [part for part in np.array_split(samples, BINS_A_MESSAGE) if len(part)]
        extremes = np.array([(part.min(axis=0), part.max(axis=0)) for part in bins]).reshape(-1, 2, samples.shape[1])
        state = ProsthesisState(*content["state"]).with_grasp(content.get("grasp") if self.grasps else None)
        goal = Goal(**content["goal"] | {"seen": state})
        self.heard_at = monotonic()
        self._blocks.append(samples)
        self._instants.append(Instant(state, Command(*content["sent"]), goal, content["signals"], extremes, content))

    def clear(self) -> None:
        self._instants.clear()
        self._blocks.clear()

    def instants(self) -> list[Instant]:
        return list(self._instants.copy())

    def health(self) -> Sequence[ChannelHealth]:
        """Of each channel over the last second; empty until there has been one."""
        blocks = self._blocks.copy()
        if len(blocks) < HEALTH_MESSAGES:
            return ()
        samples = np.concatenate(blocks, dtype=float)
        return assess(samples, self.info) if len(samples) else ()
