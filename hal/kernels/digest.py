"""A digest of everything that goes into a kernel's machine code.

It is taken from the objects in memory, as numba takes them, and never from files. A file may have changed since it
was imported.
"""

import sys
from collections.abc import Iterator, Set
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

_VERSIONS = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
_VERSIONED = ("numba", "numpy")


def digest(*sources: Any) -> str:
    """Of kernels with all that they call and read, of numba's types, and of plain values."""
    whole = sha256()
    for fact in _facts((_VERSIONS, *sources), set()):
        whole.update(fact.encode() + b"\0")
    return whole.hexdigest()[:32]


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    if isinstance(value, Dispatcher):
        yield from _facts((sorted(value.targetoptions.items()), value.py_func), seen)
    elif isinstance(value, FunctionType):
        yield from _function_facts(value, seen)
    elif isinstance(value, CodeType):
        yield from _facts((value.co_code, value.co_consts, value.co_names, value.co_varnames), seen)
    elif isinstance(value, numba.types.BaseTuple):
        yield from _facts((getattr(value, "instance_class", None), value.types), seen)
    elif isinstance(value, type):
        yield f"{value!r} {getattr(value, '_fields', '')}"
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        yield from _facts(type(value), seen)
        yield str(len(value))
        for part in value:
            yield from _facts(part, seen)
    elif isinstance(value, Set):
        yield repr(sorted(map(repr, value)))
    else:
        yield repr(value)


def _function_facts(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    yield f"{function.__module__}.{function.__qualname__}"
    if function in seen or function.__module__.partition(".")[0] in _VERSIONED:
        return
    seen.add(function)
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(_names(function.__code__))
    read = list(_values(function.__globals__, names, set()))
    yield from _facts((function.__code__, function.__defaults__, enclosed, read), seen)


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that the code mentions, in its inner functions too."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return set(code.co_names).union(*map(_names, inner))


def _values(namespace: dict[str, Any], names: list[str], visited: set[ModuleType]) -> Iterator[tuple[str, Any]]:
    """What those names may stand for, directly or through a module, as in `limits.MAX_ROWS`."""
    for name in filter(namespace.__contains__, names):
        value = namespace[name]
        if not isinstance(value, ModuleType):
            yield name, value
            continue
        yield name, value.__name__
        if value not in visited and value.__name__.partition(".")[0] not in _VERSIONED:
            visited.add(value)
            yield from _values(vars(value), names, visited)
