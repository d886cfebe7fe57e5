"""A burn from beyond the reach of its polynomial, with the slip in phase taken out first.

Most of a large error is slip, and the path bends too much for any low order to follow it far. But the table has
the path itself. So the state is compared with the point of the reference that it has really come to, where the
error is small again, and the slip is answered apart, by the linear gain.
"""

from math import cos, hypot, sin

import numpy as np

from gnc.table.gains import GainSchedule
from gnc.table.table import Table
from gnc.vectors import Array

_LEAD_STEPS = 4  # toward the nearest point
_LONGEST_LEAD = 0.05  # of a revolution, in one of them
_FOLLOWED_WINDOWS = 2.0  # how far from its phase the gain is still followed; past there it is held as it stands
_NUDGE = 1e-5  # of a revolution, for the direction of a slip


def burn(table: Table, gains: GainSchedule, order: int, kappa: float, number: int, eta: float, state: Array) -> Array:
    """Raises ValueError if that point lies past a baseline's end."""
    period, spin = table.period(kappa), gains.spin(number)
    cross = np.cross(np.eye(3), spin * period)  # a matrix that crosses the spin in a revolution with a vector

    def ahead(by: float) -> Array:
        """Rows of position and velocity, later on the reference, and turned back to where the Earth is now."""
        return table.state(kappa, eta + by).reshape(2, 3) @ _rotation(cross, by)

    lead = 0.0
    for _ in range(_LEAD_STEPS):
        position, velocity = ahead(lead)
        rate = velocity * period - cross @ position
        lead += min(max(float((state[:3] - position) @ rate / (rate @ rate + 1e-300)), -_LONGEST_LEAD), _LONGEST_LEAD)

    turn, phase, most = _rotation(cross, lead), gains.eta(number), _FOLLOWED_WINDOWS * gains.window_of(number)
    error = ((ahead(lead) - state.reshape(2, 3)) @ turn.T).ravel()
    across = gains.burn(kappa, number, min(max(eta + lead, phase - most), phase + most), error, order) @ turn
    slip = (ahead(_NUDGE) - ahead(-_NUDGE)).ravel() * lead / (2.0 * _NUDGE)
    return across + gains.burn(kappa, number, eta, -slip)


def _rotation(cross: Array, revolutions: float) -> Array:
    """By Rodrigues's formula."""
    rate = hypot(cross[0, 1], cross[0, 2], cross[1, 2])
    if not rate:
        return np.eye(3)
    angle, axis = rate * revolutions, cross / rate
    return np.eye(3) + sin(angle) * axis + (1.0 - cos(angle)) * axis @ axis
