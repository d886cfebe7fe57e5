"""States as arrays: (x, y, z, vx, vy, vz), dimensionless."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Reflection in the x-z plane with time reversed: takes the state at eta to the state at 1 - eta.
MIRROR = np.array([1.0, -1.0, 1.0, -1.0, 1.0, -1.0])
MIRROR.flags.writeable = False

# The components that are not zero where an orbit crosses that plane at right angles: x, z and vy.
CROSSING = [0, 2, 4]
