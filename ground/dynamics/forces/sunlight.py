"""Solar gravity, radiation pressure and shadows."""

import math

from ground.compiled import inlined
from ground.dynamics.forces.model import Field, added, dot, norm, point_mass, uniform
from ground.dynamics.systems import EARTH_MOON

_KM, _S = EARTH_MOON.length_km, EARTH_MOON.time_s
AU = 149_597_870.7 / _KM
SUN_GM = 132_712_440_041.279419 * _S**2 / _KM**3  # DE440
SUN_RADIUS = 695_700.0 / _KM
_PRESSURE_PA = 1361.0 / 299_792_458.0  # at 1 au


def pressure(area_to_mass_m2_per_kg: float) -> float:
    """Sunlight on a sphere, as a negative GM at the Sun. The area includes the reflectivity coefficient."""
    return _PRESSURE_PA * area_to_mass_m2_per_kg / (EARTH_MOON.speed_mps / _S) * AU**2


@inlined
def third_body(gm: float, bx: float, by: float, bz: float, x: float, y: float, z: float, repulsion: float) -> Field:
    """The field of a body at (bx, by, bz), less its pull on the origin, which falls toward it too."""
    on_origin = point_mass(gm, bx, by, bz)
    return added(point_mass(gm - repulsion, x - bx, y - by, z - bz), uniform(on_origin[0], on_origin[1], on_origin[2]))


@inlined
def discs(
    sun: tuple[float, float, float], body: tuple[float, float, float], radius: float
) -> tuple[float, float, float]:
    """Seen from the origin: the Sun's angular radius, the body's, and the angle between their centres."""
    (sx, sy, sz), (bx, by, bz) = sun, body
    across = norm(sy * bz - sz * by, sz * bx - sx * bz, sx * by - sy * bx)
    return (
        math.asin(SUN_RADIUS / norm(sx, sy, sz)),
        math.asin(min(radius / norm(bx, by, bz), 1.0)),
        math.atan2(across, sx * bx + sy * by + sz * bz),
    )


@inlined
def visible(sun: tuple[float, float, float], body: tuple[float, float, float], radius: float) -> float:
    """The share of the Sun's disc that a body leaves uncovered. Positions are from the spacecraft."""
    along, square = dot(sun, body), dot(body, body)
    if along < 0.0 or (0.9997 * square - 2.5 * radius**2) * dot(sun, sun) > along**2:
        return 1.0  # well clear of the penumbra, which spares the roots and the trigonometry
    a, b, apart = discs(sun, body, radius)
    if apart >= a + b:
        return 1.0
    if apart <= abs(b - a):
        return max(0.0, 1.0 - (b / a) ** 2)
    chord = (apart**2 + a**2 - b**2) / (2.0 * apart)  # from the Sun's centre to the line through both rims' crossings
    half = math.sqrt(max(a**2 - chord**2, 0.0))
    lens = a**2 * math.atan2(half, chord) + b**2 * math.atan2(half, apart - chord) - apart * half
    return 1.0 - lens / (math.pi * a**2)
