"""The ephemeris model against a real spacecraft's own states."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.baseline.shooting import TOLERANCE
from ground.dynamics import dates, ephemeris_cache
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import propagate, sample
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import UNSAID, Convention
from ground.files.trajectory import read_trajectory

_SI = EARTH_MOON.length_m, EARTH_MOON.speed_mps
# What is no manoeuvre: at one instant, a jump of this size; between two rows, what rounding and the model explain.
_JUMP_M, _JUMP_MPS = 1.0, 1e-4
_ROUNDING_MPS, _UNMODELLED_MPS2, _UNMODELLED_SHARE = 0.01, 1e-6, 5e-3


class Manoeuvre(NamedTuple):
    time: float  # of the first state after it
    delta_v_mps: float


class Comparison(NamedTuple):
    start: float  # since J2000 TDB
    days: Array
    position_error_km: Array
    velocity_error_mps: Array
    manoeuvres: list[Manoeuvre]


def compare(
    path: str | Path,
    start: str | None = None,
    days: float | None = None,
    area_to_mass_m2_per_kg: float = ephemeris_cache.AREA_TO_MASS,
    gravity_degree: int | None = None,
    kernel: str | Path | None = None,
    convention: Convention = UNSAID,
) -> Comparison:
    """Coast from the first state at or after `start`, and afresh after each manoeuvre."""
    trajectory = read_trajectory(path, convention)
    model = trajectory.model(area_to_mass_m2_per_kg, kernel, gravity_degree)
    times, states = trajectory.times, np.concatenate(trajectory.inertial(model))
    first = times[0] if start is None else dates.parse(start)
    kept = (times >= first - 1e-9) & (times <= (np.inf if days is None else first + days / EARTH_MOON.time_days) + 1e-9)
    if not kept.any() or np.ptp(times[kept]) == 0.0:
        low, high = dates.label(times.min()), dates.label(times.max())
        raise InputError(f"{path}: fewer than two of its states, which run from {low} to {high}, lie in that time")
    times, states = np.maximum.accumulate(times[kept]), states[kept]

    jumps = {
        row: jump
        for row in range(1, len(times))
        if (jump := jump_mps(times, states, row, coasted(model, times, states, row))) is not None
    }
    errors = np.zeros_like(states)
    for rows in (slice(*pair) for pair in pairwise([0, *jumps, len(times)]) if pair[1] - pair[0] > 1):
        errors[rows] = sample(model, states[rows.start], times[rows], tolerance=TOLERANCE).states - states[rows]
    manoeuvres: list[Manoeuvre] = []
    for row, jump in jumps.items():  # a long burn spans several rows
        earlier = manoeuvres.pop().delta_v_mps if row - 1 in jumps else 0.0
        manoeuvres.append(Manoeuvre(float(times[row]), earlier + jump))
    position, velocity = np.linalg.norm(errors.reshape(-1, 2, 3), axis=2).T
    elapsed = (times - times[0]) * EARTH_MOON.time_days
    km, mps = position * EARTH_MOON.length_km, velocity * EARTH_MOON.speed_mps
    return Comparison(float(times[0]), elapsed, km, mps, manoeuvres)


def coasted(model: Ephemeris, times: Array, states: Array, row: int) -> Array:
    """From the row before to this one's time."""
    return propagate(model, states[row - 1], times[row - 1], times[row], tolerance=TOLERANCE).state


def jump_mps(times: Array, states: Array, row: int, arrival: Array) -> float | None:
    """The size of the manoeuvre, if this row does not follow from the one before by coasting to `arrival`."""
    seconds = (times[row] - times[row - 1]) * EARTH_MOON.time_s
    metres, mps = np.linalg.norm((states[row] - arrival).reshape(2, 3), axis=1) * _SI
    if seconds < 0.01:
        return float(mps) if mps > _JUMP_MPS or metres > _JUMP_M else None
    gravity_mps = np.linalg.norm(arrival[3:] - states[row - 1, 3:]) * EARTH_MOON.speed_mps
    return float(mps) if mps > _ROUNDING_MPS + _UNMODELLED_MPS2 * seconds + _UNMODELLED_SHARE * gravity_mps else None
