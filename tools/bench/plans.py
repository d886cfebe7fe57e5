"""Plans on the 9:2 in full gravity: their fuel and their time, and how they fly."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

import gnc
import ground
import sim
from bench.sheet import Options, Sheet
from ground.baseline import manoeuvres
from ground.baseline.perilunes import perilunes
from ground.baseline.table import model_of, states_at, time_at
from ground.catalog.lookups import find_one
from ground.dynamics import integrator
from ground.errors import ConvergenceError
from ground.library.schedule import equipped_like
from ground.planning import destination
from ground.planning.plan import Departure, plan, require_span
from sim.loop import closed_loop
from sim.loop.clock import VirtualClock
from sim.loop.hosts import InProcess
from sim.scenario.plan import prepare

_HEADINGS = (
    "Plan",
    "m/s",
    "Burns",
    "Time, over a baseline's",
    "Filter",
    "Held",
    "Spent (m/s)",
    "Keeping alone",
    "Last slip, p99 (min)",
)
_FILTERS = {"no": {}, "yes": {"navigation.filter": "tabled"}}
_AFTER_DAYS = 45.0  # that each flight goes on for, once its plan has ended


def study(options: Options) -> Iterator[Sheet]:
    halos, runs, rows = ground.open_table("l2-halo-south"), options.size(200, 1), []
    cases = [("12 hours later", 67.0), ("12 hours later", 165.0), ("To the 4:1", 56.0)]
    _baseline(10.0)  # so that no time below is that of compiling
    for name, days in options.size(cases, [("12 hours later", 20.0)]):
        started = perf_counter()
        baseline = _baseline(days + _AFTER_DAYS)
        built, departure = perf_counter(), Departure(baseline, float(time_at(baseline, 0.0)))
        if name == "To the 4:1":
            kappa, span = find_one(halos, "resonance", "4:1"), (departure.time, require_span(departure, days))
            goal = destination.other_member(baseline, halos, kappa, span, None)
        else:
            goal = destination.shifted(baseline, departure.time, 12.0, None)
        table = equipped_like(plan(departure, goal, days), baseline).table
        ratio, cost = (perf_counter() - built) / (built - started), manoeuvres.document(table)["planned_delta_v_mps"]
        for filtered, keys in _FILTERS.items():
            held, spent, slips = _flown(table, keys, runs)
            head = (
                (f"{name}, in {days:g} days", f"{cost:.3g}", len(table.manoeuvres), f"{ratio:.1f}")
                if not keys
                else [""] * 4
            )
            keeping = _flown(baseline, keys, runs)[1]
            rows.append((*head, filtered, f"{held} of {runs}", f"{spent:.3g}", f"{keeping:.2g}", f"{slips:.1f}"))
    yield Sheet("plans", _HEADINGS, rows)
    yield Sheet("homecomings", ("States", "Farthest (km)", "Planned", "Held", "Median (m/s)", "Most"), [_home(options)])


def _baseline(days: float) -> gnc.Table:
    return ground.Baseline.build(
        "l2-halo-south", resonance="9:2", epoch="2027-01-01", days=days, gravity_degree=16
    ).table


def _flown(table: gnc.Table, keys: dict[str, str], runs: int) -> tuple[int, float, float]:
    """How many held, their mean m/s, and the p99 of the slip at the last perilune."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "table.hkt")).write_bytes(table.blob)
        ready = prepare(sim.Scenario.load(path, keys), equip=bool(keys))
    held, spent, slips, last = 0, [], [], perilunes(table)[0][-1]
    for seed in range(runs):
        record = closed_loop.run(ready, seed, InProcess(), VirtualClock())
        times, _, _, slip = np.concatenate(record.deviation.history or []).T
        held, lows = held + (record.outcome == "held"), ~np.isnan(slip)
        spent.append(sum(record.burn_sizes_mps()))
        slips.append(abs(slip[lows][np.abs(times[lows] - last).argmin()]) * table.system.time_s / 60.0)
    return held, float(np.mean(spent)), float(np.percentile(slips, 99))


def _home(options: Options) -> tuple[object, ...]:
    """Each state is where a kicked spacecraft has coasted to, at the last apolune before it is so far off."""
    baseline, random, count = _baseline(options.size(240.0, 150.0)), np.random.default_rng(0), options.size(50, 1)
    model, costs, distances, held = model_of(baseline), [], [], 0
    for km in np.linspace(8000.0, 300.0, count):
        times = time_at(baseline, random.uniform(-0.2, 0.2) % 1.0 + np.arange(13.0))
        references = states_at(baseline, times)
        kick = np.append(np.zeros(3), random.normal(size=3)) * 0.05 / baseline.system.speed_mps
        coast = integrator.sample(model, references[0] + kick, times).states
        apart = np.linalg.norm((coast - references)[:, :3], axis=1) * baseline.system.length_km
        turn = np.argmax(np.append(apart, np.inf) > km) - 1
        distances.append(apart[turn])
        try:
            table = plan(Departure(baseline, times[turn], coast[turn]), baseline, options.size(80.0, 30.0))
        except ConvergenceError:
            continue
        costs.append(manoeuvres.document(table)["planned_delta_v_mps"])
        held += _flown(equipped_like(table, baseline).table, {}, 1)[0]
    return count, f"{max(distances):,.0f}", len(costs), held, f"{np.median(costs):.3g}", f"{max(costs):.3g}"
