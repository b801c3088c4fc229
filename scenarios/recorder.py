"""Recording a run to a file, without ever making the loop wait for the disk."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decoders.running.supervision import description, signals
from hal import DeviceFault, Frame, InputError
from hal.documents.plain import to_json
from hal.emg import Array
from hal.files import check_free
from hal.files.run import layout
from hal.files.run.layout import Event
from hal.files.run.writer import RunWriter
from hal.motion import FRAME_HZ
from scenarios.observer import Observer, Result
from scenarios.scenario import Stage

_WAKE_S = 0.2
_BACKLOG_BYTES = 2**28
_ROW_BYTES = 4000
_MAX_SIGNALS = 2048


class _Situation(NamedTuple):
    """What is logged as an event when it changes."""

    prompt: str | None = None
    trial: int = -1
    conditions: Any = None
    armed: bool | None = None
    shape: str = "square"
    grasps: tuple[str | None, ...] = (None, None, None)


class Recorder(Observer):
    """Writes one run to a run file, from a thread of its own.

    If the disk fills up or stalls, the run is stopped with a `DeviceFault`, and what was written stays readable.

    Args:
        path: The run file.
        overwrite: Replace it if it exists.

    Raises:
        InputError: The file exists, or cannot be written.
    """

    def __init__(self, path: Path | str, overwrite: bool = False) -> None:
        self.path = Path(path)
        self._overwrite = overwrite
        check_free(self.path, overwrite)

    def begin(self, stage: Stage) -> None:
        check_free(self.path, self._overwrite)
        self._stage = stage
        self._info = stage.rig.emg.info
        rig = {
            "dofs": stage.rig.prosthesis.dofs,
            "prosthesis": asdict(stage.prosthesis_info),
            "scheme": stage.scheme._asdict(),
            "calibration": stage.decoder is None,
        }
        self._texts = {"settings": to_json(stage.settings), "rig": to_json(rig), "decoder": description(stage.decoder)}
        self._signal_names: tuple[str, ...] = ()
        self._queue: deque[tuple[Array, list[float]]] = deque()
        self._events: deque[Event] = deque()
        frame_bytes = 8 * len(self._info.names) * self._info.rate_hz / FRAME_HZ
        self._most_queued = int(_BACKLOG_BYTES / (frame_bytes + _ROW_BYTES))
        self._frames = self._samples = self._lost = 0
        self._situation = _Situation()
        self._failure: str | None = None
        self._told = self._started = False
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._writer = RunWriter(self.path, self._overwrite)
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}. Choose another folder.") from error
        self._wake, self._ending = threading.Event(), False
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    def see(self, frame: Frame) -> None:
        if len(self._queue) > self._most_queued:
            self._failure = self._failure or "the disk cannot keep up"
        if self._failure:
            self._report_failure()
            return
        latest = signals(self._stage.decoder)
        self._samples += len(frame.emg.samples)
        self._lost += frame.emg.lost
        if not self._frames:
            self._signal_names = tuple(latest)[:_MAX_SIGNALS]
        row = layout.row(frame, self._time_s, self._samples)
        row += [latest.get(name, nan) for name in self._signal_names]
        self._notice(frame)
        self._queue.append((frame.emg.samples, row))
        self._frames += 1
        if self._frames % FRAME_HZ == 1:  # the twin's seconds pass sooner than the writer wakes by itself
            self._wake.set()

    def end(self, result: Result) -> None:
        self._ending = True
        self._wake.set()
        self._thread.join()
        if result.fault:
            self._log("fault", result.fault)
        try:
            if not self._failure:
                self._attempt(lambda: self._finish(result))
        finally:
            self._writer.close()
        self._report_failure()

    @property
    def _time_s(self) -> float:
        return (self._samples + self._lost) / self._info.rate_hz

    def _notice(self, frame: Frame) -> None:
        """Log whatever changed since the last frame."""
        if frame.emg.lost:
            self._log("lost", f"{frame.emg.lost} samples")
        twin, armed = self._stage.twin, getattr(self._stage.rig.prosthesis, "armed", None)
        old = self._situation
        goal = frame.goal
        grasps = (frame.state.grasp if self._stage.scheme.grasps else None, goal.grasp, frame.decoded.grasp)
        new = self._situation = _Situation(goal.prompt, goal.trial, twin and twin.conditions, armed, goal.shape, grasps)
        if bool(new.armed) != bool(old.armed):
            self._log("armed" if new.armed else "halted", "")
        if new.conditions is not old.conditions and new.conditions != old.conditions:
            self._log("conditions", to_json(new.conditions.model_dump(exclude_defaults=True)))
        if new.trial != old.trial and new.trial >= 0:
            self._log("trial", str(new.trial))
        if new.shape != old.shape:
            self._log("shape", new.shape)
        for kind, grasp, before in zip(layout.GRASP_EVENTS, new.grasps, old.grasps, strict=True):
            if grasp != before:
                self._log(kind, grasp or "")
        if new.prompt != old.prompt:
            self._log("prompt", goal.prompt)

    def _log(self, kind: str, text: str) -> None:
        self._events.append(Event(self._frames, self._time_s, kind, text))

    def _report_failure(self) -> None:
        if self._failure and not self._told:
            self._told = True
            raise DeviceFault(
                f"Cannot go on recording to {self.path}: {self._failure}. What was written before can be read. "
                "Free some space, or record to another disk."
            )

    def _keep_writing(self) -> None:
        while not (self._ending or self._failure):
            self._wake.wait(_WAKE_S)
            self._wake.clear()
            if self._queue:
                self._attempt(self._drain)

    def _attempt(self, write: Callable[[], None]) -> None:
        try:
            write()
        except Exception as error:  # whatever it is, the loop must hear of it
            self._failure = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"

    def _drain(self) -> None:
        if not self._started:
            self._writer.start(self._info, self._signal_names, self._texts)
            self._started = True
        waiting = len(self._queue)
        # About a second at a time, so that a full disk costs no more; larger steps only to catch up.
        writes = min(10, 1 + waiting // (FRAME_HZ + 20))
        step = 1 + waiting // writes
        for done in range(0, waiting, step):
            batch = [self._queue.popleft() for _ in range(min(step, waiting - done))]
            blocks, rows = zip(*batch, strict=True)
            self._writer.append(np.concatenate(blocks), np.array(rows, dtype=float), self._take_events())

    def _take_events(self) -> list[Event]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def _finish(self, result: Result) -> None:
        self._drain()
        summary = {key: getattr(result, key) for key in ("metrics", "trials", "fault", "duration_s", "notes")}
        self._writer.finish(summary, self._take_events())
        twin = self._stage.twin
        # A calibration has nothing to show, and beside a cursor the hand has not moved.
        if twin is not None and self._stage.decoder is not None and not self._stage.cursor:
            from twin.body import picture

            self._writer.illustrate(picture(twin.world))
        self._writer.sync()
