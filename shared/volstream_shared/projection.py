"""Many points in other axes.

A matrix product would do, but it wakes the BLAS threads, which then spin on the cores that our own need.
"""

import numpy as np
from numpy.typing import ArrayLike

from .jit import kernel
from .record import Array


def project(points: Array, origin: ArrayLike, axes: ArrayLike) -> Array:
    """(3, n) float64: each of the (n, 3) points, less the origin, dotted with each of the three axes."""
    return _project(np.ascontiguousarray(points, float), np.array(origin, float), np.array(axes, float, order="C"))


@kernel
def _project(points: Array, origin: Array, axes: Array) -> Array:
    result = np.empty((3, len(points)))
    x0, y0, z0 = origin[0], origin[1], origin[2]
    for axis in range(3):
        a, b, c = axes[axis, 0], axes[axis, 1], axes[axis, 2]
        for at in range(len(points)):
            result[axis, at] = a * (points[at, 0] - x0) + b * (points[at, 1] - y0) + c * (points[at, 2] - z0)
    return result
