"""The yearly cost of `optimal` along each family, with `precise` errors."""

from collections.abc import Iterator

import numpy as np

import ground
import sim
from bench.fuel.laws import cheapest, guided, scored
from bench.sheet import Options, Sheet
from bench.tables import PLOTTED
from ground.plots.style import figure

_SCHEDULES = {1: "s", 3: "o", 9: "^"}  # burns a revolution, and their marks; an odd number keeps clear of perilune


def study(options: Options) -> Iterator[Sheet]:
    rows = []
    with figure(options.picture("cost-along-families"), 8.0, 5.5, ("png",)) as drawing:
        for axes, name in zip(drawing.subplots(2, 2).ravel(), options.size(PLOTTED, PLOTTED[3:]), strict=False):
            kappa, burns, held, runs, cost = np.transpose(list(_members(name, options)))
            axes.plot(kappa, cost, linewidth=0.8)
            for count, mark in _SCHEDULES.items():
                flown = burns == count
                axes.plot(
                    kappa[flown], cost[flown], mark, markersize=4, label=f"{count}", clip_on=False, in_layout=False
                )
            axes.plot(kappa[held < runs], cost[held < runs], "x", color="black", label="not always held")
            axes.set(title=name, xlabel="kappa (toward the Moon)", ylabel="Mean m/s a year", ylim=(0.0, None))
            failed = ", ".join(f"{value:.3f}" for value in kappa[held < runs]) or "none"
            span = f"{cost.min():.2f} to {cost.max():.2f}"
            rows.append((f"`{name}`", len(kappa), f"{held.sum():.0f} of {runs.sum():.0f}", span, failed))
        handles = axes.get_legend_handles_labels()
        drawing.legend(*handles, title="Burns a revolution", loc="outside lower center", ncols=4)
    yield Sheet("families", ("Family", "Members", "Runs held", "Mean m/s a year", "kappa not always held"), rows)


def _members(name: str, options: Options) -> Iterator[tuple[float, ...]]:
    """At the middles of equal stretches of the family, each with its cheapest schedule."""
    edges = np.linspace(*ground.open_table(name).kappa_range, options.size(20, 1) + 1)
    choices = [{"burns_per_revolution": burns} for burns in options.size(list(_SCHEDULES), [1])]
    for kappa in (0.5 * (edges[1:] + edges[:-1])).tolist():
        keys = {"table": name, "start.kappa": kappa, "run.days": options.size(365.25, 15.0)}
        scenario = sim.Scenario.load("nrho", keys)
        schedule = cheapest(scenario, choices, 8, options.workers)
        result = scored(guided(scenario, schedule), options.size(20, 2), options.workers)
        burns = schedule["burns_per_revolution"]
        yield kappa, burns, result["held"], result["runs"], result["delta_v_mps_per_year"]["mean"]
