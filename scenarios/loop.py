"""The one control loop. It never asks which rig it has."""

from collections.abc import Callable, Sequence

from decoders import Decoder
from hal import Command, Frame, Goal, MyotwinError, Rig
from scenarios.scenario import Task
from scenarios.supervision import decode


def control(rig: Rig, decoder: Decoder, task: Task, watchers: Sequence[Callable[[Frame], None]] = ()) -> None:
    """Turn at the pace of the EMG, 100 times a second, until the task is done. Sends a stop on every way out."""
    goal = Goal()
    try:
        while not task.done:
            emg = rig.emg.read()
            state = rig.prosthesis.state()
            decoded = decode(decoder, emg, state)
            sent = rig.prosthesis.send(decoded if goal.drive is None else goal.drive)
            goal = task.update(state)
            rig.participant.show(goal)
            frame = Frame(emg, state, decoded, sent, goal)
            for watch in watchers:
                watch(frame)
    finally:
        _stop(rig)


def _stop(rig: Rig) -> None:
    try:
        rig.prosthesis.send(Command())
    except (MyotwinError, OSError):
        # The link is down, and that fault is the one to report; closing the device tries the stop again.
        return
