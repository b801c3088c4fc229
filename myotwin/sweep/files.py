"""The users' files among a sweep's names. Workers may run in another folder, so they are given absolute paths."""

from pathlib import Path

import decoders
import scenarios
from decoders.own import is_own
from twin.subject import NAMES as SUBJECTS


def file_of(name: str) -> Path | None:
    """The file behind the name of a scenario, decoder or subject, if it is not built in."""
    if name in (*scenarios.NAMES, *decoders.NAMES, *SUBJECTS):
        return None
    path = Path(_split(name)[0])
    return path.resolve() if path.is_file() else None


def located(name: str) -> str:
    """The name as it holds in any working folder."""
    path = file_of(name)
    return f"{path}{_split(name)[1]}" if path else name


def _split(name: str) -> tuple[str, str]:
    if is_own(name) and not name.endswith(".py"):
        path, colon, function = name.rpartition(":")
        return path, colon + function
    return name, ""
