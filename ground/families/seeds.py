"""The first member of each named family."""

from dataclasses import replace
from functools import lru_cache
from itertools import islice, pairwise
from math import pi, sqrt

import numpy as np
from scipy.optimize import brentq

from gnc.system import System
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.systems import EARTH_MOON, clearance_km, libration_points
from ground.errors import ConvergenceError, InputError
from ground.families.continuation import Station, Walk, both_ways, one_way, tangent_at
from ground.families.corrector import FIGURE_OF_EIGHT, Member, correct
from ground.families.family import Family, metric
from ground.families.grown import grown
from ground.families.names import family_name

_ALONG_Z = np.array([0.0, 1.0, 0.0, 0.0])
_BUTTERFLY = np.array([1.0669, 0.1619, -0.0189, 1.6128])  # q of a northern one of the Earth and Moon
_BUTTERFLY_STEPS = 200
_MASS_STEP = 0.1  # in the logarithm of the ratio


@lru_cache(maxsize=32)
def family(name: str, system: System = EARTH_MOON) -> Family:
    """A named family, whole."""
    name = family_name(name)
    if name == "dro":
        return both_ways(name, system, _low_retrograde_orbit(system))
    if "butterfly" in name:
        return grown(name, system, _butterfly(system, 1.0 if name.endswith("north") else -1.0))
    point = int(name[1])
    if name.endswith("lyapunov"):
        return one_way(name, system, _planar_mode(system, point), f"the libration point L{point}")
    if name.endswith("vertical"):
        return one_way(name, system, _vertical_mode(system, point), f"the libration point L{point}", FIGURE_OF_EIGHT)
    # eta = 0 is the crossing away from the secondary, which is also the larger excursion from the plane.
    start = Station(_halo_bifurcation(system, point).q, _ALONG_Z if name.endswith("north") else -_ALONG_Z, None)
    return one_way(name, system, start, f"where it branches from the L{point} Lyapunov family")


def _linearised(mu: float, point: int) -> tuple[float, float]:
    """A collinear point's x, and its c2: there x'' - 2y' = (1 + 2 c2) x, y'' + 2x' = (1 - c2) y, z'' = -c2 z."""
    x = float(libration_points(mu)[point - 1, 0])
    return x, (1.0 - mu) / abs(x + mu) ** 3 + mu / abs(x - 1.0 + mu) ** 3


def _planar_mode(system: System, point: int) -> Station:
    x, c2 = _linearised(system.mu, point)
    frequency = sqrt(0.5 * (2.0 - c2 + sqrt(9.0 * c2**2 - 8.0 * c2)))
    away = 1.0 if point == 2 else -1.0
    tangent = away * np.array([1.0, 0.0, -0.5 * (frequency**2 + 1.0 + 2.0 * c2), 0.0])
    return Station(np.array([x, 0.0, 0.0, pi / frequency]), tangent / np.linalg.norm(tangent), None)


def _vertical_mode(system: System, point: int) -> Station:
    x, c2 = _linearised(system.mu, point)
    return Station(np.array([x, 0.0, 0.0, pi / sqrt(c2)]), _ALONG_Z, None)


def _halo_bifurcation(system: System, point: int) -> Member:
    """The first Lyapunov orbit on which a small z0 comes back with vz = 0 after half a period."""
    walk = Walk(system, _planar_mode(system, point))
    for before, after in pairwise(walk):
        if before.member and after.member and before.member.half_stm[5, 2] * after.member.half_stm[5, 2] <= 0.0:
            return _root_between(walk, before, after, system)
    raise ConvergenceError(f"the L{point} Lyapunov family ends, {walk.end.reason}, before halos branch from it")


def _root_between(walk: Walk, before: Station, after: Station, system: System) -> Member:
    step = (after.q - before.q) * metric(system) ** 2 @ before.tangent
    root = brentq(lambda s: walk.advance(before, s)[1].half_stm[5, 2], 1e-6 * step, step, xtol=1e-15)
    return walk.advance(before, root)[1]


def _low_retrograde_orbit(system: System) -> Member:
    """A two-body circle near the surface, begun on the primary's side."""
    radius = 1.3 * (system.secondary_radius_km + clearance_km(system)) / system.length_km
    rate = sqrt(system.mu / radius**3) + 1.0
    guess = np.array([1.0 - system.mu - radius, 0.0, radius * rate, pi / rate])
    return correct(CR3BP.of(system), guess, np.array([1.0, 0.0, 0.0, 0.0]), reach=guess[3])


def _butterfly(system: System, north: float) -> Member:
    """One of the Earth and Moon's, carried to this mass ratio at its own period. Lengths go as the Hill radius.

    The family branches from the NRHOs where their period doubles, but in most systems that is under the surface.
    """
    q, mu = _BUTTERFLY * [1.0, north, 1.0, 1.0], EARTH_MOON.mu
    for next_mu in np.geomspace(mu, system.mu, 2 + int(abs(np.log(system.mu / mu)) / _MASS_STEP)).tolist():
        scale = np.cbrt(next_mu / mu)
        guess = np.array([1.0 - next_mu + scale * (q[0] - 1.0 + mu), scale * q[1], scale * q[2], q[3]])
        member = correct(CR3BP(next_mu), guess, np.array([0.0, 0.0, 0.0, 1.0]), reach=0.2 * np.cbrt(next_mu))
        q, mu = member.q, next_mu
    if (headroom := Walk(system, Station(q, q, member)).headroom)(member) > 0.0:
        return member
    pointlike = replace(system, secondary_radius_km=0.01 * system.secondary_radius_km)
    start = Station(q, tangent_at(member, np.array([0.0, 0.0, 0.0, 1.0]), metric(system)), member)
    for station in islice(Walk(pointlike, start), _BUTTERFLY_STEPS):  # longer ones may pass higher
        if station.member and headroom(station.member) > 0.0:
            return station.member
    raise InputError(f"in {system.name} the butterflies pass through the smaller body, or too near it")
