"""Tables by name or path, built when first wanted. Opening one imports nothing that building needs."""

from dataclasses import replace
from pathlib import Path

from gnc.guidance.laws import Optimal
from gnc.system import System
from gnc.table.table import Table
from ground.control.design import Design
from ground.dynamics.systems import EARTH_MOON, as_system, default_tolerance_m
from ground.errors import InputError
from ground.families.names import family_name
from ground.library.cache import cached, file_key
from ground.progress import Progress, silent


def is_file(table: str | Path) -> bool:
    return Path(table).suffix != "" or len(Path(table).parts) > 1 or Path(table).is_file()


def open_table(
    table: str | Path, system: System | str | None = None, progress: Progress = silent, tolerance_scale: float = 1.0
) -> Table:
    """A table's file, or a family's name in the given system (by default the Earth and Moon)."""
    if is_file(table):
        loaded = Table.load(table)
        if system is not None and as_system(system) != loaded.system:
            raise InputError(f"{table} carries its own system, {loaded.system.name}; leave the system out")
        return loaded
    name, bodies = family_name(str(table)), as_system(system or EARTH_MOON)

    def make() -> bytes:
        from ground.tables.build import build

        return build(name, bodies, tolerance_m=tolerance_scale * default_tolerance_m(bodies), progress=progress)

    return cached(name, (bodies, tolerance_scale), make)


def add_gains(
    table: Table,
    law: Optimal,
    design: Design | None = None,
    kernel: str | Path | None = None,
    progress: Progress = silent,
) -> Table:
    """The table with gains for this law, in place of any that it had for the same schedule."""
    chosen = design or Design()

    def make() -> bytes:
        from ground.baseline.gains import baseline_gains
        from ground.control.gains import family_gains
        from ground.tables.assemble import sealed

        if table.epoch:
            progress("Computing gains", 0.0)
            gains = baseline_gains(table, law, chosen, kernel)
        else:
            gains = family_gains(table, law, chosen, progress)
        others = [other for other in table.contents.gains if (other.hold, other.phases) != (law.hold, law.phases)]
        return sealed(replace(table.contents, gains=(*others, gains)))

    inputs = table.checksum, law.hold, law.phases, law.order, law.refined, chosen, file_key(kernel)
    return cached(f"{table.family}-gains", inputs, make)


def add_maps(
    table: Table,
    kappa: float,
    phases: tuple[float, ...],
    wheels: tuple[tuple[float, ...], tuple[float, ...]],
    kernel: str | Path | None = None,
    progress: Progress = silent,
) -> Table:
    """The table with a filter's maps at these phases. `wheels` has the etas and true anomalies of desaturations."""
    from ground.tables.assemble import sealed

    bare = Table(sealed(replace(table.contents, gains=(), maps=None)))  # so that one set of maps serves any gains

    def make() -> bytes:
        from ground.baseline.table import model_of
        from ground.control.filter_maps import filter_maps
        from ground.dynamics.forces.cr3bp import CR3BP
        from ground.maps.pushes import Wheels

        model = model_of(bare, kernel, 0.1 * bare.period(kappa)) if bare.epoch else CR3BP.of(bare.system)
        return sealed(replace(bare.contents, maps=filter_maps(bare, model, kappa, phases, Wheels(*wheels), progress)))

    mapped = cached(f"{table.family}-maps", (bare.checksum, kappa, phases, wheels, file_key(kernel)), make)
    return Table(sealed(replace(table.contents, maps=mapped.contents.maps)))
