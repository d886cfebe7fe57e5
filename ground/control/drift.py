"""A gain's drift across its burn's window, for a host that calls early or late.

Where a phase is held, most of the error is a harmless slip along the orbit, which the gain all but ignores. An
hour later that slip points another way, and the same gain would burn hard against it. So the gain is made to
act on the error as it was, or will be, at the burn's own phase.
"""

import numpy as np

from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate


def drift(model: Model, gain: Array, t: float, state: Array, window: float) -> Array:
    """(2, 18): the terms in s and s^2 of a 3 x 6 gain, where s is the time from t over `window`."""
    early, late = (
        gain @ np.linalg.inv(propagate(model, state, t, t + offset, stm=True, tolerance=1e-12).stm)
        for offset in (-window, window)
    )
    return np.reshape([0.5 * (late - early), 0.5 * (late + early) - gain], (2, 18))
