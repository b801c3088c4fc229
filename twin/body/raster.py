"""A depth-buffer rasteriser."""

import numpy as np
from numpy.typing import NDArray

from hal.emg import Array
from hal.kernels import kernel


@kernel
def rasterise(corners: Array, width: int, height: int) -> tuple[NDArray[np.int32], Array, Array]:
    """Find the nearest triangle at each pixel.

    Args:
        corners: Triangles by corners by (column, row, depth).

    Returns:
        By row and column: the triangle, or -1; its depth, or infinity; the weights of its second and third corner.
    """
    nearest = np.full((height, width), -1, np.int32)
    depth = np.full((height, width), np.inf)
    weights = np.zeros((height, width, 2))
    for i in range(len(corners)):
        x0, y0, z0 = corners[i, 0, 0], corners[i, 0, 1], corners[i, 0, 2]
        x1, y1, z1 = corners[i, 1, 0] - x0, corners[i, 1, 1] - y0, corners[i, 1, 2] - z0
        x2, y2, z2 = corners[i, 2, 0] - x0, corners[i, 2, 1] - y0, corners[i, 2, 2] - z0
        area = x1 * y2 - x2 * y1
        if not abs(area) > 1e-9:
            continue
        left, right = max(x0 + min(0.0, x1, x2), 0.0), min(x0 + max(0.0, x1, x2) + 1, width)
        top, bottom = max(y0 + min(0.0, y1, y2), 0.0), min(y0 + max(0.0, y1, y2) + 1, height)
        for row in range(int(top), int(bottom)):
            for column in range(int(left), int(right)):
                x, y = column + 0.5 - x0, row + 0.5 - y0
                u, v = (x * y2 - x2 * y) / area, (x1 * y - x * y1) / area
                z = z0 + u * z1 + v * z2
                if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9 and z < depth[row, column]:
                    nearest[row, column] = i
                    depth[row, column] = z
                    weights[row, column, 0] = u
                    weights[row, column, 1] = v
    return nearest, depth, weights
