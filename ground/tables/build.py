"""From a family's name to a table's bytes."""

from dataclasses import replace

from gnc.system import System
from gnc.table.table import Table
from ground.catalog import lookups
from ground.dynamics.systems import EARTH_MOON, as_system
from ground.errors import InputError
from ground.families import seeds
from ground.families.family import Family
from ground.families.names import family_name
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
    south = narrowed(seeds.family(name.replace("north", "south"), system), within)
    contents = assemble(cover(replace(south, name=name), tolerance, progress), tolerance)
    return sealed(reflected(contents) if name.endswith("north") else contents)


def narrowed(family: Family, within: Range | None, whole: Table | None = None) -> Family:
    """Look-ups are defined on tables, so the whole family is tabulated first."""
    if within is None:
        return family
    lookup, low, high = within[0], min(within[1:]), max(within[1:])
    if not low < high:
        raise InputError(f"the range {lookup}={within[1]}:{within[2]} needs two different numbers")
    tolerance = Tolerance.of(family.system, None)
    whole = whole or Table(sealed(assemble(cover(family, tolerance), tolerance)))
    start, stop = (
        family.length_of(whole.state(k, 0.0), whole.period(k)) for k in lookups.stretch(whole, lookup, low, high)
    )
    margin = 1e-3 * (stop - start) + 1e-6 * family.lengths[-1]  # so that the range's own ends can be looked up
    return family.between(start - margin, stop + margin)
