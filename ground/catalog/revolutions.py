"""The member that a dated track is nearest to, revolution by revolution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.vectors import Array
from ground.catalog.identify import Match
from ground.dynamics.dates import label
from ground.dynamics.systems import EARTH_MOON

_SAMPLES = 24  # a revolution, evenly in time: files crowd their rows at perilune, where members look alike


class Revolution(NamedTuple):
    revolution: int
    start: str
    end: str
    first_row: int
    last_row: int
    share: float  # of a whole revolution, from its first row to its last
    kappa: float
    period: float
    period_days: float
    distance_km: float  # this and the next are root mean squares
    velocity_error_mps: float


def revolutions(table: Table, times: Array, states: Array, matches: Sequence[Match]) -> list[Revolution]:
    """Counted from the track's first state. `matches` are its rows' own nearest points."""
    system = table.system
    kappas, etas, periods = np.array([(match.kappa, match.eta, match.period) for match in matches]).T
    # Whole turns between two rows come from the time between them, and the rest from their phases.
    expected = np.diff(times) * (EARTH_MOON.time_s / system.time_s) / np.median(periods)
    turns = np.concatenate([[0.0], np.cumsum(np.diff(etas) + np.rint(expected - np.diff(etas)))])
    numbers = np.maximum.accumulate(np.floor(turns).astype(int))

    found = []
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(numbers)) + 1):
        first, last = rows[[0, -1]].tolist()
        picked = np.unique(
            np.rint(np.interp(np.linspace(times[first], times[last], _SAMPLES), times[rows], rows))
        ).astype(int)
        fixes = _nearest_member(table, states[picked], kappas[picked], etas[picked])
        distance, speed = np.sqrt(
            np.mean([(fix.distance**2, (fix.velocity_error or 0.0) ** 2) for fix in fixes], axis=0)
        )
        found.append(
            Revolution(
                int(numbers[first]) + 1,
                *(label(times[first]), label(times[last])),
                *(first + 1, last + 1),
                float(turns[last] - turns[first]),
                fixes[0].kappa,
                fixes[0].period,
                fixes[0].period * system.time_days,
                float(distance * system.length_km),
                float(speed * system.speed_mps),
            )
        )
    return found


def _nearest_member(table: Table, states: Array, kappas: Array, etas: Array) -> list[Fix]:
    """It lies among the states' own nearest members."""
    locator = table.locator()

    def fixes(kappa: float) -> list[Fix]:
        return [locator.follow(state, kappa, eta, same_member=True) for state, eta in zip(states, etas, strict=True)]

    best = minimize_scalar(lambda k: sum(fix.miss for fix in fixes(k)), bounds=(kappas.min(), kappas.max()))
    return fixes(float(best.x))
