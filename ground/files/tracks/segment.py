"""A run of states in time, as Horizons tables and OEM files both hold them."""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError

KM_AND_KM_PER_S = np.repeat([EARTH_MOON.length_km, EARTH_MOON.speed_mps / 1000.0], 3)  # a dimensionless state's


class Segment(NamedTuple):
    centre: str  # earth or moon
    times: Array  # since J2000 TDB
    states: Array  # dimensionless, ICRF


def checked(centre: str, times: Array, states_km: Array, lines: list[int]) -> Segment:
    if centre.lower() not in ("earth", "moon"):
        raise InputError(f"its centre is '{centre[:40]}'; give vectors from the centre of the Earth or of the Moon")
    if len(back := np.flatnonzero(np.diff(times) <= 0.0)):
        raise InputError(f"line {lines[back[0] + 1]}: its time is not later than the state's before it")
    if len(far := np.flatnonzero(np.abs(states_km).max(axis=1) > 1e10)):
        raise InputError(f"line {lines[far[0]]}: the state lies outside the solar system; check its units")
    return Segment(centre.lower(), times, states_km / KM_AND_KM_PER_S)
