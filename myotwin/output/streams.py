"""Keeping standard output for the result."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """For as long as a user's code runs: it may print, and so may its compiled libraries and child processes."""
    _flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(kept, 1)
        os.close(kept)


def _flush() -> None:
    sys.stdout.flush()
    with suppress(OSError):  # C's printf has a buffer of its own
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
