"""A year on each sensor alone, beside the same filter with an integrator in the place of its maps."""

from collections.abc import Iterator

import sim
from bench.fuel.laws import scored
from bench.sheet import Options, Sheet
from halokeep.console import figure

_CASES = (("gateway", "state"), ("gateway", "camera"), ("gateway", "radio"), ("relay", "camera"), ("dro", "camera"))
_HEADINGS = ("Orbit", "Sensor", "Held", "m/s a year", "With an integrator", "Error (km)", "Its 3 sigma (km)", "NEES")


def study(options: Options) -> Iterator[Sheet]:
    rows = []
    for orbit, sensor in _CASES[: options.size(None, 1)]:
        keys = {"navigation.sensors": [sensor]} | options.size({}, {"run.days": 7.0})
        ours, theirs = (
            scored(sim.Scenario.load(orbit, keys | {"navigation.filter": kind}), options.size(100, 2), options.workers)
            for kind in ("tabled", "integrating")
        )
        rates = (figure(result["delta_v_mps_per_year"]["mean"]) for result in (ours, theirs))
        errors = (figure(ours["navigation"][key]["mean"]) for key in ("position_km", "three_sigma_km", "nees"))
        rows.append((f"`{orbit}`", sensor, f"{ours['held']} of {ours['runs']}", *rates, *errors))
    yield Sheet("filter", _HEADINGS, rows)
