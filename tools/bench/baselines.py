"""Baselines of the 9:2 that keep clear of the Earth's shadow, for a year and for a mission's life."""

import time
from collections.abc import Iterator

import gnc
import ground
from bench.sheet import Options, Sheet, duration
from ground.baseline.build import at_epoch, build_baseline, clear_of_eclipses
from ground.catalog.lookups import find_one
from halokeep import describe

_HEADINGS = (
    "Years",
    "KB",
    "Error (m)",
    "Earth's shadows",
    "Longest of the Moon's (min)",
    "Perilune (km)",
    "Period (days)",
    "Built in",
)


def study(options: Options) -> Iterator[Sheet]:
    short = _row(0.1)  # compiles
    yield Sheet("baselines", _HEADINGS, [short] if options.tiny else [_row(1.0), _row(15.0)])


def _row(years: float) -> tuple[object, ...]:
    family, days, started = ground.open_table("l2-halo-south"), years * 365.25, time.perf_counter()
    origin = clear_of_eclipses(family, at_epoch(find_one(family, "resonance", "9:2"), "2027-01-01"), days)
    table = gnc.Table(build_baseline(family, origin, days, gravity_degree=8))
    seconds, info = time.perf_counter() - started, describe.table(table)[0]
    earth, moon = ([e["duration_min"] for e in info["eclipses"] if e["body"] == body] for body in ("Earth", "Moon"))
    return (
        *(f"{years:g}", f"{len(table.blob) / 1000.0:,.0f}", f"{table.contents.position_error_m:.2f}"),
        *(len(earth), f"{max(moon, default=0.0):.0f}"),
        "{:,.0f} to {:,.0f}".format(*info["perilune_range_km"]),
        "{:.2f} to {:.2f}".format(*info["period_range_days"]),
        duration(seconds),
    )
