"""How far from the reference a law holds, found by flying it with the integrator.

Flights stray in two ways: the phase slips, and the unstable mode grows after a burn that was missed or wrong. So the
law is started from a slip, and from a wrong burn, both ways and at rising sizes. It holds for as long as the next
revolutions cost at most twice what they would if all were linear, with a small allowance.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gnc.table.gains import GainSchedule
from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import IMPACT, propagate
from ground.errors import ConvergenceError
from ground.maps.transition import slipped

REVOLUTIONS = 6
_HALVINGS = 7
_SLIPS = (1e-4, 0.05)  # the least and most that are tried, in revolutions
_KICKS = (1e-5, 0.1)  # likewise in Hill radii a unit of time: 1.6 mm/s to 16 m/s at the Moon
_ALLOWANCE = 3e-4  # in the same unit: 5 cm/s


class Course(NamedTuple):
    """The reference at some burns in a row, and at the one after."""

    kappa: float
    numbers: Sequence[int]
    times: Array
    states: Array
    period: float
    slides: bool  # whether a slip is no error, since the law's reference moves with it


def reach(model: Model, gains: GainSchedule, courses: Sequence[Course], hill_radius: float) -> Array:
    """(orders, 2): the distance and the burn up to which the law held on every course. Zero if it never did."""
    orders = range(1, gains.order + 1)
    return np.min(
        [[_Trials(model, gains, course, order, hill_radius).reach() for order in orders] for course in courses], 0
    )


class _Trials:
    def __init__(self, model: Model, gains: GainSchedule, course: Course, order: int, hill_radius: float) -> None:
        self._model, self._gains, self._course, self._order, self._scale = model, gains, course, order, hill_radius
        legs = zip(course.states, course.times, course.times[1:], strict=False)
        self._stms = [propagate(model, *leg, stm=True, tolerance=1e-10).stm for leg in legs]

    def reach(self) -> tuple[float, float]:
        course = self._course
        t, state = course.times[0], course.states[0]
        gain = np.column_stack([self._burn(0, -unit, 1) for unit in np.eye(6)[3:]])
        worst = np.append(np.zeros(3), np.linalg.svd(gain).Vh[0]) * self._scale
        kick = self._largest(lambda size: size * worst, _KICKS, first=1)
        distance = kick * np.linalg.norm((self._stms[0] @ worst)[:3])
        if not course.slides:
            slip = self._largest(lambda size: slipped(self._model, t, state, size * course.period) - state, _SLIPS, 0)
            distance = slip * course.period * np.linalg.norm(state[3:])
        return float(distance), kick * self._scale

    def _largest(self, error: Callable[[float], Array], sizes: tuple[float, float], first: int) -> float:
        """With no burn before the `first`."""
        (low, high), held = sizes, 0.0
        for _ in range(_HALVINGS):
            size = float(np.sqrt(low * high))
            if self._holds(error, size, first) and self._holds(error, -size, first):
                low = held = size
            else:
                high = size
        return held

    def _holds(self, error: Callable[[float], Array], size: float, first: int) -> bool:
        course, flown = self._course, error(size)
        left = 2.0 * self._promised(error(1e-3 * size) * 1e3, first) + _ALLOWANCE * self._scale
        for leg in range(len(self._stms)):
            burn = self._burn(leg, flown, self._order) * (leg >= first)
            left -= float(np.linalg.norm(burn))
            if not left >= 0.0:  # before it is flown: a quadratic law that runs away asks for any speed
                return False
            start = course.states[leg] + flown + np.append(np.zeros(3), burn)
            try:
                end = propagate(self._model, start, *course.times[leg : leg + 2], until=IMPACT, tolerance=1e-10)
            except ConvergenceError:
                return False
            if end.stopped:
                return False
            flown = end.state - course.states[leg + 1]
        return True

    def _promised(self, error: Array, first: int) -> float:
        """What the burns would cost if all were linear."""
        cost = 0.0
        for leg, stm in enumerate(self._stms):
            burn = self._burn(leg, error, 1) * (leg >= first)
            error, cost = stm @ error + stm[:, 3:] @ burn, cost + float(np.linalg.norm(burn))
        return cost

    def _burn(self, leg: int, error: Array, order: int) -> Array:
        number = self._course.numbers[leg]
        return self._gains.burn(self._course.kappa, number, self._gains.eta(number), -error, order)
