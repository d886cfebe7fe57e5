"""build, info and the cache."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import ground
from gnc import Table, TableError, atomic
from ground import InputError
from ground.families.names import FAMILIES, family_name
from ground.files.writers.overwrite import claim_file
from ground.folders import cache_folder
from ground.library import cache
from ground.library.tables import is_file
from halokeep import console, describe
from halokeep.options import Axes, Bodies, Force, GainOptions, Json, Kernel, Overrides, TableName, loaded, number

Output = Annotated[Path, Option("--out", "-o", metavar="FILE", help="The table to write, a .hkt file.")]


def build(
    family: Annotated[
        str | None, Argument(metavar="[FAMILY]", help=f"{', '.join(FAMILIES)}; or a table, to add gains to.")
    ] = None,
    *,
    out: Output,
    seed: Annotated[
        Path | None, Option(metavar="FILE", help="Grow the family through a rough state and period.")
    ] = None,
    row: Annotated[
        int | None, Option(metavar="N", help="The seed's row, from 1. By default the middle, or a track's apolune.")
    ] = None,
    within: Annotated[
        str | None, Option("--range", metavar="LOOKUP=A:B", help="Only these members, such as x0=1.17:1.19.")
    ] = None,
    tolerance_m: Annotated[float | None, number("The largest error. By default 1 m, scaled to the system.")] = None,
    scenario: Annotated[
        str | None,
        Option("--for", metavar="SCENARIO", help="Or what a scenario flies, with gains and maps."),
    ] = None,
    overrides: Overrides = None,
    axes: Axes,
    bodies: Bodies,
    gains: GainOptions,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compute a family's table.

    Example: halokeep build l2-halo-south --range period-days=6:7 --hold family -o nrho.hkt
    """
    if scenario or overrides:
        others = family, seed, row, within, tolerance_m, *axes, *bodies, *gains
        if not scenario or any(given is not None for given in others):
            raise InputError("--for takes everything from its scenario and --set, so give those two and no others")
        return _written(_flown_by(scenario, overrides), out, force, as_json)
    if (family is None) == (seed is None) or (row is not None and seed is None):
        raise InputError("give either a FAMILY, or --seed FILE with perhaps a --row")
    system, members, convention, corrected = bodies.chosen(), _range(within), axes.chosen(seed), None
    wants_gains = any(option is not None for option in gains)
    gains.chosen("family")
    with console.progress() as progress:
        if seed is not None:
            from ground.tables.seeded import seeded

            table, corrected = seeded(seed, system, row, convention, members, tolerance_m, progress)
        elif family and is_file(family):
            if members or tolerance_m is not None or not wants_gains:
                raise InputError(
                    f"{family} is a file: only gains can be added to a table (--hold), and a seed goes after --seed"
                )
            table = ground.open_table(family, system)
        else:
            name, pair = family_name(family or ""), system or "earth-moon"
            table = Table(ground.build(name, pair, within=members, tolerance_m=tolerance_m, progress=progress))
        if wants_gains:
            table = ground.add_gains(table, *gains.chosen("phase" if table.epoch else "family"), progress=progress)
    return _written(table, out, force, as_json, corrected)


def _flown_by(scenario: str, overrides: list[str] | None) -> Table:
    from sim.scenario.plan import prepare

    with console.progress() as progress:
        return prepare(loaded(scenario, overrides), progress=progress, equip=True).table


def _written(table: Table, out: Path, force: bool, as_json: bool, corrected: Any = None) -> None:
    write_table(table, out, force)
    document, lines = describe.table(table)
    if corrected:
        document["seed"] = corrected._asdict()
        lines.append(corrected.sentence())
    console.report(as_json, document, [*lines, f"Wrote {out}"])


def write_table(table: Table, path: Path, force: bool) -> None:
    claim_file(path, force, table.blob)
    atomic.write(path, table.blob)


def _range(text: str | None) -> tuple[str, float, float] | None:
    try:
        name, low, high = re.split("[=:]", text or "")
        return name, float(low), float(high)
    except ValueError:
        if text is None:
            return None
        raise InputError(f"--range {text}: write LOOKUP=A:B, such as x0=1.17:1.19") from None


def opened(table: str, bodies: Bodies) -> Table:
    with console.progress() as progress:
        return ground.open_table(table, bodies.chosen(), progress)


def info(table: TableName, bodies: Bodies, kernel: Kernel = None, as_json: Json = False) -> None:
    """Validate a table and say what it holds.

    Example: halokeep info l2-halo-south
    """
    console.report(as_json, *describe.table(opened(table, bodies), kernel))


def list_(as_json: Json = False) -> None:
    """List the cached tables.

    Example: halokeep cache list
    """
    entries = []
    for path in cache.entries():
        try:
            table = Table.load(path)
            entries.append({"file": path.name, "system": table.system.name, "bytes": len(table.blob)})
        except TableError:
            entries.append({"file": path.name, "system": "damaged", "bytes": 0})
    rows = [(entry["file"], entry["system"], f"{entry['bytes']:,} bytes") for entry in entries]
    lines = [*console.columns(rows), f"{len(entries)} tables in {cache_folder()}"]
    console.report(as_json, {"folder": str(cache_folder()), "tables": entries}, lines)


def clear(as_json: Json = False) -> None:
    """Remove the cached tables and compiled kernels. They are made again when next needed.

    Example: halokeep cache clear
    """
    removed = cache.clear()
    console.report(as_json, {"removed": removed}, [f"Removed {removed} tables, and the kernels, from {cache_folder()}"])
