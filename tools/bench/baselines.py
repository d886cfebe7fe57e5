"""Ephemeris baselines: whether they converge, and their size, error and time, with gains."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import gnc
import ground
from bench.sheet import Options, Sheet, duration
from ground.baseline.build import at_epoch, build_baseline, clear_of_eclipses
from ground.baseline.gains import baseline_gains
from ground.catalog.lookups import find_one
from ground.control.design import Design
from ground.tables.assemble import sealed
from halokeep import describe

Orbit = tuple[str, str, float | str]  # a family, and a look-up
_NRHO: Orbit = ("l2-halo-south", "resonance", "9:2")
_OTHERS: list[Orbit] = [("l1-halo-north", "x0", 0.825), ("l2-halo-south", "x0", 1.17), ("dro", "period-days", 13.0)]
_MONTHS = [f"2027-{month:02}-01" for month in range(1, 13)]


def study(options: Options) -> Iterator[Sheet]:
    rows = [_row(_NRHO, 0.05, _MONTHS[:1])]  # compiles
    if not options.tiny:
        rows = [
            _row(_NRHO, 1.0, _MONTHS),
            *(_row(orbit, 1.0, _MONTHS[:1]) for orbit in _OTHERS),
            *(_row(_NRHO, years, _MONTHS[:1]) for years in (1.5, 5.0, 15.0)),
        ]
    headings = ("Orbit", "Years", "Epochs converged", "KB", "Error (m)", "Built in", "For each year")
    yield Sheet("baselines", headings, rows)
    if not options.tiny:
        lasting = (
            "From",
            "Earth's shadow",
            "Longest in the Moon's (min)",
            "Perilune (km)",
            "Period (days)",
            "Built in",
        )
        yield Sheet("lasting", lasting, [_lasting(epoch) for epoch in ("2027-01-01", "2030-06-15", "2034-11-03")])


def _lasting(epoch: str) -> tuple[object, ...]:
    family, days, started = ground.open_table(_NRHO[0]), 15 * 365.25, time.perf_counter()
    origin = clear_of_eclipses(family, at_epoch(find_one(family, *_NRHO[1:]), epoch), days)
    table = gnc.Table(build_baseline(family, origin, days, gravity_degree=8))
    seconds, info = time.perf_counter() - started, describe.table(table)[0]
    earth, moon = ([e["duration_min"] for e in info["eclipses"] if e["body"] == body] for body in ("Earth", "Moon"))
    ranges = (
        "{:,.0f} to {:,.0f}".format(*info["perilune_range_km"]),
        "{:.2f} to {:.2f}".format(*info["period_range_days"]),
    )
    return epoch, len(earth) or "never", f"{max(moon):.0f}", *ranges, duration(seconds)


def _row(orbit: Orbit, years: float, epochs: Sequence[str]) -> tuple[object, ...]:
    """The worst over the epochs."""
    family = ground.open_table(orbit[0])
    kappa, built = find_one(family, *orbit[1:]), []
    for epoch in epochs:
        started = time.perf_counter()
        try:
            bare = gnc.Table(build_baseline(family, at_epoch(kappa, epoch), 365.25 * years))
        except ground.ConvergenceError:
            continue
        blob = sealed(replace(bare.contents, gains=(baseline_gains(bare, gnc.Optimal("phase"), Design()),)))
        built.append((len(blob), bare.contents.position_error_m, time.perf_counter() - started))
    size, error, seconds = map(max, zip(*built or [(0, 0.0, 0.0)], strict=True))
    asked = "`{} --{} {}`".format(*orbit), f"{years:g}", f"{len(built)} of {len(epochs)}"
    return *asked, f"{size / 1000.0:,.0f}", f"{error:.2f}", duration(seconds), duration(seconds / years)
