"""Calling a compiled kernel many times on the same state, without paying each time to find out its types."""

from functools import partial
from pkgutil import resolve_name
from typing import Any, Self

import numba

Arrays = tuple[Any, ...]
"""The state of a stage, which only its own kernel unpacks."""

VECTOR, MATRIX, INDICES = numba.float64[::1], numba.float64[:, ::1], numba.int64[::1]
ANY_MATRIX = numba.types.Array(numba.float64, 2, "A", readonly=True, aligned=False)


class BoundKernel(partial[Any]):
    """`kernel(*state, ...)`, compiled now. The rest of the arguments must have exactly the `types` given.

    Numba looks at every array of every call, which for a decoder's state takes as long as decoding a frame. Nothing
    is checked here, so the caller must be sure of its arrays.
    """

    _recipe: tuple[Any, ...]

    def __new__(cls, kernel: Any, state: tuple[Any, ...], types: tuple[Any, ...]) -> Self:
        kernel = resolve_name(kernel) if isinstance(kernel, str) else kernel
        compiled = kernel if numba.config.DISABLE_JIT else kernel.compile((*map(numba.typeof, state), *types))
        bound = super().__new__(cls, compiled, *state)
        bound._recipe = (f"{kernel.__module__}:{kernel.__name__}", state, types)
        return bound

    def __reduce__(self) -> Any:
        return type(self), self._recipe
