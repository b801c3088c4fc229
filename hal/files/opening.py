"""Recognising a file by its content, and opening it with the right reader."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hal.errors import InputError
from hal.files import hdf5
from hal.files.formats import matlab, runs, table
from hal.files.grid import Grid
from hal.files.options import ReadOptions
from hal.files.source import Source
from hal.files.text import Text


def open_source(path: Path | str, options: ReadOptions) -> Source:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file; give a recording." if path.exists() else f"{path} does not exist.")
    with damage_reported(path):
        with path.open("rb") as file:
            start = file.read(1024)
        if not start:
            raise InputError(f"{path} is empty.")
        if start.startswith(b"MATLAB"):
            return matlab.read(path, options)
        if start.startswith(hdf5.MAGIC):
            return runs.read(path)
        return table.read(Grid(Text(path, options.encoding)), options)


@contextmanager
def damage_reported(name: object) -> Iterator[None]:
    """Turn the errors that unpacking a damaged file raises into one that names it."""
    try:
        yield
    except (OSError, EOFError, zlib.error, struct.error, UnicodeError) as error:
        if isinstance(error, PermissionError):
            raise InputError(f"Cannot read {name}: {error.strerror}.") from error
        raise InputError(f"{name} is damaged or cut short ({error}). Copy or export it again.") from error
