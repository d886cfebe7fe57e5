"""A file's states against a table: reading them, and saying why if they lie far from it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics.systems import EARTH_MOON, system_near
from ground.errors import InputError
from ground.files.conversions import require_ratio
from ground.files.forms import errors_of, read_file
from ground.files.readings import DATED, other_readings
from ground.files.state_file import Convention, StateFile
from ground.files.states import States, rotating

# Misses, in Hill radii. The first is far more than rounding, and less than another family.
NEAR, _NEAR_BY_POSITION, _NEAR_A_REAL_TRACK = 0.03, 0.002, 0.3
_SAMPLES = 5
_OUTSIDE = 2.5  # LU from the barycentre: past any family of the Earth and Moon


class Placed(NamedTuple):
    rows: States
    advice: str | None  # on what else the states might be


def placed(
    table: Table, path: str | Path, convention: Convention, remedy: str, kernel: str | Path | None = None
) -> Placed:
    """`remedy` is as for `read_states`."""
    if table.epoch:
        raise InputError("a baseline is followed by time; locate states in its family's table")
    convention, file = convention.checked(), read_file(path)
    with errors_of(path):
        require_ratio(file, table.system, remedy)
        try:
            rows = rotating(path, file, table.system, convention, kernel)
        except InputError as error:
            advice = _advice(table, file, convention, kernel, np.inf)
            raise InputError(f"{error}. {advice}" if advice else str(error)) from None
    if rows.times is not None:
        return Placed(rows, _outside(table, rows))
    miss = _miss(table, rows)
    return Placed(rows, _advice(table, file, convention, kernel, miss) if miss > _NEAR_BY_POSITION else None)


def _miss(table: Table, rows: States) -> float:
    """Of a few rows, the middle one."""
    picked = np.unique(np.linspace(0, len(rows.states) - 1, _SAMPLES).astype(int))
    if np.abs(rows.states[picked]).max() > 100.0:
        return np.inf
    return float(np.median([table.locate(state).miss for state in rows.states[picked]])) / table.system.hill_radius


def _advice(table: Table, file: StateFile, given: Convention, kernel: str | Path | None, as_read: float) -> str | None:
    best, least = None, 0.1 * as_read
    for _, rows, advice in other_readings(file, table.system, given, kernel):
        near = (
            _NEAR_A_REAL_TRACK if rows.times is not None else NEAR if rows.states.shape[1] == 6 else _NEAR_BY_POSITION
        )
        if (miss := _miss(table, rows)) < min(near, least):
            best, least = advice, 0.5 * miss
    if not best and file.is_dated and not (given.frame or file.segments[0].frame) and as_read > 1.0:
        return f"The rows are dated, and may be inertial: try --frame icrf with --origin moon or earth. {DATED}"
    return best


def _outside(table: Table, rows: States) -> str | None:
    radius = float(np.median(np.linalg.norm(rows.states[:, :3], axis=1)))
    if system_near(table.system.mu) != EARTH_MOON or radius < _OUTSIDE:
        return None
    return (
        f"The track is about {radius * EARTH_MOON.length_km:,.0f} km from the Earth, far outside the Earth-Moon "
        "system. If it is at a libration point of the Sun and Earth, try a family with --system sun-earth"
    )


def joined(table: Table, found: Placed, row: int) -> tuple[Array, Fix]:
    """A row, counted from 1, that is to start a flight or a baseline, and the table's point nearest to it."""
    state, _ = found.rows.row(row)
    fix = table.locate(state)
    if fix.miss > NEAR * table.system.hill_radius:
        advice = found.advice or "Use the table of its own family, which `halokeep build --seed` can grow"
        raise InputError(
            f"{found.rows.path}, row {row}: it is {fix.distance * table.system.length_km:,.0f} km and "
            f"{(fix.velocity_error or 0.0) * table.system.speed_mps:,.1f} m/s from {table.family}. {advice}"
        )
    return state, fix
