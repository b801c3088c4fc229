"""From `--rig` to a guarded rig."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from hal import InputError, Rig
from hal.safety import Guard

if TYPE_CHECKING:
    from twin import Twin


def open_rig(rig: str, make_twin: Callable[[], Twin]) -> tuple[Rig, Twin | None]:
    """The rig, unconnected and with a `Guard` as its prosthesis, and the twin if any part of it is simulated."""
    if rig != "twin":
        raise InputError("Rig files cannot be read yet.")
    twin = make_twin()
    guard = Guard(twin.emg, twin.prosthesis)
    return Rig(guard.emg, guard, twin.user), twin
