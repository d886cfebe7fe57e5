"""The named systems, and what follows from a mass ratio alone."""

import logging
import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.system import System
from ground.errors import InputError, suggestion

# Mass ratios are those of JPL's Three-Body Periodic Orbits catalog, so its rows compare directly.
# Lengths are mean distances, and times are sidereal periods over 2 pi; the catalog's own differ.
EARTH_MOON = System("earth-moon", 0.01215058560962404, 384_400.0, 375_190.26, 6378.137, 1737.4)
SYSTEMS = {
    system.name: system
    for system in (
        EARTH_MOON,
        System("sun-earth", 3.0542e-6, 149_597_870.7, 5_022_635.35, 695_700.0, 6378.137),
        System("sun-mars", 3.227154996101724e-7, 227_939_200.0, 9_446_653.0, 695_700.0, 3396.19),
        System("jupiter-europa", 2.52801752854e-5, 671_100.0, 48_832.2, 71_492.0, 1560.8),
        System("saturn-titan", 2.366393158331484e-4, 1_221_870.0, 219_265.3, 60_268.0, 2574.7),
        System("saturn-enceladus", 1.901109735892602e-7, 238_040.0, 18_841.8, 60_268.0, 252.1),
    )
}
SYNODIC_MONTH_DAYS = 29.530589
_SAME_PAIR = 0.05  # authors' mass ratios differ by 2 %, as when the Moon is counted with the Earth or is not


def system(name: str | None = None, **constants: float | None) -> System:
    """A named system, with any of its constants (`mu`, `length_km`, ...) replaced.

    With no name, the mass ratio chooses the system, and with neither it is earth-moon.
    """
    changes: dict[str, Any] = {key: float(value) for key, value in constants.items() if value is not None}
    if name is not None and name.lower() not in SYSTEMS:
        raise InputError(f"there is no system '{name}': {suggestion(name, SYSTEMS)}")
    try:
        mu = replace(EARTH_MOON, mu=changes.get("mu", EARTH_MOON.mu)).mu  # which checks it
        if not (named := SYSTEMS[name.lower()] if name else system_near(mu)):
            return _unnamed(changes)
        changed = replace(named, **changes)
    except ValueError as error:
        raise InputError(str(error)) from None
    return named if changed == named else replace(changed, name=f"custom {named.name}")


def system_near(mu: float) -> System | None:
    """The named system for which authors give this mass ratio, if there is one."""
    return next((named for named in SYSTEMS.values() if abs(mu / named.mu - 1.0) < _SAME_PAIR), None)


def _unnamed(constants: dict[str, Any]) -> System:
    mu = constants["mu"]
    if not {"length_km", "time_s"} <= constants.keys():
        raise InputError(
            f"the mass ratio {mu!r} is that of no named system, so its kilometres and days are not known. Give "
            f"--mu {mu!r} --length-km KM --time-s SECONDS: the distance between the bodies, and their period over 2 pi"
        )
    radii = {
        "primary_radius_km": 0.01 * constants["length_km"],
        "secondary_radius_km": 0.03 * math.cbrt(mu / 3.0) * constants["length_km"],
    }
    for key in sorted(radii.keys() - constants.keys()):
        note = "With no --%s, families end as they would at a surface of radius %.4g km."
        logging.getLogger("halokeep").info(note, key.replace("_", "-"), radii[key])
    return System("custom", **(radii | constants))


def state_units(system: System) -> np.ndarray:
    """Of a dimensionless state's six components, in km and km/s."""
    return np.repeat([system.length_km, system.speed_mps / 1000.0], 3)


def is_ratio_of(system: System, mu: float) -> bool:
    """Whether a mass ratio is the system's, rounded or cut to four digits or more; or too close to move an orbit."""
    _, digits, exponent = Decimal(repr(mu)).as_tuple()
    last_digit = 10.0 ** int(exponent) if len(digits) >= 4 else 0.0
    return -0.5 * last_digit <= system.mu - mu < last_digit or abs(system.mu - mu) <= 1e-8 * system.mu


def as_system(given: System | str) -> System:
    return system(given) if isinstance(given, str) else given


def clearance_km(system: System) -> float:
    """How far above either surface a family ends: 100 km at the Moon, in proportion to the secondary."""
    return 100.0 * system.secondary_radius_km / EARTH_MOON.secondary_radius_km


def default_tolerance_m(system: System) -> float:
    return system.length_km / EARTH_MOON.length_km


def jacobi(mu: float, state: ArrayLike) -> Any:
    """2 U - v^2 with no constant term, as in JPL's catalog. States lie along the last axis."""
    x, y, z, vx, vy, vz = np.moveaxis(np.asarray(state, dtype=float), -1, 0)
    r1, r2 = np.sqrt((x + mu) ** 2 + y**2 + z**2), np.sqrt((x - 1 + mu) ** 2 + y**2 + z**2)
    return x**2 + y**2 + 2 * (1 - mu) / r1 + 2 * mu / r2 - (vx**2 + vy**2 + vz**2)


def libration_points(mu: float) -> np.ndarray:
    """The positions of L1 to L5, a row each."""

    def balance(low: float, high: float) -> float:
        """On each stretch of the x axis the force rises through zero once, so bisection cannot fail."""
        while low < (x := 0.5 * (low + high)) < high:
            force = x - (1 - mu) * (x + mu) / abs(x + mu) ** 3 - mu * (x - 1 + mu) / abs(x - 1 + mu) ** 3
            low, high = (x, high) if force < 0.0 else (low, x)
        return x

    collinear = [[balance(*stretch), 0.0, 0.0] for stretch in ((-mu, 1 - mu), (1 - mu, 2.0), (-2.0, -mu))]
    return np.array([*collinear, [0.5 - mu, 0.75**0.5, 0.0], [0.5 - mu, -(0.75**0.5), 0.0]])
