"""Telling the user why the first run is slow."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say_compiling() -> None:
    print("Compiling for this computer. This is done at first use, and again after an update ...", file=sys.stderr)


@contextmanager
def on_first_compilation(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` just before the first kernel that has to be compiled in this block, if any has."""
    log = logging.getLogger("hal.kernels")
    handler = _Once(action)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Once(logging.Handler):
    def __init__(self, action: Callable[[], object]) -> None:
        super().__init__()
        self._actions = [action]

    def emit(self, record: logging.LogRecord) -> None:
        if self._actions:
            self._actions.pop()()
