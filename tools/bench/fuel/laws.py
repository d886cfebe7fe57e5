"""The yearly cost of each law. Settings are those that `tune` or `design` found, on other seeds than are scored."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import sim
from bench.sheet import Options, Sheet
from halokeep.console import figure
from sim.campaigns.workers import Workers

Keys = dict[str, Any]  # of a scenario


class Case(NamedTuple):
    name: str
    bundled: str
    keys: Keys
    laws: tuple[Keys, ...]  # each is keys of [guidance]
    runs: int = 200


def _targeter(horizon: float, scale: float, slip_gain: float, mps: float, minutes: float, **more: Any) -> Keys:
    tolerances = {"tolerance_mps": mps, "slip_tolerance_min": minutes}
    return {"law": "x-crossing", "horizon": horizon, "scale": scale, "slip_gain": slip_gain, **tolerances, **more}


_OURS, _THEIRS = {"law": "optimal"}, {"law": "x-crossing"}
_YEARS = {years: {"run.days": years * 365.25} for years in (3, 15)}
_LINEAR = _OURS | {"order": 1}
_CASES = (
    Case("`gateway`", "gateway", {}, (_OURS, _THEIRS)),
    Case(
        "With any slip",
        "gateway",
        {},
        (_LINEAR | {"weight": 1.33e-6, "disturbance": 1.9}, _targeter(7.5, 0.7, 0.0, 22.7, 0.5)),
    ),
    Case(
        "Filtered, with the burn's phase designed",
        "gateway",
        {"navigation.filter": "tabled", "guidance.phases": [0.7]},
        (_LINEAR | {"weight": 3.54e-6}, _targeter(6.5, 0.723, 0.199, 0.114, 1.32)),
        100,
    ),
    Case(
        "A least burn of 3 cm/s, for 3 years",
        "gateway",
        _YEARS[3] | {"errors.burn_min_mps": 0.03, "guidance.burn_min_mps": 0.03, "guidance.phases": [0.65]},
        (_OURS | {"weight": 1e-6, "disturbance": 10.0, "trigger": 0.568}, _targeter(5.5, 0.85, 0.3, 8.66, 0.866)),
        100,
    ),
    Case(
        "`perilune` errors, for 3 years",
        "gateway",
        _YEARS[3] | {"errors.preset": "perilune"},
        (
            _OURS | {"weight": 5.62e-6, "disturbance": 3.29, "phases": [0.6]},
            _targeter(5.5, 0.698, 0.395, 2.52, 8.66, phases=[0.65]),
        ),
        100,
    ),
    Case(
        "Six burns missed, in 3 years",
        "gateway",
        _YEARS[3] | {"faults.missed_burns": [*range(8, 14)]},
        (_OURS, _LINEAR),
    ),
    Case("15 years", "gateway", _YEARS[15], (_OURS,), 100),
    Case("`relay`", "relay", {}, (_OURS,)),
    Case("`dro`", "dro", {}, (_OURS,)),
    Case(
        "`nrho`, holding the phase",
        "nrho",
        {"guidance.hold": "phase"},
        (_OURS | {"weight": 1.78e-4, "disturbance": 0.114}, _targeter(3.5, 0.677, 0.456, 0.866, 0.5)),
    ),
    Case(
        "`nrho`",
        "nrho",
        {},
        ({"law": "pd", "compare": "nearest", "kp": 3.44, "kd": 0.198}, {"law": "tracking", "kp": 13.1, "kd": 3.49}),
        50,
    ),
)
_HEADINGS = ("Case", "Law", "Held", "m/s a year", "p99", "Slip, p99 (min)")


def study(options: Options) -> Iterator[Sheet]:
    rows: list[tuple[str, ...]] = []
    for case in _CASES:
        for index, law in enumerate(case.laws):
            keys = case.keys | {f"guidance.{key}": value for key, value in law.items()}
            scenario = sim.Scenario.load(case.bundled, keys | options.size({}, {"run.days": 7.0}))
            if options.tiny and rows:
                continue
            result = scored(scenario, options.size(case.runs, 2), options.workers)
            rate, name = result["delta_v_mps_per_year"], f"`{law['law']}`" + ", order 1" * (law.get("order") == 1)
            sizes = map(figure, (rate["mean"], rate["p99"], result["max_slip_min"]["p99"]))
            rows.append(("" if index else case.name, name, f"{result['held']} of {result['runs']}", *sizes))
    yield Sheet("fuel", _HEADINGS, rows)


def scored(scenario: sim.Scenario, runs: int, workers: Workers) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        return sim.campaign(scenario, runs, folder, workers=workers).summary["laws"][scenario.guidance.law]
