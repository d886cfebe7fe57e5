"""Whether fuel depends on how the host calls: hosts on their own clocks, beside one that calls when it is asked."""

from collections.abc import Iterator

import sim
from bench.fuel.laws import HEADINGS, scored
from bench.sheet import Options, Sheet

# A minute apart, a year is half a million steps, so the quicker hosts fly fewer runs.
_HOSTS = [("random", 60.0, 60), ("random", 10.0, 8), ("even", 10.0, 16), ("even", 1.0, 4)]


def study(options: Options) -> Iterator[Sheet]:
    rows = []
    for name in options.size(("nrho", "gateway"), ("nrho",)):
        scenario = sim.Scenario.load(name, options.size({}, {"run.days": 7.0}))
        for calls, minutes, runs in options.size(_HOSTS, [("random", 60.0, 2)]):
            own = scored(
                scenario.changed({"timing.calls": calls, "timing.call_every_min": minutes}), runs, options.workers
            )
            rate, usual = own["delta_v_mps_per_year"], scored(scenario, runs, options.workers)["delta_v_mps_per_year"]
            rows.append(
                (
                    f"`{name}`",
                    f"every {minutes:g} min" if calls == "even" else f"at random, {minutes:g} min apart on average",
                    f"{own['held']} of {runs}",
                    f"{own['missed_burns']['mean'] * runs:.0f}",
                    "{:.3g} ({:.3g} to {:.3g})".format(rate["mean"], *rate["mean_ci95"]),
                    f"{rate['mean'] / usual['mean']:.2f}",
                )
            )
    headings = ("Scenario", "The host calls", "Held", "Burns missed", HEADINGS[2], "Over calling when asked")
    yield Sheet("hosts", headings, rows)
