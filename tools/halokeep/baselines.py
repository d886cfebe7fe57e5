"""baseline and propagate."""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

import ground
from gnc import Table
from ground import InputError
from ground.catalog import lookups
from ground.catalog.placing import joined, placed
from ground.files.forms import has_dates
from ground.files.writers.overwrite import claim_file
from halokeep import console, describe
from halokeep.console import figure
from halokeep.options import STATE_FILE, AreaToMass, Axes, Force, GainOptions, Json, Kernel, Lookup, TableName, number
from halokeep.tables import Output, write_table


def baseline(
    table: TableName,
    lookup: Lookup,
    epoch: Annotated[
        str | None, Option(metavar="DATE", help="The start, such as 2027-01-01 or '1 Jan 2027 12:00 TDB'.")
    ] = None,
    source: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="FILE",
            help="Start at a file's first state; or on an earlier baseline, at --epoch.",
        ),
    ] = None,
    *,
    days: Annotated[float, number("How long it lasts.")],
    out: Output,
    oem: Annotated[Path | None, Option(metavar="FILE", help="Also write it as a CCSDS OEM.")] = None,
    area_to_mass_m2_per_kg: AreaToMass = 0.01,
    kernel: Kernel = None,
    axes: Axes,
    gains: GainOptions,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Turn a member into a ballistic trajectory in the real ephemeris, as a table with gains.

    Example: halokeep baseline l2-halo-south --resonance 9:2 --epoch 2027-01-01 --days 90 -o baseline.hkt
    """
    from ground.baseline import build
    from ground.baseline.table import write_baseline_oem

    law, design = gains.chosen("phase")
    if oem:
        claim_file(oem, force)
    with console.progress() as progress:
        family = ground.open_table(table, progress=progress)
        states = source if source and source.suffix.lower() != ".hkt" else None
        convention = axes.chosen(states)
        if states and (epoch is None or has_dates(states, convention)):
            if epoch is not None:
                raise InputError(f"the first state of {source} sets the date; leave out --epoch")
            kappa = lookups.find_one(family, *lookup.required()) if lookup.chosen() else None
            origin = build.from_trajectory(family, states, kappa, kernel, convention=convention)
        elif epoch is None:
            raise InputError("give --epoch DATE, or --from a file of dated states")
        elif source is None:
            origin = build.at_epoch(lookups.find_one(family, *lookup.required()), epoch)
        elif lookup.chosen():
            raise InputError(f"{source} sets the orbit; leave out the look-up")
        elif states:
            _, fix = joined(family, placed(family, states, convention, ""), 1)
            origin = build.at_epoch(fix.kappa, epoch, fix.eta)
        else:
            origin = build.from_baseline(family, Table.load(source), epoch)
        bare = Table(build.build_baseline(family, origin, days, area_to_mass_m2_per_kg, kernel, progress))
        result = ground.add_gains(bare, law, design, kernel)
    write_table(result, out, force)
    document, lines = describe.table_document(result), describe.table_lines(result)
    if origin.state is not None:
        burn = build.burn_to_join(result, origin)
        document |= {"join_delta_v_mps": float(np.linalg.norm(burn)), "join_burn_mps": burn.tolist()}
        lines.append(
            f"The burn to join it is {figure(document['join_delta_v_mps'])} m/s: {burn.round(4).tolist()} in ICRF"
        )
    if oem:
        write_baseline_oem(oem, result)
    console.report(as_json, document, [*lines, *(f"Wrote {path}" for path in (out, oem) if path)])


def propagate(
    file: Annotated[Path, Argument(metavar="FILE", help=STATE_FILE)],
    epoch: Annotated[str | None, Option(metavar="DATE", help="Start at the first state from this date on.")] = None,
    days: Annotated[float | None, number("Stop after this long.")] = None,
    area_to_mass_m2_per_kg: AreaToMass = 0.01,
    point_moon: Annotated[bool, Option("--point-moon", help="Leave out the Moon's degree-2 gravity.")] = False,
    kernel: Kernel = None,
    *,
    axes: Axes,
    as_json: Json = False,
) -> None:
    """Coast from a file's first state in the ephemeris model, and after each manoeuvre; compare with its other states.

    Example: halokeep propagate spacecraft.oem --days 4
    """
    from ground.baseline.compare import compare
    from ground.dynamics.dates import label

    result = compare(file, epoch, days, area_to_mass_m2_per_kg, not point_moon, kernel, axes.chosen(file))
    position, velocity = (
        {"max": float(errors.max()), "end": float(errors[-1])}
        for errors in (result.position_error_km, result.velocity_error_mps)
    )
    daily = np.interp(np.arange(1.0, result.days.max() + 1e-9), result.days, result.position_error_km).tolist()
    document = {
        "start": label(result.start),
        "days": float(result.days[-1]),
        "states": len(result.days),
        "position_error_km": position,
        "velocity_error_mps": velocity,
        "daily_position_error_km": daily,
        "manoeuvres": [{"date": label(time), "delta_v_mps": size} for time, size in result.manoeuvres],
    }
    facts = [
        ("Compared", "{states:,} states over {days:.6g} days from {start}".format(**document)),
        ("Position error", f"{figure(position['max'])} km at most, {figure(position['end'])} km at the end"),
        ("Velocity error", f"{figure(velocity['max'])} m/s at most, {figure(velocity['end'])} m/s at the end"),
        ("After each day", ", ".join(map(figure, daily[:12])) + " km" if daily else None),
        *(("Restarted", f"at {label(t)}, after a manoeuvre of {figure(size)} m/s") for t, size in result.manoeuvres),
    ]
    console.report(as_json, document, console.facts(facts))
