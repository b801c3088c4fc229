"""Turning whatever another library raises for a damaged file into an error that names the cause."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hal.errors import InputError


@contextmanager
def damage_reported(path: Path, what: str) -> Iterator[None]:
    """`what` completes "the file is a damaged ...". The library's warnings are not shown."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except FileNotFoundError as error:
        missing = Path(error.filename or "another file").name
        raise InputError(f"{path} refers to {missing}, which is not beside it. Copy the whole record.") from error
    except Exception as error:  # some libraries raise bare Exceptions
        raise InputError(f"{path} is a damaged {what} ({error!s:.200}). Copy it again.") from error
