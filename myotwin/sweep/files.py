"""The users' files among a sweep's names. Workers may run in another folder, so they are given absolute paths."""

from pathlib import Path

import decoders
import scenarios
from decoders.catalogue.own import is_own
from decoders.saved import split_aids
from twin.subject import NAMES as SUBJECTS


def file_of(name: str) -> Path | None:
    """The file behind the name of a scenario, decoder or subject, if it is not built in."""
    stem, _ = _split(name)
    if stem in (*scenarios.NAMES, *decoders.NAMES, *SUBJECTS):
        return None
    return Path(stem).resolve() if Path(stem).is_file() else None


def located(name: str) -> str:
    """The name as it holds in any working folder."""
    path = file_of(name)
    return f"{path}{_split(name)[1]}" if path else name


def _split(name: str) -> tuple[str, str]:
    """What may be a path, and any `:function` and aids after it."""
    stem, _ = split_aids(name)
    if is_own(stem) and not stem.endswith(".py"):
        stem = stem.rpartition(":")[0]
    return stem, name[len(stem) :]
