"""A lunar orbiter to range to: a frozen elliptical orbit of 12 hours, like those that are planned for relays."""

from pathlib import Path

import numpy as np

from ground.dynamics import dates, ephemeris_cache, frames, integrator
from ground.dynamics.forces.ephemeris import MOON_GM
from ground.dynamics.systems import EARTH_MOON
from ground.files.writers.oem import write_oem

_AXIS_KM, _ECCENTRICITY, _INCLINATION_DEG = 6142.0, 0.6, 52.0  # to the plane of the Earth's path


def write_orbiter(path: Path, epoch: str, days: float) -> Path:
    """From its apolune over the south, with a state each hour."""
    times = dates.parse(epoch) + np.arange(-1.0, days * 24.0) / 24.0 / EARTH_MOON.time_days
    model = ephemeris_cache.load(times[0], times[-1], gravity_degree=8)
    axes = frames.jacobians(model, times[0])[0, :3, :3]
    x, y, z = (axes / np.linalg.norm(axes, axis=0)).T
    radius, tilt = _AXIS_KM * (1.0 + _ECCENTRICITY) / EARTH_MOON.length_km, np.radians(_INCLINATION_DEG)
    speed = np.sqrt(MOON_GM * (1.0 - _ECCENTRICITY) / radius)
    state = np.concatenate([-radius * (np.cos(tilt) * y + np.sin(tilt) * z), speed * x])
    write_oem(path, "orbiter", [(times, integrator.sample(model, state, times, tolerance=1e-12).states)])
    return path
