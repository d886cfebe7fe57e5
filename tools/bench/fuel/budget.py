"""Linear budgets beside campaigns of 1,000 runs; and a designed schedule beside the best burn at apolune."""

import time
from collections.abc import Iterator
from typing import Any

import sim
from bench.fuel.laws import Keys, guided, scored
from bench.fuel.slip import LIGHT
from bench.sheet import Options, Sheet, duration
from halokeep.console import figure
from sim.campaigns.tuning import Search
from sim.results.campaign import summarise
from sim.scenario.plan import prepare

_YEAR = {"run.days": 365.25, "start.kick_mps": 0.0, "guidance.law": "optimal", "errors.preset": "precise"}
_FILTER = {"navigation.filter": "tabled"}
_DRO = {"table": "dro", "start.period_days": 14.0, "errors.preset": "operational", "errors.solar_pressure_percent": 0.0}
_WHEELS = {"errors.desaturation_mps": 0.01, "guidance.hold": "phase"}
_CASES: dict[str, tuple[str, Keys]] = {
    "9:2, `precise`": ("nrho", {}),
    "9:2, `coarse`, its member held": ("nrho", {"errors.preset": "coarse", "guidance.hold": "member"}),
    "9:2, `none`, a kick of 10 cm/s": ("nrho", {"errors.preset": "none", "start.kick_mps": 0.1}),
    "9:2, `precise` and wheels, at eta 0.3": ("nrho", _WHEELS | {"guidance.phases": [0.3]}),
    "9:2, `precise`, filtered": ("nrho", _FILTER),
    "L2 Lyapunov, `precise`, 5 burns": ("lyapunov", _YEAR | {"guidance.burns_per_revolution": 5}),
    "L2 Lyapunov, `precise`, `tracking`": ("lyapunov", _YEAR | {"guidance.law": "tracking"}),
    "DRO, `operational`": ("nrho", _DRO),
    "`gateway`, `operational`": ("gateway", {}),
    "`gateway`, `coarse`": ("gateway", {"errors.preset": "coarse"}),
    "`gateway`, filtered state": ("gateway", _FILTER),
    "`gateway`, camera": ("gateway", _FILTER | {"navigation.sensors": ["camera"]}),
    "`gateway`, radio": ("gateway", _FILTER | {"navigation.sensors": ["radio"]}),
    "9:2, `precise`, a thruster of 3 cm/s": ("nrho", {"errors.burn_min_mps": 0.03}),
}
_HEADINGS = (
    "Case",
    "Mean: budget, runs",
    "p99: budget, runs",
    "Slip, p99: budget, runs",
    "Warns",
    "Takes",
    "Times faster",
)
_SLIP_MIN = 15.0


def study(options: Options) -> Iterator[Sheet]:
    options.workers.client.wait_for_workers(1)
    yield Sheet("design", ("Law", "Settings", "Held", "m/s a year", "Slip, p99 (min)", "Floor"), _designs(options))
    cases = list(_CASES.items())[: options.size(None, 1)]
    yield Sheet("budget", _HEADINGS, [(name, *_compared(*case, options)) for name, case in cases])


def _compared(bundled: str, keys: Keys, options: Options) -> tuple[str, ...]:
    """Both by the wall clock, with the table at hand. The campaign has every core, and the budget one."""
    scenario = sim.Scenario.load(bundled).filled(keys | options.size({}, {"run.days": 15.0}))
    plan = prepare(scenario)
    sim.budget(scenario)
    started = time.perf_counter()
    linear = sim.budget(scenario).summary
    between = time.perf_counter()
    rows = [row for _, some in options.workers.fly([(plan, range(1, options.size(1001, 3)))]) for row in some]
    ratio = (time.perf_counter() - between) / (between - started)
    flown = summarise(rows, plan)

    def pair(key: str, statistic: str) -> str:
        ours, theirs = linear[key][statistic], flown[key][statistic]
        return f"{figure(ours)}, {figure(theirs)} ({ours / theirs - 1.0:+.0%})" if ours and theirs else "-"

    pairs = pair("delta_v_mps_per_year", "mean"), pair("delta_v_mps_per_year", "p99"), pair("max_slip_min", "p99")
    return *pairs, "yes" if linear["warnings"] else "no", duration(between - started), f"{ratio:,.0f}"


def _designs(options: Options) -> list[tuple[str, ...]]:
    scenario = sim.Scenario.load(
        "gateway", _FILTER | {"run.max_slip_min": _SLIP_MIN} | options.size({}, {"run.days": 7.0})
    )

    def row(name: str, flown: sim.Scenario, settings: dict[str, Any], floor: float | None = None) -> tuple[str, ...]:
        result = scored(flown, options.size(200, 2), options.workers)
        sizes = result["delta_v_mps_per_year"]["mean"], result["max_slip_min"]["p99"], floor
        shown = ", ".join(f"{key} {value}" for key, value in settings.items())
        return name, shown, f"{result['held']} of {result['runs']}", *map(figure, sizes)

    rows = []
    for name, forbid in (("at apolune", [(0.01, 0.99)]), ("designed", []))[: options.size(None, 1)]:
        found = sim.design(scenario, forbid=forbid, runs=options.size(40, 2), workers=options.workers)
        settings = {key: found.summary[key] for key in ("phases", "weight", "order")}
        rows.append(row(f"`optimal`, {name}", found.scenario, settings, found.summary["floor_mps_per_year"]))
    if not options.tiny:
        rival = guided(scenario, {"law": "x-crossing"})
        settings = Search(rival.changed(LIGHT), 5, options.workers).best(0.95 * _SLIP_MIN).settings
        rows.append(row("`x-crossing`, tuned", guided(rival, settings), settings))
    return rows
