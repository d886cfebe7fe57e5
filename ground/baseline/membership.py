"""The member that a spacecraft is really on. The one nearest to its state can have a period that is a day off."""

from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from gnc.table.table import Table
from ground.baseline.joining import FIXED, Origin, join, node_etas
from ground.catalog.lookups import find
from ground.dynamics import ephemeris_cache, frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import IMPACT, propagate
from ground.errors import ConvergenceError, InputError

_SPARE_REVOLUTIONS, _MOST_REVOLUTIONS = 25.0, 400.0  # that a coast is watched for: past the baseline's end, and in all
_LOOKS = 8  # in a revolution
_NEAR = 0.03  # 11,500 km: a coast that is farther from the family has left it
_TRIAL_REVOLUTIONS, _NEIGHBOURS = 10.0, 0.06  # of a trial baseline; and the search's half width, in kappa


def on_its_member(table: Table, nearest: Origin, duration: float, kernel: str | Path | None) -> Origin:
    """On a stable orbit, the member with the mean period of its own coast. On any other, the cheapest to join."""
    period = table.period(nearest.kappa)
    watched = min(duration / period + _SPARE_REVOLUTIONS, _MOST_REVOLUTIONS) * period
    model = ephemeris_cache.load(nearest.time, nearest.time + watched, kernel=kernel)
    times, etas = _phases_of_coast(model, table, nearest, watched)
    if times[-1] > _SPARE_REVOLUTIONS * period - period:
        rate, eta = np.polyfit(times, etas, 1).tolist()
        try:
            kappa = min(find(table, "period", 1.0 / rate).tolist(), key=lambda kappa: abs(kappa - nearest.kappa))
        except InputError:  # the table ends short of that period
            kappa = nearest.kappa
        return nearest._replace(kappa=kappa, eta=eta % 1.0, coasts_for=times[-1] - _TRIAL_REVOLUTIONS * period)
    return nearest._replace(kappa=_cheapest_member(model, table, nearest))


def _phases_of_coast(model: Ephemeris, table: Table, origin: Origin, watched: float) -> tuple[list[float], list[float]]:
    """The time since the start, and the phase counted on, for as long as the coast stays near the family."""
    assert origin.state is not None
    locator, state, kappa, step = table.locator(), origin.state, origin.kappa, table.period(origin.kappa) / _LOOKS
    times, etas = [0.0], [origin.eta]
    for elapsed in np.arange(step, watched, step).tolist():
        end = propagate(model, state, origin.time + times[-1], origin.time + elapsed, until=IMPACT, tolerance=1e-12)
        expected = etas[-1] + 1.0 / _LOOKS
        fix = locator.follow(frames.to_rotating(model, end.t, end.state), kappa, expected % 1.0)
        if end.stopped or fix.distance > _NEAR or abs(fix.period / (_LOOKS * step) - 1.0) > 0.3:
            break
        state, kappa = end.state, fix.kappa
        times.append(elapsed)
        etas.append(fix.eta + round(expected - fix.eta))
    return times, etas


def _cheapest_member(model: Ephemeris, table: Table, origin: Origin) -> float:
    """A wrong period shows in a short baseline as a burn to join it."""

    def burn(kappa: float) -> float:
        try:
            etas = node_etas(table, kappa, origin.eta, origin.eta + _TRIAL_REVOLUTIONS, FIXED)
            start = join(model, table, origin._replace(kappa=kappa), etas, FIXED).states[0]
            return float(np.linalg.norm(start - origin.state))
        except ConvergenceError:
            return 1.0 + abs(kappa - origin.kappa)

    low, high = np.clip([origin.kappa - _NEIGHBOURS, origin.kappa + _NEIGHBOURS], *table.kappa_range)
    return float(minimize_scalar(burn, bounds=(low, high), options={"xatol": 1e-3}).x)
