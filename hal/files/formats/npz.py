"""NumPy's .npz and .npy files. Pickled objects are never loaded."""

from collections.abc import Iterator
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from hal.errors import InputError
from hal.files.formats import arrays
from hal.files.options import ReadOptions
from hal.files.tracks.source import Export, Source
from hal.files.untrusted import limits
from hal.files.untrusted.archive import Archive

MAGIC = b"\x93NUMPY"


def read(archive: Archive, options: ReadOptions) -> Source:
    """An .npz file, as named arrays."""
    limits.check_memory(archive.path, sum(archive.sizes.values()))
    variables: dict[str, np.ndarray | list[str]] = {}
    for member, size in archive.sizes.items():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                variables.update(_load(file, size, member.removesuffix(".npy"), archive.path))
    return arrays.read(str(archive.path), "NumPy archive", variables, options)


def read_single(path: Path, options: ReadOptions) -> Source:
    """An .npy file, whose array is the EMG."""
    limits.check_memory(path, path.stat().st_size)
    with path.open("rb") as file:
        return arrays.read(str(path), "NumPy array", dict(_load(file, path.stat().st_size, "emg", path)), options)


def write(export: Export, path: Path) -> None:
    """An .npz file, without compression."""
    with path.open("wb") as file:
        np.savez(file, **arrays.gather(export))


def _load(file: IO[bytes], size: int, key: str, path: Path) -> Iterator[tuple[str, np.ndarray | list[str]]]:
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, stored = read_header(file)
        if stored.hasobject:
            raise InputError(f"{path}: {key} holds pickled objects, which could run code. Save it as a plain array.")
        if prod(shape) * max(1, stored.itemsize) > size:
            raise ValueError(f"{key} claims the shape {shape}, but has {size} bytes")
        file.seek(0)
        array = np.lib.format.read_array(file, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, TypeError, SyntaxError, TokenError, OverflowError) as error:
        raise InputError(f"{path} is a damaged NumPy file ({error!s:.200}). Save it again.") from error
    fields = {name: array[name] for name in stored.names} if stored.names else {key: array}
    for name, value in fields.items():
        if value.dtype.kind in "US" and value.itemsize:
            raw = np.ascontiguousarray(value, value.dtype.newbyteorder("<")).reshape(-1, 1)
            encoding = "utf-32-le" if value.dtype.kind == "U" else "utf-8"
            yield name, [text.tobytes().decode(encoding, "replace").rstrip("\0") for text in raw]
        elif value.dtype.kind in "fiub":
            yield name, value
