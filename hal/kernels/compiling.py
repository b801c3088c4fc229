"""How kernels are declared. Numba's own `cache=True` would miss a change in another file."""

from collections.abc import Callable, Set
from functools import partial
from typing import Any

import numba
from numba.extending import register_jitable

from hal.kernels.cache import KernelCache


def kernel(
    function: Callable[..., Any] | None = None,
    /,
    *,
    fastmath: bool | Set[str] = False,
    allocates: bool = True,
) -> Any:
    """Compile a function at its first use, and keep the result on disk. Write `@kernel` or `@kernel(...)`.

    As in NumPy, a division by zero gives inf or NaN.

    Args:
        function: What to compile.
        fastmath: Let the compiler reorder arithmetic: True, or a set of LLVM's flags.
        allocates: False for a kernel that makes no arrays. It then counts no references, which would take a third
            of a decoder's step.
    """
    if function is None:
        return partial(kernel, fastmath=fastmath, allocates=allocates)
    # Every option is stated. Numba takes a missing one from whichever kernel happens to call this one first.
    compiled = numba.njit(
        function,
        error_model="numpy",
        fastmath=fastmath,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled)
    return compiled


frame_kernel = kernel(allocates=False)
"""For the work of every frame."""

subkernel = register_jitable
"""For a function that only kernels call. It takes its caller's options, and compiles sooner than a kernel would."""
