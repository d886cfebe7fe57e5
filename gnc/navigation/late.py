"""A state that comes late. It is carried on from its own tag, through the burns since, and then counts as a reading."""

import numpy as np

from gnc.navigation.estimate import MOST_BURNS, Belief
from gnc.navigation.kalman import Kalman, Place
from gnc.navigation.settings import SIZE, STATE
from gnc.navigation.trust import Trust
from gnc.navigation.update import Reading, reading_of, updated
from gnc.vectors import Array

OLDEST = 1.001  # revolutions
UNKNOWN = 20.0  # times the first estimate's sigma: what is known at the tag, without the state itself
_CONSTANTS = slice(6, 13)  # those that it depends on: the solar pressure, and its own bias


def late_reading(
    kalman: Kalman, belief: Belief, t: float, tag: float, state: Array, trust: Trust, legs: int
) -> Reading | None:
    """None if it is too old, over so many `legs` back, tagged where no reading counts, or far from the reference."""
    number, start = kalman.nodes.nearest(belief.eta), _place(kalman, belief, tag)
    forgotten = len(belief.burns) == 4 * MOST_BURNS and tag < belief.burns[0]
    if not (start and 0.0 < t - tag <= OLDEST * kalman.period and number - start.number <= legs) or forgotten:
        return None
    own = kalman.inflated(kalman.first(start, trust), UNKNOWN)
    own.mean[_CONSTANTS] = belief.mean[_CONSTANTS]
    own.covariance[_CONSTANTS, _CONSTANTS] = np.diag(belief.covariance.diagonal()[_CONSTANTS])
    carried = updated(kalman, own, reading_of(kalman, own, tag, 0, state, trust))[0]
    for when, *delta_v in np.reshape(belief.burns, (-1, 4)).tolist():
        if carried and when >= tag:
            place = _place(kalman, belief, when)
            burn = place.number if place else kalman.nodes.nearest(belief.eta + (when - belief.t) / kalman.period)
            carried = kalman.advanced(carried, min(burn, number), trust)
            carried = carried and kalman.burned(carried, when, np.array(delta_v))
    carried = carried and kalman.advanced(carried, number, trust)
    return carried and _as_reading(carried)


def _place(kalman: Kalman, belief: Belief, t: float) -> Place | None:
    return kalman.place(t, belief.eta + (t - belief.t) / kalman.period)


def _as_reading(carried: Belief) -> Reading:
    """What it owes to the constants goes into its slope, and the rest is its noise."""
    slope, noise = np.eye(6, SIZE), carried.covariance[STATE, STATE].copy()
    for constant in range(_CONSTANTS.start, _CONSTANTS.stop):
        if variance := carried.covariance[constant, constant]:
            slope[:, constant] = -carried.covariance[STATE, constant] / variance
            noise -= variance * slope[:, constant, None] * slope[:, constant]
    values = slope.dot(carried.mean)
    return Reading(0, carried.t, values, noise, lambda x: (slope.dot(x), slope.copy()))
