"""Kernels: the functions that numba compiles, and a cache of them that never holds old code."""

from hal.kernels.bound import ANY_MATRIX, INDICES, MATRIX, VECTOR, Arrays, BoundKernel  # noqa: F401
from hal.kernels.compiling import frame_kernel, kernel, subkernel  # noqa: F401
