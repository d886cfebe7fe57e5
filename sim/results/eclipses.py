"""Eclipses of the Sun by the Earth and the Moon, along a flight."""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.forces.ephemeris import Ephemeris, shadows
from ground.dynamics.systems import EARTH_MOON


class Eclipse(NamedTuple):
    body: str
    start: float  # since J2000 TDB
    minutes: float  # penumbra included
    depth: float  # the largest share of the Sun that was covered


def eclipses(model: Ephemeris, arcs: list[tuple[Array, Array]]) -> list[Eclipse]:
    """From the integrator's own steps, which are 20 s apart at a shadow's edge."""
    if not arcs:
        return []
    times, states = (np.concatenate(parts) for parts in zip(*arcs, strict=True))
    found = []
    for body, light in zip(("Earth", "Moon"), shadows(model, times, states).T, strict=True):
        edges = np.flatnonzero(np.diff(light < 1.0, prepend=False, append=False))
        for first, past in edges.reshape(-1, 2):
            start, end = times[[max(first - 1, 0), first]].mean(), times[[past - 1, min(past, len(times) - 1)]].mean()
            minutes = (end - start) * EARTH_MOON.time_s / 60.0
            found.append(Eclipse(body, float(start), float(minutes), float(1.0 - light[first:past].min())))
    return sorted(found, key=lambda eclipse: eclipse.start)
