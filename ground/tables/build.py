"""From a family's name, or a seed, to a table's bytes."""

from dataclasses import replace
from pathlib import Path

from gnc.system import System
from gnc.table.table import Table
from ground.catalog import lookups
from ground.dynamics.systems import EARTH_MOON, as_system
from ground.errors import ConvergenceError, InputError
from ground.families import rough, seeds
from ground.families.family import Family
from ground.families.names import family_name
from ground.files.states import read_states
from ground.progress import Progress, silent
from ground.tables.assemble import assemble, reflected, sealed
from ground.tables.regions import cover
from ground.tables.tolerance import Tolerance

Range = tuple[str, float, float]  # a look-up, and the values between which members are wanted


def build(
    family: str,
    system: System | str = EARTH_MOON,
    *,
    within: Range | None = None,
    tolerance_m: float | None = None,
    progress: Progress = silent,
) -> bytes:
    """A named family's table. The same inputs give the same bytes."""
    name, system = family_name(family), as_system(system)
    tolerance = Tolerance.of(system, tolerance_m)
    progress(f"Building {name}", 0.0)
    south = _narrowed(seeds.family(name.replace("north", "south"), system), within)
    contents = assemble(cover(replace(south, name=name), tolerance, progress), tolerance)
    return sealed(reflected(contents) if name.endswith("north") else contents)


def build_from_seed(
    path: str | Path,
    system: System | str = EARTH_MOON,
    *,
    row: int | None = None,
    within: Range | None = None,
    tolerance_m: float | None = None,
    progress: Progress = silent,
) -> bytes:
    """The family through a row of a file. By default the middle one: a list's ends tend to be bifurcations."""
    system = as_system(system)
    tolerance = Tolerance.of(system, tolerance_m)
    rows = read_states(path, system, remedy="halokeep build --seed " + str(path))
    row = (len(rows.states) + 1) // 2 if row is None else row
    state, period = rows.row(row)
    name = f"{Path(path).stem[:100]} row {row}"
    progress(f"Building {name}", 0.0)
    try:
        family = rough.grow(name, system, state, period)
    except (InputError, ConvergenceError) as error:
        raise InputError(f"{path}, row {row}: {error}") from None
    return sealed(assemble(cover(_narrowed(family, within), tolerance, progress), tolerance))


def _narrowed(family: Family, within: Range | None) -> Family:
    """Look-ups are defined on tables, so the whole family is tabulated first."""
    if within is None:
        return family
    lookup, low, high = within[0], min(within[1:]), max(within[1:])
    if not low < high:
        raise InputError(f"the range {lookup}={within[1]}:{within[2]} needs two different numbers")
    tolerance = Tolerance.of(family.system, None)
    whole = Table(sealed(assemble(cover(family, tolerance), tolerance)))
    start, stop = (
        family.length_of(whole.state(k, 0.0), whole.period(k)) for k in lookups.stretch(whole, lookup, low, high)
    )
    margin = 1e-3 * (stop - start) + 1e-6 * family.lengths[-1]  # so that the range's own ends can be looked up
    return family.between(start - margin, stop + margin)
