"""The yearly cost of each law. Whatever is tuned is tuned on other seeds than it is scored on."""

from collections.abc import Iterator, Sequence
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import sim
from bench.sheet import Options, Sheet
from halokeep.console import figure
from sim.campaigns.tuning import SEED_OFFSET
from sim.campaigns.workers import Workers
from sim.results.campaign import PEAKS

Keys = dict[str, Any]  # of [guidance]
HEADINGS = ("Settings", "Held", "m/s a year: mean (95 %)", "p99", "Distance (km)", "Off the path (km)", "Slip (min)")
_YEAR = {"run.days": 365.25, "errors.preset": "precise", "start.kick_mps": 0.0}
_PACES = [{"eta_step": step} for step in (0.05, 0.1, 0.2)]
_PD = [pace | {"compare": reading} for pace in _PACES for reading in ("arrival", "nearest")]


class Entry(NamedTuple):
    law: str
    errors: str = "precise"
    choices: Sequence[Keys] = ({},)  # the cheapest is flown
    tuned: bool = False  # by `halokeep tune`, for each choice
    runs: int = 200


Sheets = dict[str, tuple[str, dict[str, Any], list[Entry]]]  # by name: a scenario, changes to it, and rows
_SHEETS: Sheets = {
    "fuel-nrho": (
        "nrho",
        {},
        [
            *(Entry("optimal", choices=[{"hold": hold}]) for hold in ("family", "member", "phase")),
            Entry("x-crossing", choices=[{"phases": [0.0]}], tuned=True),
            Entry("pd", choices=_PD[:2], tuned=True),
            Entry("tracking", tuned=True),
            Entry("optimal", "operational"),
            Entry("optimal", "coarse"),
        ],
    ),
    "fuel-lyapunov": (
        "lyapunov",
        _YEAR,
        [
            Entry("optimal", choices=[{"burns_per_revolution": burns} for burns in (5, 10, 20)]),
            Entry("pd", choices=_PD, tuned=True),
            Entry("tracking", choices=_PACES, tuned=True),
        ],
    ),
    "fuel-bicircular": (
        "nrho",
        {"truth.model": "bicircular"},
        [
            Entry("optimal"),
            Entry("optimal", choices=[{"burns_per_revolution": n, "weight": w} for n in (3, 9) for w in (1.0, 100.0)]),
        ],
    ),
}


def study(options: Options, sheets: Sheets = _SHEETS) -> Iterator[Sheet]:
    for name, (bundled, keys, entries) in list(sheets.items())[: options.size(None, 1)]:
        scenario = sim.Scenario.load(bundled, keys | options.size({}, {"run.days": 15.0}))
        chosen = entries[:1] if options.tiny else entries
        yield Sheet(name, ("Law", "Errors", *HEADINGS), [_row(scenario, entry, options) for entry in chosen])


def guided(scenario: sim.Scenario, keys: Keys) -> sim.Scenario:
    return scenario.changed({f"guidance.{key}": value for key, value in keys.items()})


def scored(scenario: sim.Scenario, runs: int, workers: Workers) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        return sim.campaign(scenario, runs, folder, workers=workers).summary["laws"][scenario.guidance.law]


def cheapest(scenario: sim.Scenario, choices: Sequence[Keys], runs: int, workers: Workers) -> Keys:
    """Of those that hold the most runs, on the tuning seeds."""

    def rank(keys: Keys) -> tuple[int, float]:
        result = scored(guided(scenario, keys).changed({"seed": SEED_OFFSET}), runs, workers)
        return -result["held"], result["delta_v_mps_per_year"]["mean"]

    return min(choices, key=rank) if len(choices) > 1 else choices[0]


def _row(scenario: sim.Scenario, entry: Entry, options: Options) -> tuple[str, ...]:
    scenario = scenario.changed({"guidance.law": entry.law, "errors.preset": entry.errors})
    trials = options.size(24 if scenario.truth.model == "cr3bp" and entry.law == "x-crossing" else 8, 1)
    choices = [
        keys | (sim.tune(guided(scenario, keys), trials, workers=options.workers).settings if entry.tuned else {})
        for keys in entry.choices
    ]
    keys = cheapest(scenario, choices, trials, options.workers)
    result = scored(guided(scenario, keys), options.size(entry.runs, 2), options.workers)
    return f"`{entry.law}`", entry.errors, *cells(keys, result)


def cells(keys: Keys, result: dict[str, Any]) -> tuple[str, ...]:
    """Under `HEADINGS`. The last three are 99th percentiles of each run's largest."""
    rate = result["delta_v_mps_per_year"]
    return (
        ", ".join(f"{key} {value}" for key, value in keys.items()) or "the scenario's",
        f"{result['held']} of {result['runs']}",
        "{:.3g} ({:.3g} to {:.3g})".format(rate["mean"], *rate["mean_ci95"]),
        figure(rate["p99"]),
        *(figure(result[key]["p99"]) for key in PEAKS),
    )
