"""The one reader of users' states: for `locate`, `--seed` and scenarios."""

import logging
from array import array
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.systems import SYSTEMS, is_ratio_of
from ground.errors import InputError
from ground.files.numbers import NumberReader
from ground.files.rows import grid as grids
from ground.files.rows.columns import POSITION, VELOCITY, Column, column
from ground.files.rows.grid import Grid, looks_numeric
from ground.files.text import is_trajectory, read_text

_NO_TABLE = "No other ratio can be used here, so name the orbit by a look-up such as its period"
_FARTHEST = 100.0


@dataclass(frozen=True, eq=False)
class States:
    """Dimensionless, in the barycentric rotating frame."""

    path: str
    states: Array  # (rows, 6), or (rows, 3) if the file gives positions alone
    periods: Array | None = None

    def row(self, number: int) -> tuple[Array, float | None]:
        """A whole state and its period, counting rows of data from 1."""
        if not 1 <= number <= len(self.states):
            raise InputError(f"{self.path}: there is no row {number}; its rows are 1 to {len(self.states)}")
        if self.states.shape[1] != 6:
            raise InputError(f"{self.path}: it has positions alone, and velocities are needed too")
        return self.states[number - 1].copy(), None if self.periods is None else float(self.periods[number - 1])


def read_states(
    path: str | Path, system: System, remedy: str = "halokeep build FAMILY", kernel: str | Path | None = None
) -> States:
    """`remedy` is the command that would build a table for the file's own mass ratio, should that differ; or empty."""
    text = read_text(path)
    try:
        if is_trajectory(text):
            from ground.files.tracks.trajectory import parse_trajectory

            return States(str(path), parse_trajectory(text).rotating(system, kernel))
        is_json = (text.lstrip().startswith(("{", "[")) and text.rstrip().endswith(("}", "]"))) or Path(
            path
        ).suffix == ".json"
        grid = grids.from_json(text) if is_json else grids.from_text(text)
        values = _values(grid, system)
        if grid.mu is not None:
            values["mu"] = np.array([NumberReader()(grid.mu, "the mass ratio")])
        _require_system(values.get("mu"), system, remedy)
        return States(str(path), _states(values), _periods(values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _values(grid: Grid, system: System) -> dict[str, Array]:
    """Each known column, made dimensionless."""
    rows = iter(grid.rows)
    first = next(rows)
    width = len(grid.headings or first[1])
    columns = _named(grid.headings) if grid.headings else _unnamed(width)
    read, cells_by_column = NumberReader(), {index: array("d") for index in columns}
    needed, footer = max(columns) + 1, None
    for place, cells in chain([first], rows):
        if not any(looks_numeric(cells[index]) for index in columns if index < len(cells)):
            if [*map(column, cells)] != [*map(column, grid.headings or [""] * width)] or not grid.headings:
                footer = footer or place  # a header again is two files joined; other text must be the end
            continue
        if footer:
            raise InputError(f"{footer}: text among the rows; remove it, or start it with #")
        if not needed <= len(cells) <= width:
            raise InputError(f"{place}: {len(cells)} values for {width} columns; check for empty cells and separators")
        for index, found in columns.items():
            cells_by_column[index].append(read(cells[index], f"{place}, column '{found.heading}'"))
    if not cells_by_column[needed - 1]:
        raise InputError(f"{first[0]}: the state's columns hold no numbers")
    if footer:
        logging.getLogger("halokeep").warning("Text from %s on was passed over: it holds no state.", footer)
    values = {
        found.quantity: np.array(cells_by_column[index]) * _scale(found, system) for index, found in columns.items()
    }
    if not grid.headings and width > 6 and np.abs(values["y"]).max() > 1e-6:
        raise InputError(f"with {width} columns and no header, the first may be a time or x; add a line of names")
    return values


def _scale(found: Column, system: System) -> float:
    if (scale := found.scale(system)) is None:
        raise InputError(
            f"column '{found.heading}': the unit '{found.unit}' is not known; use LU, TU, km, km/s or days"
        )
    return scale


def _named(headings: list[str]) -> dict[int, Column]:
    known = [(index, found) for index, heading in enumerate(headings) if (found := column(heading))]
    periods = [entry for entry in known if entry[1].quantity == "period"]
    # JPL gives the period twice. Its days are of another time unit than ours, so TU wins; and a name wins over "t".
    ranks = [("period" not in found.heading.lower(), found.physical) for _, found in periods]
    passed_over = [entry for entry, rank in zip(periods, ranks, strict=True) if rank != min(ranks)]
    columns: dict[str, tuple[int, Column]] = {}
    for index, found in known:
        if (index, found) in passed_over:
            continue
        if found.quantity in columns:
            earlier, other = columns[found.quantity]
            raise InputError(
                f"columns {earlier + 1} ('{other.heading}') and {index + 1} ('{found.heading}') both name "
                f"{found.quantity}; remove or rename one"
            )
        columns[found.quantity] = index, found
    if (
        "x" not in columns
        or (columns.keys() & VELOCITY and "vy" not in columns)
        or not columns.keys() & {"y", "z", "vy"}
    ):
        raise InputError(f"among the columns {', '.join(headings)[:200]}, x and vy (or x and y) were not both found")
    state = [found for _, found in columns.values() if found.quantity in POSITION + VELOCITY]
    if any(found.physical for found in state) and (bare := next((f for f in state if not f.unit), None)):
        raise InputError(
            f"column '{bare.heading}' has no unit, though others do; give each its unit, as in 'vx (km/s)'"
        )
    return dict(columns.values())


def _unnamed(width: int) -> dict[int, Column]:
    if width != 3 and width < 6:
        raise InputError(f"with {width} columns and no header, it is not clear which is which; add a line of names")
    names = (*POSITION, *VELOCITY, "period")[:width]
    return {index: Column(name, "", name) for index, name in enumerate(names)}


def _states(values: dict[str, Array]) -> Array:
    names = POSITION + VELOCITY if "vy" in values else POSITION
    if absent := [name for name in names if name not in values]:
        logging.getLogger("halokeep").info("The file has no column for %s: taken as zero.", ", ".join(absent))
    states = np.column_stack([values.get(name, np.zeros(len(values["x"]))) for name in names])
    if len(far := np.flatnonzero(np.abs(states).max(axis=1) > _FARTHEST)):
        raise InputError(f"row {far[0] + 1} is far outside the system; if it is in km, say so in the header: 'x (km)'")
    return states


def _periods(values: dict[str, Array]) -> Array | None:
    """A column "t" that reaches zero is a time, not a period."""
    periods = values.get("period")
    return periods if periods is not None and np.all(periods > 0.0) else None


def _require_system(ratios: Array | None, system: System, remedy: str) -> None:
    for mu in [] if ratios is None else np.unique(ratios).tolist():
        if not is_ratio_of(system, mu):
            names = [name for name, named in SYSTEMS.items() if is_ratio_of(named, mu)]
            option = f"--system {names[0]}" if names else f"--mu {mu!r}"
            advice = f"Build the right table with: {remedy} {option} -o table.hkt" if remedy else _NO_TABLE
            raise InputError(f"its mass ratio is {mu!r}, and the table's is {system.mu!r}. {advice}")
