"""States as arrays: (x, y, z, vx, vy, vz), dimensionless."""

from functools import cache
from math import isqrt

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Reflection in the x-z plane with time reversed: takes the state at eta to the state at 1 - eta.
MIRROR = np.array([1.0, -1.0, 1.0, -1.0, 1.0, -1.0])
MIRROR.flags.writeable = False

# The components that are not zero where an orbit crosses that plane at right angles: x, z and vy.
CROSSING = [0, 2, 4]

_upper = cache(np.triu_indices)


def triangle(matrices: Array) -> Array:
    """The upper triangles, row by row, of symmetric matrices on the last two axes."""
    return matrices[..., *_upper(matrices.shape[-1])]


def symmetric(triangles: Array) -> Array:
    """The inverse of `triangle`."""
    size = isqrt(2 * triangles.shape[-1])
    rows, columns = _upper(size)
    matrices = np.empty((*triangles.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = triangles
    return matrices
