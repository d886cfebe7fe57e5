"""The real Earth-Moon system, in Moon-centred ICRF. Time runs from J2000 TDB; units are the CR3BP's."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled, inlined
from ground.dynamics.forces.cr3bp import LONGEST_STEP
from ground.dynamics.forces.model import Field, added, norm, point_mass, uniform
from ground.dynamics.forces.sunlight import SUN_GM, discs, third_body, visible
from ground.dynamics.systems import EARTH_MOON

_KM, _S = EARTH_MOON.length_km, EARTH_MOON.time_s
EARTH_GM, MOON_GM = 398_600.435507 * _S**2 / _KM**3, 4902.800118 * _S**2 / _KM**3  # DE440
EARTH_RADIUS, MOON_RADIUS = EARTH_MOON.primary_radius_km / _KM, EARTH_MOON.secondary_radius_km / _KM
J2, C22, REFERENCE_RADIUS = 2.0322e-4, 2.2382e-5, 1738.0 / _KM  # GRAIL, unnormalised
EARTH, SUN, POLE, MERIDIAN = range(4)  # the cached vectors
_SHADOW_STEP = 20.0 / _S

Vector = tuple[float, float, float]


@inlined
def cached_vector(model: Any, t: float, which: int) -> Vector:
    """One of the cached vectors at t. Outside the loaded span it is NaN, which stalls the integrator."""
    place = (t - model.start) / model.width
    if not 0.0 <= place < len(model.coefficients):
        return math.nan, math.nan, math.nan
    segment = int(place)
    u = 2.0 * (t - model.start - segment * model.width) / model.width - 1.0
    x = y = z = 0.0
    before, term = u, 1.0  # T_-1 = T_1, so the recurrence starts itself
    for k in range(model.coefficients.shape[2]):
        x += term * model.coefficients[segment, which, k, 0]
        y += term * model.coefficients[segment, which, k, 1]
        z += term * model.coefficients[segment, which, k, 2]
        before, term = term, 2.0 * u * term - before
    return x, y, z


@inlined
def _bulge(strength: float, axis: Vector, x: float, y: float, z: float) -> Field:
    """The field of the potential strength (3 s^2 - r^2) / r^5, where s is the distance along a unit axis."""
    ex, ey, ez = axis
    r2, s = x * x + y * y + z * z, x * ex + y * ey + z * ez
    scale = strength / (r2 * r2 * math.sqrt(r2))
    radial, axial = scale * (3.0 - 15.0 * s * s / r2), 6.0 * scale
    rr, er = scale * (105.0 * s * s / r2 - 15.0) / r2, -30.0 * scale * s / r2
    return (
        radial * x + axial * s * ex,
        radial * y + axial * s * ey,
        radial * z + axial * s * ez,
        rr * x * x + er * 2.0 * ex * x + axial * ex * ex + radial,
        rr * x * y + er * (ex * y + ey * x) + axial * ex * ey,
        rr * x * z + er * (ex * z + ez * x) + axial * ex * ez,
        rr * y * y + er * 2.0 * ey * y + axial * ey * ey + radial,
        rr * y * z + er * (ey * z + ez * y) + axial * ey * ez,
        rr * z * z + er * 2.0 * ez * z + axial * ez * ez + radial,
    )


@inlined
def _seen_from(body: Vector, x: float, y: float, z: float) -> Vector:
    return body[0] - x, body[1] - y, body[2] - z


@inlined
def sunlit(earth: Vector, sun: Vector, x: float, y: float, z: float) -> tuple[float, float]:
    """The share of the Sun left uncovered by the Earth, and by the Moon."""
    light = _seen_from(sun, x, y, z)
    return visible(light, _seen_from(earth, x, y, z), EARTH_RADIUS), visible(light, (-x, -y, -z), MOON_RADIUS)


@inlined
def _time_to_penumbra(sun: Vector, body: Vector, radius: float, speed: float) -> float:
    """At least this long passes before the spacecraft enters a body's penumbra, from outside or within."""
    a, b, apart = discs(sun, body, radius)
    margin = max(apart - a - b, abs(b - a) - apart, 0.0)
    return 0.5 * margin * norm(*body) / speed


class Ephemeris(NamedTuple):
    start: float
    width: float
    coefficients: Array  # the ephemeris cache, in Chebyshev terms: (segments, 4 vectors, terms, 3)
    pressure: float = 0.0
    degree_two: float = 1.0  # 0 leaves the Moon a point mass
    push_x: float = 0.0
    push_y: float = 0.0
    push_z: float = 0.0
    spin: float = 0.0

    def field(self, t: float, x: float, y: float, z: float) -> Field:
        """The gradient leaves out that of a shadow's edge."""
        earth, sun = cached_vector(self, t, EARTH), cached_vector(self, t, SUN)
        by_earth, by_moon = sunlit(earth, sun, x, y, z)
        total = added(point_mass(MOON_GM, x, y, z), uniform(self.push_x, self.push_y, self.push_z))
        total = added(total, third_body(EARTH_GM, earth[0], earth[1], earth[2], x, y, z, 0.0))
        total = added(total, third_body(SUN_GM, sun[0], sun[1], sun[2], x, y, z, self.pressure * by_earth * by_moon))
        # J2 and C22 together are two axial bulges: one about the pole, one about the prime meridian.
        scale = self.degree_two * MOON_GM * REFERENCE_RADIUS**2
        total = added(total, _bulge(scale * (C22 - 0.5 * J2), cached_vector(self, t, POLE), x, y, z))
        return added(total, _bulge(scale * 2.0 * C22, cached_vector(self, t, MERIDIAN), x, y, z))

    def altitude(self, t: float, x: float, y: float, z: float) -> float:
        earth = _seen_from(cached_vector(self, t, EARTH), x, y, z)
        return min(norm(x, y, z) - MOON_RADIUS, norm(*earth) - EARTH_RADIUS)

    def longest_step(self, t: float, x: float, y: float, z: float, speed: float) -> float:
        """An eclipse can be shorter than a step, so steps close in on each penumbra and stay short in it."""
        sun, earth = (
            _seen_from(cached_vector(self, t, SUN), x, y, z),
            _seen_from(cached_vector(self, t, EARTH), x, y, z),
        )
        # Each speed bounds that relative to the shadow, which the body carries along and the year turns.
        moon_clear = _time_to_penumbra(sun, (-x, -y, -z), MOON_RADIUS, speed + 0.1 * norm(x, y, z))
        earth_clear = _time_to_penumbra(sun, earth, EARTH_RADIUS, speed + 1.2)
        return min(LONGEST_STEP, max(min(moon_clear, earth_clear), _SHADOW_STEP))


@compiled
def shadows(model: Ephemeris, times: Array, states: Array) -> Array:
    """`sunlit` along a path."""
    light = np.empty((len(times), 2))
    for i in range(len(times)):
        earth, sun = cached_vector(model, times[i], EARTH), cached_vector(model, times[i], SUN)
        light[i, 0], light[i, 1] = sunlit(earth, sun, states[i, 0], states[i, 1], states[i, 2])
    return light
