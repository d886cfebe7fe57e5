"""Linear budgets beside campaigns of 1,000 runs."""

import time
from collections.abc import Iterator

import sim
from bench.fuel.laws import Keys
from bench.sheet import Options, Sheet, duration
from halokeep.console import figure
from sim.results.campaign import summarise
from sim.scenario.plan import prepare

_CASES: dict[str, tuple[str, Keys]] = {
    "`nrho`": ("nrho", {}),
    "`gateway`": ("gateway", {}),
    "`gateway`, filtered": ("gateway", {"navigation.filter": "tabled"}),
    "`relay`": ("relay", {}),
    "`dro`": ("dro", {}),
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


def study(options: Options) -> Iterator[Sheet]:
    options.workers.client.wait_for_workers(1)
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
