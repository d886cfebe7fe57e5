"""A year of gateway on the filter: beside no filter, the integrating one and the targeter; and through faults."""

from collections.abc import Iterator
from typing import Any

import sim
from bench.fuel.laws import Keys, guided, scored
from bench.fuel.slip import LIGHT
from bench.sheet import Options, Sheet
from halokeep.console import figure
from sim.campaigns.tuning import Search

_LIMIT_MIN = 50.0  # tuned for this, to be scored within 60
_AT_APOLUNE = {"guidance.phases": [0.0], "guidance.order": 1}
_SENSORS = ("state", "camera", "radio")
_FAULTS: dict[str, Keys] = {
    "No measurements for 10 days": {"navigation.outage_days": [60.0, 70.0]},
    "5 % of measurements wild": {"errors.wild_measurement_chance": 0.05},
    "A kick of 10 cm/s": {"errors.kicks": [{"days": 60.0, "mps": 0.1}]},
    "Calls up to 30 minutes off": {"timing.call_error_min": 30.0},
    "15 years": {"run.days": 15 * 365.25},
}
_MEASURES = ("Held", "m/s a year", "Slip, p99 (min)", "Error (km)", "Its 3 sigma (km)", "NEES")


def study(options: Options) -> Iterator[Sheet]:
    yield Sheet("filter", ("Case", "Filter", "Settings", *_MEASURES), list(_compared(options)))
    rows = [
        (fault, sensor, *_cells(scored(_gateway(options, sensor, keys), options.size(runs, 2), options.workers)))
        for fault, keys in list(_FAULTS.items())[: options.size(None, 1)]
        for runs in [4 if "run.days" in keys else 40]
        for sensor in _SENSORS[: options.size(None, 1)]
    ]
    yield Sheet("filter-faults", ("Fault", "Sensor", *_MEASURES), rows)


def _gateway(options: Options, sensor: str, keys: Keys) -> sim.Scenario:
    filtered = {"navigation.filter": "tabled", "navigation.sensors": [sensor]}
    return sim.Scenario.load("gateway", filtered | keys | options.size({}, {"run.days": 7.0}))


def _compared(options: Options) -> Iterator[tuple[str, ...]]:
    def tuned(scenario: sim.Scenario) -> Keys:
        return {} if options.tiny else Search(scenario.changed(LIGHT), 6, options.workers).best(_LIMIT_MIN).settings

    def row(case: str, scenario: sim.Scenario, settings: Keys, kind: str) -> tuple[str, ...]:
        flown = guided(scenario, settings).filled({"navigation.filter": kind})
        shown = ", ".join(f"{key} {value}" for key, value in settings.items()) or "the scenario's"
        return case, kind, shown, *_cells(scored(flown, options.size(200, 2), options.workers))

    cases = {
        **{f"`{name}` state": ("state", {"errors.preset": name} | _AT_APOLUNE) for name in ("precise", "coarse")},
        "`perilune` state": ("state", {"errors.preset": "perilune", "guidance.order": 2}),
        **{f"`operational` {sensor}": (sensor, {}) for sensor in _SENSORS},
    }
    for case, (sensor, keys) in list(cases.items())[: options.size(None, 1)]:
        scenario = _gateway(options, sensor, keys)
        if "guidance.phases" in keys:
            unfiltered = sim.Scenario.load("gateway", keys | options.size({}, {"run.days": 7.0}))
            yield row(case, unfiltered, tuned(unfiltered), "none")
        settings = tuned(scenario) if keys else {}
        yield from (row(case, scenario, settings, kind) for kind in ("tabled", "integrating"))
        if "perilune" in case:
            rival = _gateway(options, sensor, {"errors.preset": "perilune", "guidance.law": "x-crossing"})
            yield row(f"{case}, `x-crossing`", rival, tuned(rival), "tabled")


def _cells(result: dict[str, Any]) -> tuple[str, ...]:
    filtered = result.get("navigation")
    return (
        f"{result['held']} of {result['runs']}",
        figure(result["delta_v_mps_per_year"]["mean"]),
        figure(result["max_slip_min"]["p99"]),
        *(figure(filtered and filtered[key]["mean"]) for key in ("position_km", "three_sigma_km", "nees")),
    )
