"""A run file as the messages that the live view would have been sent."""

from bisect import bisect_right
from dataclasses import asdict, astuple
from math import isnan
from typing import Any

import numpy as np

from hal import DOFS
from hal.files import Run
from myotwin.view.link import FRAMES_A_MESSAGE, Message

SIGNAL = "signal_"
GOAL_PARTS = {"target": "target", "effort": "effort", "mirror": "mirror", "limb_angles": "limb_angle"}
"""A goal's field, and the prefix of its columns."""


class Tape:
    """Reads only what is asked for, so a run of any length opens at once.

    Attributes:
        length: How many messages the run has.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self.length = run.frames // FRAMES_A_MESSAGE
        events = run.events
        self._prompts = [event for event in events if event.kind == "prompt"]
        self._trial_starts = {int(event.text): event.frame for event in reversed(events) if event.kind == "trial"}
        self._tables = ["frames", "states", "commands", "goals"]
        if any(name.startswith(SIGNAL) for name in run.columns):
            self._tables.append("signals")

    def opening(self) -> Message:
        run = self._run
        content = {
            "settings": run.settings,
            "emg": astuple(run.info),
            "prosthesis": asdict(run.prosthesis),
            "steered": run.scheme.dofs,
            "grasps": run.scheme.grasps,
        }
        return Message("begin", content)

    def start_of(self, trial: int) -> int | None:
        """The number of the message in which a trial begins."""
        frame = self._trial_starts.get(trial)
        return None if frame is None else frame // FRAMES_A_MESSAGE

    def messages(self, first: int, stop: int) -> list[Message]:
        """Those from number `first` up to, and without, number `stop`."""
        if stop <= first:
            return []
        frames = slice(first * FRAMES_A_MESSAGE, stop * FRAMES_A_MESSAGE)
        table = np.hstack([self._run.table(name, frames) for name in self._tables])
        start = 0
        if first:
            start = int(self._run.column("emg_end", slice(frames.start - 1, frames.start))[0])
        messages = []
        for last in range(FRAMES_A_MESSAGE - 1, len(table), FRAMES_A_MESSAGE):
            row = dict(zip(self._run.columns, table[last].tolist(), strict=False))
            end = int(row["emg_end"])
            with np.errstate(over="ignore"):
                samples = np.asarray(self._run.emg[start:end], np.float32)
            messages.append(Message("frames", self._content(frames.start + last, row), samples.tobytes()))
            start = end
        return messages

    def _content(self, frame: int, row: dict[str, float]) -> dict[str, Any]:
        goal: dict[str, Any] = {
            "prompt": self._prompt(frame),
            "trial": int(row["trial"]),
            "tolerance": row["tolerance"],
            "shape": self._run.shape_at(frame),
            "grasp": self._run.grasps("asked grasp")[frame] or None,
        }
        for field, prefix in GOAL_PARTS.items():
            values = {dof: row[f"{prefix}_{dof}"] for dof in DOFS}
            goal[field] = {dof: value for dof, value in values.items() if not isnan(value)}
        if not isnan(row["grip_force_low_n"]):
            goal["grip_force_n"] = row["grip_force_low_n"], row["grip_force_high_n"]
        signals = {name.removeprefix(SIGNAL): value for name, value in row.items() if name.startswith(SIGNAL)}
        return {
            "state": [*(row[f"angle_{dof}"] for dof in DOFS), row["grip_force_n"], row["time"]],
            "sent": [row[f"sent_{dof}"] for dof in DOFS],
            "grasp": self._run.grasps()[frame] or None,
            "goal": goal,
            "signals": signals,
            "selected": None,
        }

    def _prompt(self, frame: int) -> str:
        shown = bisect_right(self._prompts, frame, key=lambda event: event.frame)
        return self._prompts[shown - 1].text if shown else ""
