"""The ephemeris model against a real spacecraft's own states."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.baseline.shooting import TOLERANCE
from ground.dynamics import dates, ephemeris_cache
from ground.dynamics.integrator import sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.tracks.trajectory import read_trajectory


class Comparison(NamedTuple):
    start: float  # since J2000 TDB
    days: Array
    position_error_km: Array
    velocity_error_mps: Array


def compare(
    path: str | Path,
    start: str | None = None,
    days: float | None = None,
    area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
    degree_two: bool = True,
    kernel: str | Path | None = None,
) -> Comparison:
    """Coast from the first state at or after `start`. Each segment starts afresh, since burns lie between them."""
    trajectory = read_trajectory(path)
    model = trajectory.model(area_to_mass_m2_per_kg, kernel)._replace(degree_two=float(degree_two))
    first = trajectory.times[0] if start is None else dates.parse(start)
    last = np.inf if days is None else first + days / EARTH_MOON.time_days
    times, errors = [], []
    for segment, states in zip(trajectory.segments, trajectory.inertial(model), strict=True):
        rows = np.flatnonzero((segment.times >= first - 1e-9) & (segment.times <= last + 1e-9))
        if len(rows) > 1:
            times.append(segment.times[rows])
            errors.append(sample(model, states[rows[0]], times[-1], tolerance=TOLERANCE).states - states[rows])
    if not times:
        low, high = dates.label(trajectory.times.min()), dates.label(trajectory.times.max())
        raise InputError(f"{path}: fewer than two of its states, which run from {low} to {high}, lie in that time")
    position, velocity = np.linalg.norm(np.concatenate(errors).reshape(-1, 2, 3), axis=2).T
    elapsed = (np.concatenate(times) - times[0][0]) * EARTH_MOON.time_days
    return Comparison(float(times[0][0]), elapsed, position * EARTH_MOON.length_km, velocity * EARTH_MOON.speed_mps)
