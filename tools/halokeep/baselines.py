"""baseline, export and propagate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from halokeep.options import STATE_FILE, AreaToMass, Axes, Force, GainOptions, Json, Kernel, Lookup, number
from halokeep.tables import Output, write_table

if TYPE_CHECKING:
    from ground.baseline.joining import Origin

Degree = Annotated[
    int | None,
    Option(
        min=0, max=16, metavar="N", help="Of the Moon's gravity. Above 0, it brings the Earth's J2, Jupiter and Venus."
    ),
]


def baseline(
    table: Annotated[str | None, Argument(metavar="[TABLE]", help="A family's name or .hkt file.")] = None,
    *,
    lookup: Lookup,
    epoch: Annotated[
        str | None, Option(metavar="DATE", help="The start, such as 2027-01-01 or '1 Jan 2027 12:00 TDB'.")
    ] = None,
    source: Annotated[
        Path | None,
        Option("--from", metavar="FILE", help="Start at a file's first state; or on an earlier baseline, at --epoch."),
    ] = None,
    days: Annotated[float | None, number("How long it lasts.")] = None,
    avoid_eclipses: Annotated[
        bool, Option("--avoid-eclipses", help="Start up to a period later, to miss the Earth's shadow.")
    ] = False,
    followed: Annotated[
        Path | None, Option("--follow", metavar="FILE", help="Or make it of your own trajectory, whole.")
    ] = None,
    tolerance_m: Annotated[float | None, number("How closely to follow that. By default 10 m.")] = None,
    out: Output,
    oem: Annotated[Path | None, Option(metavar="FILE", help="Also write it as a CCSDS OEM.")] = None,
    gravity_degree: Degree = None,
    area_to_mass_m2_per_kg: AreaToMass = 0.01,
    kernel: Kernel = None,
    axes: Axes,
    gains: GainOptions,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Turn a member, or your own trajectory, into a table in the real ephemeris, with gains.

    Example: halokeep baseline l2-halo-south --resonance 9:2 --epoch 2027-01-01 --days 90 -o baseline.hkt
    """
    from ground.baseline import build, eclipses, follow
    from ground.baseline.export import write_baseline_oem

    (law, design), origin, model = gains.chosen("phase"), None, (area_to_mass_m2_per_kg, kernel)
    if oem:
        claim_file(oem, force)
    with console.progress() as progress:
        if followed:
            if table or lookup.chosen() or epoch or source or days or avoid_eclipses:
                raise InputError(f"{followed} sets the orbit and the dates; with --follow, give no others")
            degree = follow.DEGREE if gravity_degree is None else gravity_degree
            within = follow.TOLERANCE_M if tolerance_m is None else tolerance_m
            blob = follow.follow(followed, within, *model, degree, axes.chosen(followed), progress)
        elif table is None or days is None or tolerance_m is not None:
            raise InputError("give a TABLE and --days; or --follow FILE, with perhaps a --tolerance-m")
        elif avoid_eclipses and source:
            raise InputError(f"{source} sets the phase, so it cannot be chosen; leave out --avoid-eclipses")
        else:
            family = ground.open_table(table, progress=progress)
            origin = _origin(family, lookup, epoch, source, axes, kernel)
            origin = build.clear_of_eclipses(family, origin, days, kernel) if avoid_eclipses else origin
            blob = build.build_baseline(family, origin, days, *model, progress, gravity_degree)
        result = ground.add_gains(Table(blob), law, design, kernel)
    write_table(result, out, force)
    document, lines = describe.table(result, kernel)
    if origin is None:
        document["model_gap_mps_per_year"] = gap = follow.model_gap_mps_per_year(result, kernel)
        lines.append(f"The gap between its model and ours costs {figure(gap)} m/s a year, with no other errors.")
    elif origin.state is not None:
        burn = build.burn_to_join(result, origin)
        document |= {"join_delta_v_mps": float(np.linalg.norm(burn)), "join_burn_mps": burn.tolist()}
        lines.append(
            f"The burn to join it is {figure(document['join_delta_v_mps'])} m/s: {burn.round(4).tolist()} in ICRF"
        )
    elif avoid_eclipses:
        lines.append(f"To avoid the Earth's shadow, it starts on {document['start']}.")
        eclipses.warn_of_earths(document["eclipses"])
    if oem:
        write_baseline_oem(oem, result)
    console.report(as_json, document, [*lines, *(f"Wrote {path}" for path in (out, oem) if path)])


def _origin(
    family: Table, lookup: Lookup, epoch: str | None, source: Path | None, axes: Axes, kernel: Path | None
) -> "Origin":
    from ground.baseline import build

    states = source if source and source.suffix.lower() != ".hkt" else None
    convention = axes.chosen(states)
    if states and (epoch is None or has_dates(states, convention)):
        if epoch is not None:
            raise InputError(f"the first state of {source} sets the date; leave out --epoch")
        kappa = lookups.find_one(family, *lookup.required()) if lookup.chosen() else None
        return build.from_trajectory(family, states, kappa, kernel, convention=convention)
    if epoch is None:
        raise InputError("give --epoch DATE, or --from a file of dated states")
    if source is None:
        return build.at_epoch(lookups.find_one(family, *lookup.required()), epoch)
    if lookup.chosen():
        raise InputError(f"{source} sets the orbit; leave out the look-up")
    if states:
        _, fix = joined(family, placed(family, states, convention, ""), 1)
        return build.at_epoch(fix.kappa, epoch, fix.eta)
    return build.from_baseline(family, Table.load(source), epoch)


def propagate(
    file: Annotated[Path, Argument(metavar="FILE", help=STATE_FILE)],
    epoch: Annotated[str | None, Option(metavar="DATE", help="Start at the first state from this date on.")] = None,
    days: Annotated[float | None, number("Stop after this long.")] = None,
    area_to_mass_m2_per_kg: AreaToMass = 0.01,
    point_moon: Annotated[bool, Option("--point-moon", help="Leave out the Moon's degree-2 gravity.")] = False,
    gravity_degree: Degree = None,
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

    if point_moon and gravity_degree:
        raise InputError("--point-moon is --gravity-degree 0; give one")
    degree = 0 if point_moon else gravity_degree
    result = compare(file, epoch, days, area_to_mass_m2_per_kg, degree, kernel, axes.chosen(file))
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
