"""Three years of gateway with a real thruster, and with real wheels. Every law's burn phase is tuned too."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import sim
from bench.fuel.laws import HEADINGS, Keys, cells, guided, scored
from bench.fuel.slip import LIGHT
from bench.sheet import Options, Sheet
from ground.plots.style import figure
from sim.campaigns.tuning import Search

THRUSTER = {"errors.burn_min_mps": 0.03, "guidance.burn_min_mps": 0.03}
WHEELS = {"errors.preset": "perilune"}
_LAWS: dict[str, Keys] = {
    "`optimal`, order 2": {"law": "optimal", "order": 2},
    "`optimal`, order 1": {"law": "optimal", "order": 1},
    "`x-crossing`": {"law": "x-crossing"},
}
_HEADINGS = ("Law", "Slip allowed (min)", *HEADINGS)
# Tuned for 27 minutes to be scored within 30, since a p99 from 25 runs is uncertain. The other limits draw the curve.
_LIMIT_MIN, _OTHER_LIMITS_MIN = 27.0, (15.0, 50.0)


def study(options: Options) -> Iterator[Sheet]:
    rows = []
    points: dict[str, list[tuple[float, float, float]]] = {name: [] for name in _LAWS}
    for name, law in _LAWS.items():
        for limit, settings, result in _tuned(WHEELS, law, (_LIMIT_MIN, *_OTHER_LIMITS_MIN), options):
            rows.append((name, f"{limit:g}", *cells(settings, result)))
            rate = result["delta_v_mps_per_year"]
            point = result["max_slip_min"]["p99"] or 0.0, rate["mean"], rate["mean_ci95"][1] - rate["mean"]
            points[name].append(point)
            if limit == _LIMIT_MIN and law.get("order") == 2:
                harder = guided(_scenario(WHEELS | {"errors.desaturation_mps": 0.03}, options), law | settings)
                last = (
                    "The first, with pushes of 3 cm/s",
                    "",
                    *cells({}, scored(harder, options.size(200, 2), options.workers)),
                )
    _draw(points, options)
    yield Sheet("wheels", _HEADINGS, [*rows, last])
    yield thruster(options)


def thruster(options: Options) -> Sheet:
    laws = {name: law for name, law in _LAWS.items() if law.get("order") != 1}
    tuned = ((name, *next(_tuned(THRUSTER, law, (_LIMIT_MIN,), options))) for name, law in laws.items())
    return Sheet("thruster", _HEADINGS, [(name, f"{limit:g}", *cells(*found)) for name, limit, *found in tuned])


def _scenario(keys: dict[str, Any], options: Options) -> sim.Scenario:
    return sim.Scenario.load("gateway", keys | {"run.days": options.size(3 * 365.25, 7.0)} | options.size({}, LIGHT))


def _tuned(
    keys: dict[str, Any], law: Keys, limits: tuple[float, ...], options: Options
) -> Iterator[tuple[float, Keys, Any]]:
    """Tuning flies the targeter hundreds of times, so every law is tuned in the light model, and scored in the full."""
    scenario = guided(_scenario(keys, options), law)
    search = Search(scenario.changed(LIGHT), 5, options.workers)
    for limit in limits[: options.size(None, 1)]:
        settings = {} if options.tiny else search.best(limit).settings
        runs = options.size(200 if limit == _LIMIT_MIN else 50, 2)
        yield limit, settings, scored(guided(scenario, settings), runs, options.workers)


def _draw(points: dict[str, list[tuple[float, float, float]]], options: Options) -> None:
    with figure(options.picture("fuel-with-real-wheels"), 6.0, 3.8, ("png",)) as drawing:
        axes = drawing.subplots()
        for (name, curve), mark in zip(points.items(), "o^s", strict=True):
            slip, mean, error = np.transpose(sorted(curve))
            axes.errorbar(slip, mean, error, fmt=f"{mark}-", markersize=4, capsize=2, label=name.replace("`", ""))
        axes.set(title="gateway, with the wheels unloaded at perilune", xlim=(0.0, None))
        axes.set(xlabel="Phase slip in three years, p99 (minutes)", ylabel="Mean m/s a year")
        axes.legend()
