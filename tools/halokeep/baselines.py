"""baseline, export and propagate."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Option

import ground
from gnc import Table
from gnc.table.format import Epoch
from ground import InputError
from ground.catalog import lookups
from ground.catalog.placing import joined, placed
from ground.dynamics.systems import EARTH_MOON
from ground.files.forms import has_dates
from ground.files.writers.overwrite import claim_file
from halokeep import console, describe
from halokeep.console import figure
from halokeep.options import STATE_FILE, AreaToMass, Axes, Force, GainOptions, Json, Kernel, Lookup, number
from halokeep.tables import Output, write_table

if TYPE_CHECKING:
    from ground.baseline.follow import Followed
    from ground.baseline.joining import Origin
    from ground.library.schedule import Choice, Wish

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
        str | None,
        Option(
            metavar="DATE", help="The start, such as 2027-01-01 or '1 Jan 2027 12:00 TDB'; in a track, from then on."
        ),
    ] = None,
    source: Annotated[
        Path | None,
        Option(
            "--from", metavar="FILE", help="Start at a spacecraft's state; or on an earlier baseline, like that one."
        ),
    ] = None,
    days: Annotated[float | None, number("How long it lasts.")] = None,
    avoid_eclipses: Annotated[
        bool, Option("--avoid-eclipses", help="Start up to a period later, to miss the Earth's shadow.")
    ] = False,
    followed: Annotated[
        Path | None, Option("--follow", metavar="FILE", help="Or make it of your own trajectory, or a part of that.")
    ] = None,
    tolerance_m: Annotated[float | None, number("How closely to follow that. By default 10 m.")] = None,
    out: Output,
    oem: Annotated[Path | None, Option(metavar="FILE", help="Also write it as a CCSDS OEM.")] = None,
    gravity_degree: Degree = None,
    area_to_mass_m2_per_kg: Annotated[
        float | None, number("Area times reflectivity coefficient, over mass. By default 0.01; --follow fits it.")
    ] = None,
    kernel: Kernel = None,
    axes: Axes,
    gains: GainOptions,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Turn a member, or your own trajectory, into a table in the real ephemeris, with gains that hold it.

    Unless you give a schedule, it chooses the burns and the order from the orbit. Exits 1 if they cannot hold it.

    Example: halokeep baseline l2-halo-south --resonance 9:2 --epoch 2027-01-01 --days 90 -o baseline.hkt
    """
    from ground.baseline import build, eclipses, follow
    from ground.baseline.export import write_baseline_oem
    from ground.dynamics.ephemeris_cache import AREA_TO_MASS
    from ground.library import schedule

    wish, ratio, degree = _wish(gains), area_to_mass_m2_per_kg, gravity_degree
    if oem:
        claim_file(oem, force)
    with console.progress() as progress:
        if followed:
            if table or lookup.chosen() or source or avoid_eclipses:
                raise InputError(f"{followed} sets the orbit; with --follow, give no other")
            within = follow.TOLERANCE_M if tolerance_m is None else tolerance_m
            degree = follow.DEGREE if degree is None else degree
            track = follow.follow(followed, within, ratio, kernel, degree, axes.chosen(followed), progress, epoch, days)
            for warning in track.warnings:
                logging.getLogger("halokeep").warning(warning)
            choice = schedule.equipped(track.table, wish, kernel, progress)
        elif table is None or days is None or tolerance_m is not None:
            raise InputError("give a TABLE and --days; or --follow FILE, with perhaps a --tolerance-m")
        elif avoid_eclipses and source:
            raise InputError(f"{source} sets the phase, so it cannot be chosen; leave out --avoid-eclipses")
        else:
            build.require_days(days)
            family = ground.open_table(table, progress=progress)
            origin = _origin(family, lookup, epoch, days, source, axes, kernel)
            origin = build.clear_of_eclipses(family, origin, days, kernel) if avoid_eclipses else origin
            planned = (origin.earlier and origin.earlier.epoch) or Epoch(0.0, AREA_TO_MASS)
            ratio = planned.area_to_mass_m2_per_kg if ratio is None else ratio
            degree = planned.gravity_degree if degree is None else degree
            bare = Table(build.build_baseline(family, origin, days, ratio, kernel, progress, degree))
            choice = schedule.equipped(bare, wish, kernel, progress, like=origin.earlier)
    write_table(result := choice.table, out, force)
    document, lines = describe.table(result, kernel)
    if followed:
        _tell_of_the_track(track, choice, document, lines)
    elif origin.state is not None:
        burn = build.burn_to_join(result, origin)
        document |= {"join_delta_v_mps": float(np.linalg.norm(burn)), "join_burn_mps": burn.tolist()}
        lines.append(
            f"The burn to join it is {figure(document['join_delta_v_mps'])} m/s: {burn.round(4).tolist()} in ICRF"
        )
    elif avoid_eclipses:
        lines.append(f"To avoid the Earth's shadow, it starts on {document['start']}.")
        eclipses.warn_of_earths(document["eclipses"])
    _tell_of_the_schedule(choice, document, lines)
    if oem:
        write_baseline_oem(oem, result)
    console.report(as_json, document, [*lines, *(f"Wrote {path}" for path in (out, oem) if path)])


def _wish(gains: GainOptions) -> "Wish":
    from ground.library.schedule import Wish

    law, _ = gains.chosen("phase")
    if law.hold != "phase":
        raise InputError(f"a baseline is one trajectory in time, so hold must be 'phase', not '{law.hold}'")
    scheduled = gains.phases is not None or gains.burns_per_revolution is not None
    return Wish(
        law.phases if scheduled else None, gains.order, gains.weight, gains.disturbance, bool(gains.minimum_burn)
    )


def _tell_of_the_track(track: "Followed", choice: "Choice", document: dict[str, Any], lines: list[str]) -> None:
    ratio, gap = document["area_to_mass_m2_per_kg"], choice.model_gap_mps_per_year
    document |= {
        "area_to_mass_fitted": track.fitted,
        "usual_miss_mps2": track.usual_miss_mps2,
        "model_gap_mps_per_year": gap,
        "warnings": track.warnings,
    }
    source = "fitted to the track" if track.fitted else "as given, or the default where the track does not tell it"
    lines += [
        f"The area to mass is {ratio:g} m^2/kg, {source}.",
        f"Our forces then explain the track to {track.usual_miss_mps2:.2g} m/s^2, as a median.",
        f"The gap between its model and ours costs {figure(gap)} m/s a year, with no other errors.",
    ]


def _tell_of_the_schedule(choice: "Choice", document: dict[str, Any], lines: list[str]) -> None:
    document["schedule"] = {
        "phases": choice.law.phases,
        "order": choice.law.order,
        "growth_per_revolution": choice.growth,
        "max_distance_km": choice.outlook.distance_km,
        "reason": choice.reason,
    }
    document["warnings"] = [*document.get("warnings", ()), *choice.warnings]
    lines += [
        f"It takes {choice.reason}.",
        f"With operational errors, the linear loop holds it to {figure(choice.outlook.distance_km)} km at each burn.",
        *(f"Warning: {warning}" for warning in choice.warnings),
    ]


def _origin(
    family: Table, lookup: Lookup, epoch: str | None, days: float, source: Path | None, axes: Axes, kernel: Path | None
) -> "Origin":
    from ground.baseline import build

    states = source if source and source.suffix.lower() != ".hkt" else None
    convention = axes.chosen(states)
    if states and (epoch is None or has_dates(states, convention)):
        kappa = lookups.find_one(family, *lookup.required()) if lookup.chosen() else None
        return build.from_trajectory(family, states, kappa, kernel, convention=convention, epoch=epoch, days=days)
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
    days: Annotated[float | None, number("Coast for this long. By default, to the last state.")] = None,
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
        {"max": float(errors.max()), "end": float(errors[-1])} if result.compared else dict.fromkeys(("max", "end"))
        for errors in (result.position_error_km, result.velocity_error_mps)
    )
    whole_days = np.arange(1.0, result.days.max() + 1e-9 if result.compared else 0.0)
    daily = np.interp(whole_days, result.days, result.position_error_km).tolist()
    end_km, end_mps = result.end.state.reshape(2, 3) * [[EARTH_MOON.length_km], [EARTH_MOON.speed_mps]]
    document: dict[str, Any] = {
        "start": label(result.start),
        "days": float(result.days[-1]),
        "states": len(result.days),
        "position_error_km": position,
        "velocity_error_mps": velocity,
        "daily_position_error_km": daily,
        "manoeuvres": [{"date": label(one.after), "delta_v_mps": one.delta_v_mps} for one in result.manoeuvres],
        "end": {"date": label(result.end.t), "position_km": end_km.tolist(), "velocity_mps": end_mps.tolist()},
        "warnings": result.warnings,
    }
    comparison = [
        ("Compared", "{states:,} states over {days:.6g} days from {start}".format(**document)),
        ("Position error", f"{figure(position['max'])} km at most, {figure(position['end'])} km at the end"),
        ("Velocity error", f"{figure(velocity['max'])} m/s at most, {figure(velocity['end'])} m/s at the end"),
        ("After each day", ", ".join(map(figure, daily[:12])) + " km" if daily else None),
    ]
    facts = [
        *(comparison if result.compared else [("Starts", document["start"])]),
        *(("Restarted", f"at {label(t)}, after a manoeuvre of {figure(mps)} m/s") for _, t, mps in result.manoeuvres),
        ("Ends", f"{label(result.end.t)}, in Moon-centred ICRF"),
        ("", f"{end_km.round(3).tolist()} km, {end_mps.round(5).tolist()} m/s"),
        *(("Warning", warning) for warning in result.warnings),
    ]
    console.report(as_json, document, console.facts(facts))
