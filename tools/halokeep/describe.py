"""A table and its members, as JSON and as lines."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from gnc import Table
from gnc.system import System
from gnc.table.format import Gains
from ground import InputError
from ground.catalog.members import Orbit
from halokeep.console import facts

STABILITY = "(|lambda| + 1/|lambda|) / 2 of the largest multiplier over one period, as in JPL's catalog"
_LISTED = 20  # passes through the Moon's shadow; the JSON has all


def frame(table: Table) -> dict[str, Any]:
    """What most mistakes come from."""
    constants = asdict(table.system)
    where = {"frame": "ICRF", "origin": "Moon"} if table.epoch else {"frame": "rotating", "origin": "barycentre"}
    return {"family": table.family, "system": constants.pop("name"), **constants, **where}


def frame_lines(table: Table) -> list[str]:
    system = table.system
    axes = "Moon-centred ICRF" if table.epoch else "rotating frame, origin at the barycentre, secondary at x = 1 - mu"
    return [
        f"{table.family} in {system.name}: {axes}",
        f"mu = {system.mu!r}, LU = {system.length_km:,.10g} km, "
        f"TU = {system.time_s:,.10g} s = {system.time_days:.7g} days",
    ]


def table(table: Table, kernel: Path | None = None) -> tuple[dict[str, Any], list[str]]:
    document = _table_document(table, kernel)
    return document, _table_lines(table, document)


def _table_document(table: Table, kernel: Path | None) -> dict[str, Any]:
    contents = table.contents
    document = frame(table) | {
        "bytes": len(table.blob),
        "checksum": table.checksum,
        "regions": len(contents.regions),
        "patches": sum(len(region.patches) for region in contents.regions),
        "position_error_m": contents.position_error_m,
        "velocity_error_mps": contents.velocity_error_mps,
        "kappa_range": table.kappa_range,
        "ends": contents.ends,
        "gains": [
            {key: getattr(gains, key) for key in ("hold", "phases", "weight", "disturbance")}
            | {"unstable_kappas": np.reshape(gains.unstable, (-1, 2)).tolist()}
            | _refinement(gains, table.system)
            for gains in contents.gains
        ],
        "maps": contents.maps and {"phases": contents.maps.phases, "nodes": len(contents.maps)},
    }
    if table.epoch:
        from ground.baseline import manoeuvres
        from ground.dynamics.dates import span_labels

        period, (first, last) = table.period(table.kappa_range[0]), table.eta_range
        degree = table.epoch.gravity_degree
        document |= {
            **dict(zip(("start", "end"), span_labels(*table.span), strict=True)),
            "days": (last - first) * period * table.system.time_days,
            "period_days": period * table.system.time_days,
            "area_to_mass_m2_per_kg": table.epoch.area_to_mass_m2_per_kg,
            "gravity_degree": 2 if degree is None else degree,
            "planets": bool(degree),
            **_review(table, kernel),
            **manoeuvres.document(table),
        }
    return document


def _review(table: Table, kernel: Path | None) -> dict[str, Any]:
    """Each is None if the baseline is too short for it, or the ephemeris is not at hand."""
    from ground.baseline.eclipses import baseline_eclipses
    from ground.baseline.perilunes import perilunes

    times, radii = perilunes(table)
    ranges = {
        "perilune_range_km": radii * table.system.length_km,
        "period_range_days": np.diff(times) * table.system.time_days,
    }
    try:
        eclipses = [eclipse.document() for eclipse in baseline_eclipses(table, kernel)]
    except InputError as error:
        logging.getLogger("halokeep").warning("Its eclipses were not found: %s.", error)
        eclipses = None
    return {key: [v.min(), v.max()] if len(v) else None for key, v in ranges.items()} | {"eclipses": eclipses}


def _review_facts(info: dict[str, Any]) -> Iterator[tuple[str, str]]:
    others = "the Earth's J2, Jupiter and Venus" if info["planets"] else "no planets"
    yield "Model", f"the Moon to degree {info['gravity_degree']}, {others}, {info['area_to_mass_m2_per_kg']:g} m^2/kg"
    if info["period_range_days"]:
        yield "Periods", "{:.3f} to {:.3f} days, from perilune to perilune".format(*info["period_range_days"])
    if info["perilune_range_km"]:
        yield "Perilunes", "{:,.0f} to {:,.0f} km from the centre".format(*info["perilune_range_km"])
    for body in ("Earth", "Moon") if info["eclipses"] is not None else ():
        found = [eclipse for eclipse in info["eclipses"] if eclipse["body"] == body]
        longest = max((eclipse["duration_min"] for eclipse in found), default=0.0)
        passes = f"{len(found)} passes, of {longest:.0f} minutes at most"
        yield f"{body}'s shadow", {0: "none", 1: f"1 pass, of {longest:.0f} minutes"}.get(len(found), passes)
        for eclipse in found if body == "Earth" or len(found) <= _LISTED else ():
            yield "", "{start}, {duration_min:.0f} minutes, {depth:.0%} of the Sun covered".format(**eclipse)


def _plan_facts(info: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if burns := info["manoeuvres"]:
        yield "Manoeuvres", f"{len(burns)}, of {info['planned_delta_v_mps']:.4g} m/s in all"
    for burn in burns:
        yield "", "{date}, {delta_v_mps:.4g} m/s at phase {phase:.3f}, within {window_min:.3g} minutes".format(**burn)


def _table_lines(table: Table, info: dict[str, Any]) -> list[str]:
    if table.epoch:
        extent = [
            ("Covers", "{start} to {end}, {days:.6g} days".format(**info)),
            ("Mean period", f"{info['period_days']:.6g} days"),
            *_review_facts(info),
            *_plan_facts(info),
        ]
    else:
        ends = zip(("From", "To"), table.kappa_range, info["ends"], strict=True)
        extent = [
            (word, f"kappa = {k:.6g}, period {table.period(k) * table.system.time_days:.6g} days: {end}")
            for word, k, end in ends
        ]
    gains = [
        f"hold {gains['hold']}, burns at eta = {_listed(gains['phases'])}"
        + (_REFINED.format(**gains) if gains["minimum_burn"] else "")
        + "".join(f"; not stable from kappa = {low:.5f} to {high:.5f}" for low, high in gains["unstable_kappas"])
        for gains in info["gains"]
    ]
    maps = info["maps"]
    return frame_lines(table) + facts(
        [
            *extent,
            ("Size", "{bytes:,} bytes; regions: {regions}, patches: {patches}".format(**info)),
            (
                "Error",
                f"{info['position_error_m']:.3g} m and {1000 * info['velocity_error_mps']:.3g} mm/s, as measured",
            ),
            *(("Gains", line) for line in gains or ["none"]),
            ("Filter's maps", maps and f"{maps['nodes']:,} nodes, at eta = {_listed(maps['phases'])}"),
            ("Checksum", table.checksum),
        ]
    )


def _listed(phases: tuple[float, ...]) -> str:
    return ", ".join(f"{phase:.4g}" for phase in phases)


def orbit_document(table: Table, orbit: Orbit) -> dict[str, Any]:
    return vars(orbit) | {
        "state": orbit.state.tolist(),
        "position_km": (orbit.state[:3] * table.system.length_km).tolist(),
        "velocity_mps": (orbit.state[3:] * table.system.speed_mps).tolist(),
        "multipliers": [[value.real, value.imag] for value in orbit.multipliers.tolist()],
    }


def orbit_lines(table: Table, orbit: Orbit) -> list[str]:
    def vector(values: np.ndarray, decimals: int) -> str:
        return ", ".join(f"{value:z.{decimals}f}" for value in values)

    system = table.system
    multipliers = (f"{m.real:.5g}" + (f"{m.imag:+.5g}i" if abs(m.imag) > 1e-12 else "") for m in orbit.multipliers)
    return facts(
        [
            ("kappa", f"{orbit.kappa:.10g}"),
            (f"State at eta = {orbit.eta:g}", vector(orbit.state, 12)),
            ("  position", vector(orbit.state[:3] * system.length_km, 3) + " km"),
            ("  velocity", vector(orbit.state[3:] * system.speed_mps, 5) + " m/s"),
            ("Period", f"{orbit.period:.10f} TU = {orbit.period_days:.6f} days"),
            ("Perilune radius", f"{orbit.perilune:.8f} LU = {orbit.perilune_km:,.1f} km"),
            ("Apolune radius", f"{orbit.apolune:.8f} LU = {orbit.apolune_km:,.1f} km"),
            ("Largest |z|", f"{orbit.az_km:,.1f} km"),
            ("Jacobi constant", f"{orbit.jacobi:.10f}"),
            ("Stability index", f"{orbit.stability_index:.6g}"),
            ("Multipliers", ", ".join(multipliers)),
        ]
    )


_REFINED = "; order {order}, with a minimum burn; verified to {reach_km:,.0f} km and burns of {reach_mps:.2g} m/s"


def _refinement(gains: Gains, system: System) -> dict[str, Any]:
    """A family's reach is the median over its pieces."""
    if gains.refinement is None:
        return {"order": 1, "minimum_burn": False}
    reach = gains.refinement.reach
    km, mps = np.median(reach[:, -1], axis=0) * [system.length_km, system.speed_mps]
    return {"order": reach.shape[1], "minimum_burn": True, "reach_km": float(km), "reach_mps": float(mps)}
