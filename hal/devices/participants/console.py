"""The terminal: prompts for the participant, and the operator's stop and re-arm keys."""

import os
import sys
from math import degrees
from threading import Event, Thread
from time import monotonic

from hal.goal import Goal, Scheme
from hal.prosthesis import USUAL, ProsthesisInfo
from hal.safety import Guard

REMIND_S = 3.0

_HOW = {
    "simultaneous": "Your effort sets the speed of {dofs}, all at once.",
    "sequential": "Your effort sets the speed of {dofs}, one at a time.",
    "switched": "Flex and extend your wrist to move. Tense both sides to switch among {dofs}.",
    "position": "The prosthesis follows your {dofs}.",
}


class Console:
    """A `Participant` on standard error. If somebody is at the keyboard, Enter stops and `r` with Enter re-arms."""

    def __init__(self, guard: Guard, prompts: bool = True) -> None:
        self._guard = guard
        self._prompts = prompts
        self._prosthesis = USUAL
        self._closing = Event()
        self._keys: Thread | None = None
        self._shown: tuple[str, int] | None = None
        self._status: tuple[bool, bool, str | None] | None = None
        self._told_at = 0.0

    def connect(self) -> None:
        if self._keys is None and _at_keyboard():
            self._guard.attended = True
            self._closing.clear()
            self._keys = Thread(target=self._listen, name="myotwin keys", daemon=True)
            self._keys.start()
            _say("Enter stops the prosthesis; r and Enter re-arms it; Ctrl-C ends the run.")

    def close(self) -> None:
        self._shown = self._status = None
        if self._keys is not None:
            self._closing.set()
            self._keys.join()
            self._keys = None

    def wear(self, info: ProsthesisInfo) -> None:
        self._prosthesis = info

    def instruct(self, scheme: Scheme) -> None:
        if self._prompts:
            _say(_HOW[scheme.kind].format(dofs=", ".join(scheme.dofs)))

    def show(self, goal: Goal) -> None:
        self._tell_status()
        if self._prompts and (goal.prompt, goal.trial) != self._shown:
            self._shown = goal.prompt, goal.trial
            angles = ", ".join(self._angle(dof, place) for dof, place in goal.target.items())
            _say(f"> {goal.prompt} ({angles})" if angles else f"> {goal.prompt}")

    def _angle(self, dof: str, place: float) -> str:
        return f"{dof} {degrees(self._prosthesis.from_workspace(dof, place)):.0f} deg"

    def _tell_status(self) -> None:
        guard = self._guard
        status = guard.armed, guard.paused, guard.reason
        waiting = not guard.armed and guard.reason is None
        changed = status != self._status
        if not changed and not (waiting and monotonic() - self._told_at > REMIND_S):
            return
        self._status, self._told_at = status, monotonic()
        if waiting and changed:
            _say("Waiting for a second of quiet EMG.")
        elif guard.reason is not None and self._keys:
            _say(f"{guard.status} Type r and Enter to re-arm.")
        else:
            _say(guard.status)

    def _listen(self) -> None:
        while (line := _typed(self._closing)) is not None:
            if line.strip().lower() == "r":
                self._guard.rearm()
            else:
                self._guard.halt()
            if not line:  # input goes on after Ctrl-D, but a closed terminal ends it again and again
                self._closing.wait(0.05)


def _say(text: str) -> None:
    print("".join(letter if letter.isprintable() else " " for letter in text), file=sys.stderr, flush=True)


def _at_keyboard() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    try:
        # A job in the background would be suspended for reading.
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


def _typed(closing: Event) -> str | None:
    """The next line; empty at the end of input, and None once `closing` is set."""
    if sys.platform == "win32":
        import msvcrt

        line = ""
        while not line.endswith("\r") and not closing.is_set():
            if msvcrt.kbhit():
                line += msvcrt.getwche()
            else:
                closing.wait(0.01)
        return None if closing.is_set() else line
    from select import select

    while not closing.is_set():
        if select([sys.stdin], [], [], 0.05)[0]:
            try:
                return os.read(sys.stdin.fileno(), 1024).decode(errors="replace")
            except OSError:
                return ""
    return None
