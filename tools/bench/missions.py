"""Orbits with nothing tuned: fifty members, and real missions from their own files, each built and then flown."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import gnc
import ground
import sim
from bench.sheet import ROOT, Options, Sheet, duration
from ground.baseline import build
from ground.baseline.follow import follow
from ground.files.state_file import Convention
from ground.library.schedule import Choice, Wish, equipped

_FAMILIES = ("l1-lyapunov", "l2-lyapunov", "l1-halo-south", "l2-halo-south", "dro")
DATA = ROOT.parent / "shared" / "data"


class Flown(NamedTuple):
    choice: Choice
    campaign: dict[str, Any]
    budget: dict[str, Any]

    @property
    def rate(self) -> float:
        return self.campaign["delta_v_mps_per_year"]["mean"]


def study(options: Options) -> Iterator[Sheet]:
    headings = ("Family", "Periods (days)", "Built", "Every run held", "Burns a revolution", "m/s a year")
    rows = [_family(name, options) for name in options.size(_FAMILIES, _FAMILIES[3:4])]
    yield Sheet("convergence", (*headings, "Budget, where it does not warn", "Slowest to build"), rows)
    if DATA.is_dir() and not options.tiny:
        headings = ("Mission", "Days", "Period (days)", "Burns a revolution", "Held", "m/s a year")
        yield Sheet("missions", (*headings, "Also"), list(_missions(options)))


def _flown(bare: gnc.Table, runs: int, options: Options) -> Flown:
    choice = equipped(bare, Wish())
    with TemporaryDirectory() as folder:
        (path := Path(folder, "mission.hkt")).write_bytes(choice.table.blob)
        scenario = sim.Scenario.load(path)
        campaign = sim.campaign(scenario, runs, Path(folder, "campaign"), workers=options.workers)
        return Flown(choice, campaign.summary["laws"]["optimal"], sim.budget(scenario).summary)


def members(name: str) -> list[Any]:
    """Ten evenly in period, of those under 27 days that clear the Moon by 1,000 km."""
    family = ground.open_table(name)
    every = ground.orbits(family, np.linspace(*family.kappa_range, 400)[1:-1])
    every = [m for m in every if m.period_days < 27.0 and m.perilune_km > family.system.secondary_radius_km + 1000.0]
    days = np.array([member.period_days for member in every])
    return [every[np.abs(days - wanted).argmin()] for wanted in np.linspace(days.min(), days.max(), 10)]


def _family(name: str, options: Options) -> tuple[object, ...]:
    family, chosen, flown, seconds = ground.open_table(name), members(name)[: options.size(10, 1)], [], []
    for member in chosen:
        started, origin = time.perf_counter(), build.at_epoch(member.kappa, "2027-01-01")
        try:
            bare = gnc.Table(build.build_baseline(family, origin, options.size(180.0, 15.0)))
            seconds.append(time.perf_counter() - started)
            flown.append(_flown(bare, options.size(200, 2), options))
        except ground.ConvergenceError:
            continue
    held = [one for one in flown if one.campaign["held"] == one.campaign["runs"]]
    burns, rates = [len(one.choice.law.phases) for one in flown], [one.rate for one in held]
    off = [one.budget["delta_v_mps_per_year"]["mean"] / one.rate - 1.0 for one in held if not one.budget["warnings"]]
    return (
        f"`{name}`",
        f"{chosen[0].period_days:.3g} to {chosen[-1].period_days:.3g}",
        f"{len(flown)} of {len(chosen)}",
        len(held),
        f"{min(burns)} to {max(burns)}",
        f"{min(rates):.2g} to {max(rates):.2g}",
        f"{len(off)}, within {max(map(abs, off)):.0%}" if off else "none",
        duration(max(seconds)),
    )


def lumio(epoch: str | None, days: float | None) -> gnc.Table:
    return follow(DATA / "lumio_reference.csv", convention=Convention("earth", "icrf"), epoch=epoch, days=days).table


def from_state(family: str, file: str, epoch: str | None, days: float) -> tuple[gnc.Table, float]:
    """A baseline from a spacecraft's track, and the m/s that it takes to join it."""
    table = ground.open_table(family)
    origin = build.from_trajectory(table, DATA / file, epoch=epoch, days=days)
    bare = gnc.Table(build.build_baseline(table, origin, days))
    return bare, float(np.linalg.norm(build.burn_to_join(bare, origin)))


def _missions(options: Options) -> Iterator[tuple[object, ...]]:
    def row(name: str, flown: Flown, also: str) -> tuple[object, ...]:
        table, runs = flown.choice.table, flown.campaign
        period = table.period(table.kappa_range[0]) * table.system.time_days
        held, burns = f"{runs['held']} of {runs['runs']}", len(flown.choice.law.phases)
        return name, f"{runs['days']:,.0f}", f"{period:.2f}", burns, held, f"{flown.rate:.2f}", also

    for name, epoch, days in (("LUMIO, followed from 2024-03-01", "2024-03-01", 365.0), ("LUMIO, whole", None, None)):
        flown = _flown(table := lumio(epoch, days), 200, options)
        assert table.epoch
        fit = f"{table.epoch.area_to_mass_m2_per_kg:.4f} m²/kg fitted"
        yield row(name, flown, f"{fit}; the gap costs {flown.choice.model_gap_mps_per_year:.2f}")
    for name, family, file, epoch in (
        ("Orion, from its state on 2022-11-27", "dro", "artemis1.bsp", "2022-11-27"),
        ("CAPSTONE, from its state on 2022-11-26", "l2-halo-south", "capstone_horizons.txt", None),
    ):
        bare, join = from_state(family, file, epoch, 365.0)
        yield row(name, _flown(bare, 200, options), f"{join:.2f} m/s to join")
