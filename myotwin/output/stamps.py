"""Telling a file that a command wrote, and nobody has changed since, from one that only looks like it.

A plain table has no room for a mark. So its checksum goes in an extended attribute, or where the system has none, in
a hidden file beside it.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

ATTRIBUTE = "user.myotwin.sha256"


def stamp(path: Path) -> None:
    """Remember that this content is ours. If that cannot be done, the file is merely never replaced unasked."""
    try:
        os.setxattr(path, ATTRIBUTE, _checksum(path))
    except (AttributeError, OSError):
        with suppress(OSError):
            _beside(path).write_bytes(_checksum(path))


def is_stamped(path: Path) -> bool:
    """Whether the file still has the content that it was stamped with."""
    stamps = []
    with suppress(AttributeError, OSError):
        stamps.append(os.getxattr(path, ATTRIBUTE))
    with suppress(OSError), _beside(path).open("rb") as file:
        stamps.append(file.read(100))
    with suppress(OSError):
        return bool(stamps) and path.is_file() and _checksum(path) in stamps
    return False


def _beside(path: Path) -> Path:
    return path.parent / f".{path.name}.myotwin"


def _checksum(path: Path) -> bytes:
    with path.open("rb") as file:
        return b"1 " + hashlib.file_digest(file, "sha256").hexdigest().encode()  # 1 is the stamp's version
