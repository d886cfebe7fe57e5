"""The real Earth-Moon system, in Moon-centred ICRF. Time runs from J2000 TDB; units are the CR3BP's."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.compiled import compiled, inlined
from ground.dynamics.forces.cr3bp import LONGEST_STEP
from ground.dynamics.forces.harmonics import harmonics
from ground.dynamics.forces.model import Field, added, dot, longest_step, norm, point_mass, uniform
from ground.dynamics.forces.sunlight import SUN_GM, discs, third_body, visible
from ground.dynamics.lanes import WIDTH, lanes, load
from ground.dynamics.systems import EARTH_MOON

_KM, _S = EARTH_MOON.length_km, EARTH_MOON.time_s
EARTH_GM, MOON_GM = 398_600.435507 * _S**2 / _KM**3, 4902.800118 * _S**2 / _KM**3  # DE440
EARTH_RADIUS, MOON_RADIUS = EARTH_MOON.primary_radius_km / _KM, EARTH_MOON.secondary_radius_km / _KM
J2, C22, REFERENCE_RADIUS = 2.0322e-4, 2.2382e-5, 1738.0 / _KM  # GRAIL, unnormalised
EARTH_J2 = 1.0826254e-3  # DE440, for a radius of 6378.1366 km
JUPITER_GM, VENUS_GM = 126_712_764.1 * _S**2 / _KM**3, 324_858.592 * _S**2 / _KM**3  # DE440; Jupiter with its moons
EARTH, SUN, POLE, MERIDIAN, JUPITER, VENUS = range(6)  # the cached vectors; the last two only in the full model
TERMS, COLUMNS = 10, 3 * JUPITER + WIDTH  # of the cache: each vector's three, and room to read the last pair as lanes
_PRECESSION = math.radians(0.557) * EARTH_MOON.time_days / 36_525.0  # of the Earth's pole, toward ICRF's x axis
_SHADOW_STEP = 20.0 / _S

Vector = tuple[float, float, float]


@inlined
def _cached_pair(model: Any, t: float, first: int) -> tuple[Vector, Vector]:
    """Two of the cached vectors at t. Outside the loaded span they are NaN, which stalls the integrator."""
    place = (t - model.start) / model.width
    if not 0.0 <= place < len(model.coefficients):
        return (math.nan, math.nan, math.nan), (math.nan, math.nan, math.nan)
    segment = int(place)
    u = 2.0 * (t - model.start - segment * model.width) / model.width - 1.0
    total, before, term = lanes((0.0,)), u, 1.0  # T_-1 = T_1, so the recurrence starts itself
    for k in range(TERMS):
        total = total + term * load(model.coefficients, (segment * TERMS + k) * COLUMNS + 3 * first)
        before, term = term, 2.0 * u * term - before
    return (total[0], total[1], total[2]), (total[3], total[4], total[5])


@compiled
def cached_vector(model: Any, t: float, which: int) -> Vector:
    return _cached_pair(model, t, which - which % 2)[which % 2]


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
def _figure(degree: int, meridian: Vector, pole: Vector, x: float, y: float, z: float) -> Field:
    """The Moon's harmonics, turned from its own axes into ICRF."""
    (mx, my, mz), (px, py, pz) = meridian, pole
    east, here, radius = (py * mz - pz * my, pz * mx - px * mz, px * my - py * mx), (x, y, z), REFERENCE_RADIUS
    f = harmonics(degree, dot(meridian, here) / radius, dot(east, here) / radius, dot(pole, here) / radius)
    i, j, k = (mx, east[0], px), (my, east[1], py), (mz, east[2], pz)  # ICRF's axes, in the Moon's
    pull, rows = (f[0], f[1], f[2]), ((f[3], f[4], f[5]), (f[4], f[6], f[7]), (f[5], f[7], f[8]))
    along_i = dot(rows[0], i), dot(rows[1], i), dot(rows[2], i)
    along_j = dot(rows[0], j), dot(rows[1], j), dot(rows[2], j)
    along_k = dot(rows[0], k), dot(rows[1], k), dot(rows[2], k)
    a, g = MOON_GM / radius**2, MOON_GM / radius**3
    return (
        a * dot(pull, i), a * dot(pull, j), a * dot(pull, k),
        g * dot(along_i, i), g * dot(along_i, j), g * dot(along_i, k),
        g * dot(along_j, j), g * dot(along_j, k), g * dot(along_k, k),
    )  # fmt: skip


@inlined
def _small_pulls(model: Any, t: float, earth: Vector, x: float, y: float, z: float) -> Field:
    """The Earth's J2, Jupiter and Venus, each less its pull on the Moon."""
    (ex, ey, ez), strength = earth, -0.5 * EARTH_J2 * EARTH_GM * EARTH_RADIUS**2
    pole = (_PRECESSION * t, 0.0, math.sqrt(1.0 - (_PRECESSION * t) ** 2))
    on_moon = _bulge(strength, pole, ex, ey, ez)
    total = added(_bulge(strength, pole, x - ex, y - ey, z - ez), uniform(on_moon[0], on_moon[1], on_moon[2]))
    (jx, jy, jz), (vx, vy, vz) = _cached_pair(model, t, JUPITER)
    total = added(total, third_body(JUPITER_GM, jx, jy, jz, x, y, z, 0.0))
    return added(total, third_body(VENUS_GM, vx, vy, vz, x, y, z, 0.0))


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
    coefficients: Array  # the ephemeris cache, in Chebyshev terms: (segments, TERMS, COLUMNS)
    pressure: float = 0.0
    degree_two: float = 1.0  # in the light model: 0 leaves the Moon a point mass
    degree: int = 0  # of the Moon's harmonics in the full model, or 0 for the light one
    push_x: float = 0.0
    push_y: float = 0.0
    push_z: float = 0.0
    spin: float = 0.0

    def field(self, t: float, x: float, y: float, z: float) -> Field:
        """The gradient leaves out that of a shadow's edge."""
        earth, sun = _cached_pair(self, t, EARTH)
        by_earth, by_moon = sunlit(earth, sun, x, y, z)
        total = added(point_mass(MOON_GM, x, y, z), uniform(self.push_x, self.push_y, self.push_z))
        total = added(total, third_body(EARTH_GM, earth[0], earth[1], earth[2], x, y, z, 0.0))
        total = added(total, third_body(SUN_GM, sun[0], sun[1], sun[2], x, y, z, self.pressure * by_earth * by_moon))
        pole, meridian = _cached_pair(self, t, POLE)
        if self.degree:
            total = added(total, _small_pulls(self, t, earth, x, y, z))
            return added(total, _figure(self.degree, meridian, pole, x, y, z))
        # J2 and C22 together are two axial bulges: one about the pole, one about the prime meridian.
        scale = self.degree_two * MOON_GM * REFERENCE_RADIUS**2
        total = added(total, _bulge(scale * (C22 - 0.5 * J2), pole, x, y, z))
        return added(total, _bulge(scale * 2.0 * C22, meridian, x, y, z))

    def altitude(self, t: float, x: float, y: float, z: float) -> float:
        earth = _seen_from(_cached_pair(self, t, EARTH)[0], x, y, z)
        return min(norm(x, y, z) - MOON_RADIUS, norm(*earth) - EARTH_RADIUS)

    def longest_step(self, t: float, x: float, y: float, z: float, speed: float) -> float:
        """An eclipse can be shorter than a step, so steps close in on each penumbra and stay short in it."""
        earth, sun = _cached_pair(self, t, EARTH)
        earth, sun = _seen_from(earth, x, y, z), _seen_from(sun, x, y, z)
        # Each speed bounds that relative to the shadow, which the body carries along and the year turns.
        moon_clear = _time_to_penumbra(sun, (-x, -y, -z), MOON_RADIUS, speed + 0.1 * norm(x, y, z))
        earth_clear = _time_to_penumbra(sun, earth, EARTH_RADIUS, speed + 1.2)
        return min(LONGEST_STEP, max(min(moon_clear, earth_clear), _SHADOW_STEP))


@compiled
def shadows(model: Ephemeris, times: Array, states: Array) -> Array:
    """`sunlit` along a path."""
    light = np.empty((len(times), 2))
    for i in range(len(times)):
        earth, sun = _cached_pair(model, times[i], EARTH)
        light[i, 0], light[i, 1] = sunlit(earth, sun, states[i, 0], states[i, 1], states[i, 2])
    return light


@compiled
def times_to_shadows(model: Ephemeris, times: Array, states: Array) -> Array:
    """From each state, a time in which the spacecraft cannot pass into or out of a penumbra unseen."""
    clear = np.empty(len(times))
    for i in range(len(times)):
        speed = norm(states[i, 3], states[i, 4], states[i, 5])
        clear[i] = longest_step(model, times[i], states[i, 0], states[i, 1], states[i, 2], speed)
    return clear
