"""MATLAB files, of version 5 to 7 and of version 7.3, which is HDF5."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hal.errors import InputError
from hal.files.formats import arrays
from hal.files.naming import labels
from hal.files.options import ReadOptions
from hal.files.tracks.memory import Variables
from hal.files.tracks.source import Export, Source
from hal.files.untrusted import hdf5, limits

Found = Iterator[tuple[str, np.ndarray | list[str]]]
Pieces = list[bytes | memoryview]

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR = 1, 2, 4
_FIRST_NUMERIC, _LAST_NUMERIC = 6, 15
_COMPLEX = 0x800
_MAX_ELEMENTS = 100_000
_FEWEST_SAMPLES = 100  # a smaller array is taken for a setting


class _Element(NamedTuple):
    """A part of a version 5 file: its type, its bytes with the tag, and its content."""

    kind: int
    whole: memoryview
    content: memoryview


def read(path: Path, options: ReadOptions) -> Source:
    """The file's variables, also those inside structs, as named arrays."""
    with path.open("rb") as file:
        is_hdf5 = file.read(520)[512:] == hdf5.MAGIC
    passed_over: list[str] = []
    with hdf5.layout_checked(path, "MATLAB file"):
        found = _from_hdf5(path, passed_over) if is_hdf5 else _from_version_5(path, passed_over)
        variables, notes = _unambiguous(path, found)
    if passed_over:
        notes.append(f"passed over, as not plain numbers or text: {labels.listing(dict.fromkeys(passed_over))}")
    try:
        source = arrays.read(str(path), "MATLAB file", variables, options)
    except InputError as error:
        if not passed_over:
            raise
        raise InputError(f"{error} It also holds what was {notes[-1]}.") from error
    source.notes.extend(notes)
    return source


def write(export: Export, path: Path) -> None:
    """Version 5, which every MATLAB and SciPy read."""
    from scipy.io import savemat

    variables = arrays.gather(export)
    cells = {key: np.array(value, dtype=object) for key, value in variables.items() if isinstance(value, list)}
    with path.open("wb") as file:
        savemat(file, variables | cells, oned_as="column")


def _unambiguous(path: Path, found: Found) -> tuple[Variables, list[str]]:
    """The variables by name, and notes on the names to which two structs give different values."""
    variables: dict[str, np.ndarray | list[str]] = {}
    disputed = set()
    for key, value in found:
        first = variables.setdefault(key, value)
        if first is value or _same(first, value):
            continue
        if any(isinstance(one, np.ndarray) and one.size >= _FEWEST_SAMPLES for one in (first, value)):
            raise InputError(f"{path} has different variables named {key}. Save each struct in a file of its own.")
        disputed.add(key)
    notes = [f"different variables are named {key}, so none was used" for key in sorted(disputed)]
    return {key: value for key, value in variables.items() if key not in disputed}, notes


def _from_version_5(path: Path, passed_over: list[str]) -> Found:
    from scipy.io.matlab import MatReadError, loadmat

    limits.check_memory(path, path.stat().st_size)
    data = memoryview(path.read_bytes())
    checker = _Checker(path, "<" if data[126:128] == b"IM" else ">", passed_over)
    for variable in checker.variables(data[128:]):
        try:
            with warnings.catch_warnings(action="ignore"):
                loaded = loadmat(io.BytesIO(b"".join([data[:128], *variable])))
        except (MatReadError, NotImplementedError, ZeroDivisionError, OverflowError) as error:
            raise ValueError(error) from error
        for key, value in loaded.items():
            if not key.startswith("__"):
                yield from _flattened(key, value, passed_over)


def _same(one: np.ndarray | list[str], other: np.ndarray | list[str]) -> bool:
    return np.array_equal(one, other, equal_nan=isinstance(one, np.ndarray) and isinstance(other, np.ndarray))


def _flattened(key: str, value: Any, passed_over: list[str]) -> Found:
    """Numbers and lists of text, out of any structs and single cells around them."""
    if not isinstance(value, np.ndarray) or (not value.size and value.dtype.kind != "U"):
        return
    if value.dtype.names and value.size == 1:
        for name in value.dtype.names:
            yield from _flattened(name, value.flat[0][name], passed_over)
    elif value.dtype.kind == "U":
        yield key, [str(text) for text in value.flat]
    elif value.dtype.kind in "fiub":
        yield key, value
    elif value.dtype == object and all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        yield key, ["".join(cell.flat) for cell in value.flat]
    elif value.dtype == object and value.size == 1:
        yield from _flattened(key, value.flat[0], passed_over)
    else:
        passed_over.append(key[:40])


class _Checker:
    """Walks a file before SciPy does, which believes every size it is told and can crash on a wrong type."""

    def __init__(self, path: Path, order: str, passed_over: list[str]) -> None:
        self._path = path
        self._order = order
        self._passed_over = passed_over
        self._unpacked = self._count = 0

    def variables(self, data: memoryview) -> Iterator[Pieces]:
        """Each variable, unpacked, with only its numbers, text, cells and structs."""
        for kind, whole, content in self._elements(data):
            if kind == _COMPRESSED:
                whole = self._unpack(content)
                kind, whole, content = next(self._elements(whole), (0, whole, whole))
            if kind != _MATRIX:
                raise ValueError("a variable is not a matrix")
            if pieces := self._plain(content, 0):
                yield self._tagged(pieces)

    def _unpack(self, packed: memoryview) -> memoryview:
        unpacker = zlib.decompressobj()
        tag = unpacker.decompress(packed, 8)
        size = struct.unpack(self._order + "II", tag)[1]
        self._unpacked += size
        limits.check_expansion(self._path, self._unpacked, self._path.stat().st_size)
        limits.check_memory(self._path, self._unpacked)
        return memoryview(tag + unpacker.decompress(unpacker.unconsumed_tail, size + 8))

    def _elements(self, data: memoryview) -> Iterator[_Element]:
        while len(data) >= 8:
            self._count += 1
            if self._count > _MAX_ELEMENTS:
                raise InputError(f"{self._path} has more than {_MAX_ELEMENTS} parts. Save only the EMG, as one matrix.")
            kind, size = struct.unpack_from(self._order + "II", data)
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes share the tag's eight
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            if start + size > min(end, len(data)):
                raise ValueError("it is cut short")
            yield _Element(kind, data[:end], data[start : start + size])
            data = data[end:]

    def _tagged(self, pieces: Pieces) -> Pieces:
        return [struct.pack(self._order + "II", _MATRIX, sum(map(len, pieces))), *pieces]

    def _plain(self, matrix: memoryview, depth: int) -> Pieces:
        """A matrix's content, with an empty matrix in place of any object, table or sparse matrix."""
        if depth > limits.MAX_NESTING:
            raise InputError(f"{self._path} is nested more than {limits.MAX_NESTING} levels deep, which is the limit.")
        parts = list(self._elements(matrix))
        if not parts:
            return []
        flags = struct.unpack(self._order + "II", parts[0].content)[0]
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR) and not _FIRST_NUMERIC <= kind <= _LAST_NUMERIC:
            self._passed_over.append("an object, a table or a sparse matrix")
            return []

        # A matrix has flags, a shape and a name, then its field names or its values, then any matrices within it.
        own = {_CELL: 3, _STRUCT: 5, _CHAR: 4}.get(kind, 5 if flags & _COMPLEX else 4)
        shape = np.frombuffer(parts[1].content, self._order + "i4").tolist()
        children = prod(shape) if kind in (_CELL, _STRUCT) else 0
        if kind == _STRUCT:
            (name_length,) = struct.unpack(self._order + "i", parts[3].content)
            children *= len(parts[4].content) // max(1, name_length)
        types = [part.kind for part in parts]
        sound = len(types) == own + children and {*types[:own]} <= _PLAIN_TYPES and {*types[own:]} <= {_MATRIX}
        if not sound or min(shape, default=-1) < 0 or prod(shape) > len(matrix):
            raise ValueError("a variable's shape does not match its content")

        pieces: Pieces = []
        for part in parts[:own]:
            pieces += [part.whole, bytes(-len(part.whole) % 8)]
        for part in parts[own:]:
            pieces += self._tagged(self._plain(part.content, depth + 1))
        return pieces


def _from_hdf5(path: Path, passed_over: list[str]) -> Found:
    import h5py

    def text(codes: Any) -> list[str]:
        return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(codes).T]

    with hdf5.open_file(path) as file:
        names: list[str] = []
        file.visit(names.append)  # visits each object once, and follows no link out of the file
        size = 0
        for name in (name for name in names[: limits.MAX_COLUMNS] if not name.startswith("#")):
            data, key = hdf5.dataset(file, name), name.rpartition("/")[2]
            if data is None or "MATLAB_empty" in data.attrs:
                continue
            cells = [data]
            if h5py.check_ref_dtype(data.dtype) and data.size <= limits.MAX_COLUMNS:
                cells = [file[reference] for reference in data[()].flat]
                cells = [hdf5.checked(cell) for cell in cells if isinstance(cell, h5py.Dataset)]
            size += sum(cell.nbytes for cell in cells)
            limits.check_expansion(path, size, path.stat().st_size)
            limits.check_memory(path, size)
            if cells and all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                yield key, [line for cell in cells for line in text(cell[()])]
            elif len(cells) == 1 and cells[0].dtype.kind in "fiub":
                yield key, np.asarray(cells[0][()]).T
            else:
                passed_over.append(key[:40])
