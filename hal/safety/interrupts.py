"""Ending a run from outside the control loop, in a way that lets every `finally` send its stop."""

import signal
import threading
from types import FrameType
from typing import Any

ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Interrupts:
    """Until closed, SIGTERM and its kin raise `SystemExit` in the main thread. Only that thread can set it up."""

    def __init__(self) -> None:
        self._error: Exception | None = None
        self._before: dict[int, Any] = {}
        if threading.current_thread() is threading.main_thread():
            wanted = [number for number in ENDINGS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
            self._before = {number: signal.signal(number, self._handle) for number in wanted}

    def throw(self, error: Exception) -> None:
        """Raise `error` in the main thread, even if it sleeps or waits for a lock."""
        if signal.SIGTERM not in self._before:
            return
        self._error = error
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            signal.raise_signal(signal.SIGTERM)

    def close(self) -> None:
        if threading.current_thread() is threading.main_thread():
            while self._before:
                signal.signal(*self._before.popitem())

    def _handle(self, number: int, frame: FrameType | None) -> None:
        error, self._error = self._error, None
        raise error or SystemExit(128 + number)
