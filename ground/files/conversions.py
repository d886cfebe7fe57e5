"""From a file's own units, axes and mass ratio to a system's."""

from dataclasses import replace

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.systems import SYSTEMS, is_ratio_of, state_units, system_near
from ground.errors import InputError
from ground.files.numbers import half_digit
from ground.files.state_file import Convention, StateFile

_NO_TABLE = "No other ratio can be used here, so name the orbit by a look-up such as its period"
_HALF_TURN = np.array([-1.0, -1.0, 1.0, -1.0, -1.0, 1.0])


def rounding(file: StateFile, row: int, system: System, convention: Convention) -> float:
    """Of a row, counted from 1, as it was written; dimensionless."""
    written, scales = np.concatenate([s.states for s in file.segments])[row - 1], _scales(file, system, convention)
    return max((half_digit(written[scales == s]) * s for s in scales if written[scales == s].any()), default=0.05)


def _scales(file: StateFile, system: System, convention: Convention) -> Array:
    in_km = file.units(convention)
    return np.where(in_km > 0.0, in_km / state_units(system), 1.0)[: file.segments[0].states.shape[1]]


def dimensionless(file: StateFile, system: System, convention: Convention) -> Array:
    """Positions and velocities, still on the file's own axes."""
    states = np.concatenate([segment.states for segment in file.segments]) * _scales(file, system, convention)
    return _less_spin(states) if file.momenta and convention.frame != "icrf" else states


def barycentric(states: Array, mu: float, origin: str | None, frame: str | None) -> Array:
    """From rotating axes with another origin, or with the secondary on the left."""
    states = states * (_HALF_TURN[: states.shape[1]] if frame == "mirrored" else 1.0)
    states[:, 0] += {"moon": 1.0 - mu, "earth": -mu}.get(origin or "", 0.0)
    return states


def _less_spin(states: Array) -> Array:
    """An inertial velocity on the rotating axes is the momentum, which exceeds the rotating one by z x r."""
    states[:, 3] += states[:, 1]
    states[:, 4] -= states[:, 0]
    return states


def turned(states: Array, times: Array) -> Array:
    """From the inertial axes with which the rotating ones agree at t = 0."""
    vectors = states.reshape(len(states), -1, 3).copy()
    planar = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(-1j * times)[:, None]
    vectors[..., 0], vectors[..., 1] = planar.real, planar.imag
    return _less_spin(vectors.reshape(-1, 6)) if states.shape[1] == 6 else vectors[:, 0]


def own_units(file: StateFile, system: System) -> System:
    """A file's kilometres and days are of its own units of length and time, if it states them."""
    _, length_km, time_s = file.constants
    scale = (length_km or system.length_km) / system.length_km
    try:
        return replace(
            system,
            length_km=length_km or system.length_km,
            time_s=time_s or system.time_s,
            primary_radius_km=scale * system.primary_radius_km,
            secondary_radius_km=scale * system.secondary_radius_km,
        )
    except ValueError as error:
        raise InputError(f"the units that it states: {error}") from None


def require_ratio(file: StateFile, system: System, remedy: str) -> None:
    for mu in file.constants.ratios:
        if not is_ratio_of(system, mu):
            names = [name for name, named in SYSTEMS.items() if is_ratio_of(named, mu)]
            option = f"--system {names[0]}" if names else f"--mu {mu!r}"
            option += "" if system_near(mu) else " --length-km KM --time-s SECONDS"
            advice = f"Build the right table with: {remedy} {option} -o table.hkt" if remedy else _NO_TABLE
            raise InputError(f"its mass ratio is {mu!r}, and the table's is {system.mu!r}. {advice}")
