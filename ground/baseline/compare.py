"""The ephemeris model against a real spacecraft's own states."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.baseline.misses import Manoeuvre, Misses
from ground.baseline.shooting import TOLERANCE
from ground.dynamics import dates, ephemeris_cache
from ground.dynamics.integrator import IMPACT, Point, propagate, sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import UNSAID, Convention
from ground.files.trajectory import read_trajectory


class Comparison(NamedTuple):
    start: float  # since J2000 TDB
    days: Array  # of each state that the coast reached
    position_error_km: Array
    velocity_error_mps: Array
    compared: int  # of those states: the rest are where a coast starts
    manoeuvres: list[Manoeuvre]
    end: Point  # of our own coast, which is `stopped` if it hit a surface
    warnings: list[str]


def compare(
    path: str | Path,
    start: str | None = None,
    days: float | None = None,
    area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
    gravity_degree: int | None = None,
    kernel: str | Path | None = None,
    convention: Convention = UNSAID,
) -> Comparison:
    """Coast from the first state at or after `start`, and afresh after each manoeuvre, for `days` or to the last."""
    trajectory = read_trajectory(path, convention, start, days)
    times = np.maximum.accumulate(trajectory.times)
    first = times[0] if start is None else dates.parse(start)
    last = times[-1] if days is None else max(first + days / EARTH_MOON.time_days, times[-1])
    if last == times[0]:
        raise InputError(f"{path}: it has one state in that time, and none to compare; give --days to coast from it")
    model = ephemeris_cache.load(times[0], last, area_to_mass_m2_per_kg, kernel, gravity_degree)
    states = np.concatenate(trajectory.inertial(model))
    misses = Misses(model, times, states)

    errors, compared = np.zeros_like(states), 0
    for row, past in pairwise([0, *np.flatnonzero(misses.burned).tolist(), len(times)]):
        until = last if past == len(times) else times[past - 1]
        end = propagate(model, states[row], times[row], until, until=IMPACT, tolerance=TOLERANCE)
        reached = row + int(np.searchsorted(times[row:past], end.t, "right")) if end.stopped else past
        if reached - row > 1:
            rows, compared = slice(row, reached), compared + reached - row - 1
            errors[rows] = sample(model, states[row], times[rows], tolerance=TOLERANCE).states - states[rows]
        if end.stopped:
            break

    warnings = [misses.misfit] if misses.misfit else []
    if not compared:
        warnings.append("Nothing was compared: no later state of the file follows by coasting.")
    if end.stopped:
        body = "Moon" if np.linalg.norm(end.state[:3]) < 0.1 else "Earth"
        warnings.append(f"The coast hits the {body} at {dates.label(end.t)}, and ends there.")
    position, velocity = np.linalg.norm(errors[:reached].reshape(-1, 2, 3), axis=2).T
    elapsed = (times[:reached] - times[0]) * EARTH_MOON.time_days
    km, mps = position * EARTH_MOON.length_km, velocity * EARTH_MOON.speed_mps
    manoeuvres = [manoeuvre for manoeuvre in misses.manoeuvres if manoeuvre.after <= end.t]
    return Comparison(float(times[0]), elapsed, km, mps, compared, manoeuvres, end, warnings)
