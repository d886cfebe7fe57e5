"""Identification of users' states: the member and phase of each."""

from typing import NamedTuple

from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.progress import Progress, silent

WITHIN_KM = 5.0  # at the Moon, enough for five decimals; elsewhere it scales with the system's length
_RATE_PER_S = 1e-5  # so that 1 cm/s goes with 1 km at the Moon


class Match(NamedTuple):
    row: int
    on_family: bool
    past_end: bool
    converged: bool
    kappa: float
    eta: float
    distance_km: float
    velocity_error_mps: float | None  # None for a position alone
    period: float
    period_days: float


def identify(table: Table, states: Array, within_km: float | None = None, progress: Progress = silent) -> list[Match]:
    """The nearest point of the table to each row of states or positions."""
    system, contents = table.system, table.contents
    within = WITHIN_KM / EARTH_MOON.length_km if within_km is None else within_km / system.length_km
    if not within > 0.0:
        raise InputError(f"the distance that counts as on the family must be positive, not {within_km}")
    own = contents.position_error_m / system.length_m, contents.velocity_error_mps / system.speed_mps
    allowed = within + own[0], within * _RATE_PER_S * EARTH_MOON.time_s + own[1]

    matches = []
    for index, state in enumerate(states):
        fix = table.locate(state)
        misses = fix.distance, fix.velocity_error or 0.0
        past_end = fix.at_end and any(miss > 4.0 * error for miss, error in zip(misses, own, strict=True))
        matches.append(
            Match(
                row=index + 1,
                on_family=not past_end and misses[0] <= allowed[0] and misses[1] <= allowed[1],
                past_end=past_end,
                converged=fix.converged,
                kappa=fix.kappa,
                eta=fix.eta,
                distance_km=fix.distance * system.length_km,
                velocity_error_mps=None if fix.velocity_error is None else fix.velocity_error * system.speed_mps,
                period=fix.period,
                period_days=fix.period * system.time_days,
            )
        )
        if index % 1000 == 999:
            progress("Locating", (index + 1) / len(states))
    return matches
