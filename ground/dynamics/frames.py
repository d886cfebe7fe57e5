"""Between Moon-centred ICRF and the pulsating Earth-Moon frame of the date.

That frame turns and stretches so that the Earth stays at x = -mu and the Moon at 1 - mu. Its unit of
time is that of a circular orbit at the present distance, so a CR3BP state carries over as it is.
"""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from gnc.vectors import Array
from ground.dynamics.forces.ephemeris import EARTH, EARTH_GM, MOON_GM, SUN, TERMS, Ephemeris
from ground.dynamics.forces.sunlight import SUN_GM
from ground.dynamics.systems import EARTH_MOON

_MOON = np.array([1.0 - EARTH_MOON.mu, 0.0, 0.0, 0.0, 0.0, 0.0])
_BODIES = {  # as a share of a cached vector
    "moon": (EARTH, 0.0),
    "barycentre": (EARTH, EARTH_GM / (EARTH_GM + MOON_GM)),
    "earth": (EARTH, 1.0),
    "sun": (SUN, 1.0),
}
_OBLIQUITY = np.radians(84_381.448 / 3600.0)  # of the ecliptic of J2000, as Horizons and SPICE have it
_SLOPES = [np.pad(chebyshev.chebder(np.eye(TERMS), n), ((0, n), (0, 0))) for n in range(3)]  # of a series' terms


def from_ecliptic(vectors: Array) -> Array:
    """Into ICRF. The vectors lie along the last axis."""
    cos, sin = np.cos(_OBLIQUITY), np.sin(_OBLIQUITY)
    return vectors @ np.array([[1.0, 0.0, 0.0], [0.0, cos, sin], [0.0, -sin, cos]])


def motion(model: Ephemeris, body: str, times: ArrayLike) -> list[Array]:
    """The position, velocity and acceleration from the Moon, each (n, 3), of moon, earth, their barycentre or sun."""
    place = (np.atleast_1d(times) - model.start) / model.width
    if not np.all((place >= 0.0) & (place < len(model.coefficients))):
        raise ValueError("a time lies outside the span for which the ephemeris was loaded")
    segment, (vector, share) = place.astype(int), _BODIES[body]
    basis = chebyshev.chebvander(2.0 * (place - segment) - 1.0, TERMS - 1)
    own = share * model.coefficients[segment, :, 3 * vector : 3 * vector + 3]
    return [np.einsum("nk,nkc->nc", basis @ slopes, own) * (2.0 / model.width) ** n for n, slopes in enumerate(_SLOPES)]


def jacobians(model: Ephemeris, times: ArrayLike) -> Array:
    """(n, 6, 6): each takes a state in the pulsating frame, from the Moon, to ICRF."""
    r, v, a = motion(model, "earth", times)
    return _pulsating(-r, -v, -a, EARTH_GM + MOON_GM)


def _pulsating(r: Array, v: Array, a: Array, gm: float) -> Array:
    """The same for any pair, from the secondary's motion about the primary."""
    distance = np.linalg.norm(r, axis=1, keepdims=True)
    momentum = np.cross(r, v)
    size = np.linalg.norm(momentum, axis=1, keepdims=True)
    x, z = r / distance, momentum / size
    axes = np.stack([x, np.cross(z, x), z], axis=2) * distance[:, None]
    spin = momentum / distance**2 + r * (a * z).sum(axis=1, keepdims=True) / size  # the plane turns about r too
    stretch = (r * v).sum(axis=1, keepdims=True) / distance**2
    matrices = np.zeros((len(r), 6, 6))
    matrices[:, :3, :3] = axes
    matrices[:, 3:, :3] = stretch[:, None] * axes + np.cross(spin[:, :, None], axes, axis=1)
    matrices[:, 3:, 3:] = axes * np.sqrt(gm / distance**3)[:, None]
    return matrices


def to_inertial(model: Ephemeris, times: ArrayLike, states: Array) -> Array:
    return (jacobians(model, times) @ (states - _MOON).reshape(-1, 6, 1)).reshape(states.shape)


def to_inertial_rigidly(model: Ephemeris, times: Array, states: Array) -> Array:
    """With no stretching, which suits an orbit so near the Moon that the Earth's distance hardly matters to it."""
    axes = jacobians(model, times)[:, :3, :3]
    position, velocity = np.moveaxis((states - _MOON).reshape(-1, 2, 3), 1, 0)
    vectors = np.stack([position, velocity + np.cross([0.0, 0.0, 1.0], position)], axis=1)
    return np.einsum("nij,nvj->nvi", axes / np.linalg.norm(axes, axis=1, keepdims=True), vectors).reshape(-1, 6)


def from_turning(model: Ephemeris, times: Array, states: Array) -> Array:
    """On to ICRF's axes, from those that turn with the Earth-Moon line and do not stretch, as GMAT's and STK's do.

    Like theirs, the velocity allows for the line's turning within its plane, and not for the plane's own.
    """
    r, v, _ = motion(model, "earth", times)
    axes = jacobians(model, times)[:, :3, :3] / np.linalg.norm(r, axis=1)[:, None, None]
    position, velocity = np.einsum("nij,nvj->vni", axes, states.reshape(-1, 2, 3))
    spin = np.cross(r, v) / (r * r).sum(axis=1, keepdims=True)
    return np.hstack([position, velocity + np.cross(spin, position)])


def to_rotating(model: Ephemeris, times: ArrayLike, states: Array) -> Array:
    return np.linalg.solve(jacobians(model, times), states.reshape(-1, 6, 1)).reshape(states.shape) + _MOON


def to_sun_earth(model: Ephemeris, times: ArrayLike, states: Array, mu: float) -> Array:
    """Into the pulsating frame of the Sun and the Earth-Moon barycentre, in that pair's own units."""
    secondary, sun = (np.array(motion(model, body, times)) for body in ("barycentre", "sun"))
    r, v, a = secondary - sun
    relative = (states - np.hstack([*secondary[:2]]))[..., None]
    rotating = np.linalg.solve(_pulsating(r, v, a, SUN_GM + EARTH_GM + MOON_GM), relative)[..., 0]
    return rotating + np.array([1.0 - mu, 0.0, 0.0, 0.0, 0.0, 0.0])
