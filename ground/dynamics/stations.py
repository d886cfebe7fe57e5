"""The three sites of the Deep Space Network, on the turning Earth."""

import numpy as np

from gnc.vectors import Array
from ground.dynamics.dates import J2000, extra
from ground.dynamics.systems import EARTH_MOON

# In ITRF93, in metres: the 34 m antennas DSS-24, DSS-34 and DSS-54, from the network's handbook 810-005, module 301.
SITES = {
    "Goldstone": (-2_354_906.711, -4_646_840.095, 3_669_242.325),
    "Canberra": (-4_461_147.093, 2_682_439.239, -3_674_393.133),
    "Madrid": (4_849_434.488, -360_723.900, 4_114_618.835),
}
_PLACES = np.array(list(SITES.values())) / EARTH_MOON.length_m
_SPIN = 7.292115146706979e-5 * EARTH_MOON.time_s
_UP = np.array([1.0, 1.0, 1.0067395])  # the square of the ellipsoid's axes' ratio turns a radius into the vertical


def sites_at(t: float) -> tuple[Array, Array]:
    """Each one's state from the Earth's centre, and its vertical, in ICRF.

    UT1 is taken to be UTC, and the pole not to wander. That moves a site by up to 400 m.
    """
    erfa, days = extra("erfa").ufunc, t * EARTH_MOON.time_days
    day, fraction = J2000 + np.floor(days), days % 1.0
    to_earth = erfa.c2t00b(day, fraction, *erfa.taiutc(*erfa.tttai(day, fraction)[:2])[:2], 0.0, 0.0)
    velocities, ups = _SPIN * _PLACES[:, [1, 0, 2]] * [-1.0, 1.0, 0.0], _PLACES * _UP
    states = np.hstack([_PLACES @ to_earth, velocities @ to_earth])
    return states, ups @ to_earth / np.linalg.norm(ups, axis=1, keepdims=True)
