"""Fuel against phase slip, burning at apolune: each law tuned for each limit, then scored on other seeds."""

from collections.abc import Iterator

import numpy as np

import sim
from bench.fuel.laws import HEADINGS, cells, guided, scored
from bench.sheet import Options, Sheet
from ground.plots.style import figure
from sim.campaigns.tuning import Search

_LIMITS_MIN: dict[str, list[float | None]] = {"gateway": [None, 40.0, 20.0, 10.0, 5.0], "nrho": [None, 3.0, 1.5]}
# Tuning flies the targeter thousands of times, so it is done in the light model, from apolune.
LIGHT = {"start.gravity_degree": None, "truth.gravity_degree": None, "start.avoid_eclipses": False}
_TITLES = {"gateway": "gateway: the ephemeris, operational errors", "nrho": "nrho: the CR3BP, precise errors"}


def study(options: Options) -> Iterator[Sheet]:
    with figure(options.picture("fuel-against-slip"), 8.5, 3.6, ("png",)) as drawing:
        for axes, name in zip(drawing.subplots(1, 2), options.size(list(_LIMITS_MIN), ["nrho"]), strict=False):
            rows = []
            for law, mark in options.size({"optimal": "o", "x-crossing": "s"}, {"x-crossing": "s"}).items():
                keys = {"guidance.law": law, "guidance.hold": "phase", "run.days": options.size(365.25, 5.0)}
                keys |= {"guidance.phases": [0.0]} | ({"guidance.order": 1} if law == "optimal" else {})
                scenario, points = sim.Scenario.load(name, keys | (LIGHT if name == "gateway" else {})), []
                search = Search(scenario, options.size(8 if name == "gateway" else 24, 1), options.workers)
                for limit in _LIMITS_MIN[name][: options.size(None, 1)]:
                    settings = search.best(limit).settings
                    result = scored(guided(scenario, settings), options.size(200, 2), options.workers)
                    rows.append((f"`{law}`", f"{limit:g}" if limit else "none", *cells(settings, result)))
                    rate = result["delta_v_mps_per_year"]
                    points.append((result["max_slip_min"]["p99"], rate["mean"], rate["mean_ci95"][1] - rate["mean"]))
                axes.errorbar(*np.transpose(sorted(points)), fmt=f"{mark}-", markersize=4, capsize=2, label=law)
            axes.set(title=_TITLES[name], xlabel="Phase slip in a year, p99 (minutes)", ylabel="Mean m/s a year")
            axes.set(xlim=(0.0, None), ylim=(0.0, 1.15 * axes.get_ylim()[1]))
            axes.legend(loc="lower right")
            yield Sheet(f"slip-{name}", ("Law", "Slip allowed (min)", *HEADINGS), rows)
