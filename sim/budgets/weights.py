"""The weight at which the optimal law just keeps within a slip."""

from collections.abc import Callable
from math import exp, log

import numpy as np

from ground.errors import ConvergenceError
from sim.budgets.samples import Flights

_LIGHTEST, _HEAVIEST = 1e-8, 1e4
_TRIALS = 8
_USUAL_SLOPE = -0.2  # of the slip's logarithm in the weight's
_LONGEST = log(100.0)  # of one step


def p99(values: np.ndarray) -> float:
    return float(np.percentile(values, 99))


def at_slip(
    flown: Callable[[float], Flights | None], slip: float, first: float, within: float = 0.02
) -> tuple[float, Flights] | None:
    """The cheapest of the trials whose p99 is at most `slip`, by secants. None if no weight was found that holds it."""
    weight, before, best = first, None, None
    for _ in range(_TRIALS):
        try:
            flights = flown(weight)
        except (ConvergenceError, np.linalg.LinAlgError):
            flights = None
        if flights is None:
            break
        excess = log(max(p99(flights.slip), 1e-30) / slip)
        if excess <= 0.0 and not (best and best[1].delta_v.mean() <= flights.delta_v.mean()):
            best = weight, flights
        slope = min((excess - before[1]) / log(weight / before[0]), -0.01) if before else _USUAL_SLOPE
        step = min(max(-(excess + 0.5 * within) / slope, -_LONGEST), _LONGEST)
        before, weight = (weight, excess), min(max(float(f"{weight * exp(step):.3g}"), _LIGHTEST), _HEAVIEST)
        if -within <= excess <= 0.0 or weight == before[0]:
            break
    return best
