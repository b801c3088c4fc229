"""Small linear systems inside kernels, where LAPACK would cost more to call than to run."""

from hal.emg import Array
from hal.kernels import subkernel


@subkernel
def eliminate(system: Array) -> None:
    """Gauss-Jordan in place on [A | B], leaving A^-1 B where B was. A is positive definite, so no pivots are sought."""
    count, width = system.shape
    for i in range(count):
        scale = 1.0 / system[i, i]
        for j in range(i + 1, width):
            system[i, j] *= scale
        for row in range(count):
            if row != i:
                for j in range(i + 1, width):
                    system[row, j] -= system[row, i] * system[i, j]
