"""Years of gateway and relay on the filter: told wrongly, on passes at random times, and on states that come late."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import sim
from bench.fuel.laws import Keys, scored
from bench.fuel.partner import write_orbiter
from bench.sheet import Options, Sheet
from halokeep.console import figure
from sim.scenario.plan import prepare


def _under(section: str, **values: float) -> Keys:
    return {f"{section}.{key}": value for key, value in values.items()}


_NOISIER = _under("errors", navigation_km=4.5, navigation_mps=0.024, range_m=90.0, range_rate_mps=0.009)
_USUAL = _under("navigation.assumed", navigation_km=1.5, navigation_mps=0.008, range_m=30.0, range_rate_mps=0.003)
# The truth; what the filter is wrongly told; and what a rival filter is told. Sizes are 3 sigma.
MISMATCHES: dict[str, tuple[Keys, Keys, Keys]] = {
    "3 times the noise": (_NOISIER, _USUAL, {}),
    "3 times the solar pressure": (
        {"truth.area_to_mass_m2_per_kg": 0.03},
        {},
        {"navigation.assumed.solar_pressure_percent": 600.0},
    ),
    "A range bias of 100 m": ({"errors.range_bias_m": 300.0}, {"navigation.assumed.range_bias_m": 0.0}, {}),
    "An unknown 1e-7 m/s²": ({"errors.acceleration_mps2": [1e-7, 0.0, 0.0]}, {}, {"navigation.unmodelled_mps": 0.06}),
}
_PASSES = {"navigation.sensors": ["beacon"], "navigation.passes_per_day": 1.0}
_OTHER_SENSORS = {"state": "range", "radio": "navigation_"}  # words of the keys that go unused with each
_HEADINGS = ("Case", "Orbit", "Sensor", "Held", "Alarmed", "NEES", "m/s a year", "Compared with", "Ratio")


def filtered(bundled: str, folder: Path, sensor: str, keys: Keys) -> sim.Scenario:
    """On its baseline as a file, which stays as it was planned whatever the truth is."""
    if not (path := folder / f"{bundled}.hkt").exists():
        path.write_bytes(prepare(sim.Scenario.load(bundled)).table.blob)
    used = {key: value for key, value in keys.items() if f".{_OTHER_SENSORS.get(sensor)}" not in key}
    return sim.Scenario.load(
        bundled, {"table": path, "navigation.filter": "tabled", "navigation.sensors": [sensor]} | used
    )


def study(options: Options) -> Iterator[Sheet]:
    def row(case: str, sensor: str, keys: Keys, rival: str = "", its_keys: Keys | None = None) -> tuple[object, ...]:
        ours, *theirs = (
            scored(filtered(orbit, folder, sensor, one | short), options.size(200, 2), options.workers)
            for one in (keys, its_keys)
            if one is not None
        )
        rate, nees = ours["delta_v_mps_per_year"]["mean"], ours["navigation"]["nees"]["mean"]
        ratio = f"{rate / theirs[0]['delta_v_mps_per_year']['mean']:.2f}" if theirs else ""
        held = f"{ours['held']} of {ours['runs']}"
        return case, f"`{orbit}`", sensor, held, ours["inconsistent_runs"], figure(nees), figure(rate), rival, ratio

    rows, short = [], options.size({}, {"run.days": 10.0})
    with TemporaryDirectory() as name:
        folder = Path(name)
        for orbit in options.size(("gateway", "relay"), ("relay",)):
            rows.append(row("As it was told", "radio", {}))
            for case, (truth, wrong, right) in list(MISMATCHES.items())[: options.size(None, 0)]:
                rows.append(row(case, "radio", truth | wrong, "one that was told", truth | right))
            integrating = _PASSES | {"navigation.filter": "integrating"}
            rows.append(
                row("A pass a day, from the stations", "beacon", _PASSES, "the integrating filter", integrating)
            )
            if orbit == "relay":
                partner = {
                    "navigation.beacon": str(write_orbiter(folder / "orbiter.oem", "2026-12-25", options.size(400, 30)))
                }
                rows.append(
                    row("The same, from an orbiter", "beacon", _PASSES | partner, "the same", integrating | partner)
                )
            rows.append(row("States a day late", "state", {"navigation.latency_hours": 24.0}, "prompt ones", {}))
    yield Sheet("measurements", _HEADINGS, rows)
