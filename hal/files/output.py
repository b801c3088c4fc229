"""Writing a file so that nothing is lost: it appears whole or not at all, and replaces another only on request."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hal.errors import InputError


def check_free(path: Path | str, overwrite: bool = False) -> None:
    """Refuse a path that cannot or may not be written. Call it before long work."""
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or pass --overwrite to replace it.")


@contextmanager
def replacing(path: Path | str, overwrite: bool = True) -> Iterator[Path]:
    """Yield a path to write to. It becomes `path` if the block succeeds, and is removed if not."""
    check_free(path, overwrite)
    target = Path(path).resolve()
    partial = target.with_name(f".{secrets.token_hex(4)}.partial{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from error
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        check_free(path, overwrite)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
