"""Other people's figures, beside ours on their assumptions as far as those are known. Nothing here is tuned."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import sim
from bench.fuel.laws import Keys, scored
from bench.missions import DATA, from_state, lumio
from bench.sheet import Options, Sheet
from ground.library.schedule import Wish, equipped
from halokeep.console import figure

_GATEWAY = {"errors.preset": "perilune", "truth.area_to_mass_m2_per_kg": 0.035}
_DAVIS, _SHIMANE = "Davis and others, AAS 20-047", "Shimane and others"
_WEEKLY: Keys = {"navigation.filter": "tabled", "navigation.phases": [0.0, 0.5]}
_HEADINGS = ("Study", "Its m/s a year", "What we flew", "Held", "Our mean", "p99")


def study(options: Options) -> Iterator[Sheet]:
    def row(source: str, theirs: str, flown: str, scenario: str | Path, keys: Keys) -> tuple[object, ...]:
        given = sim.Scenario.load(scenario, keys | options.size({}, {"run.days": 7.0}))
        result = scored(given, options.size(200, 2), options.workers)
        rate, held = result["delta_v_mps_per_year"], f"{result['held']} of {result['runs']}"
        return source, theirs, flown, held, figure(rate["mean"]), figure(rate["p99"])

    both = f"{_DAVIS}; {_SHIMANE}", "0.9, and 1.0 with phase control; 0.83 to 1.33"
    rows = [row(*both, "The 9:2, `perilune` errors, 0.035 m²/kg, a burn at apolune", "gateway", _GATEWAY)]
    if not options.tiny:
        rows.append(
            row("", "", "The same with `x-crossing`, their law", "gateway", _GATEWAY | {"guidance.law": "x-crossing"})
        )
        best = _GATEWAY | {"errors.desaturation_mps": 0.0, "errors.preset": "operational"}
        rows.append(
            row(f"{_DAVIS}, at its best", "0.43", "The same as the first, with no desaturations", "gateway", best)
        )
    if DATA.is_dir() and not options.tiny:
        with TemporaryDirectory() as folder:
            paths = Path(folder, "lumio.hkt"), Path(folder, "capstone.hkt")
            tables = lumio("2024-03-01", 365.0), from_state("l2-halo-south", "capstone_horizons.txt", None, 154.0)[0]
            for path, table in zip(paths, tables, strict=True):
                path.write_bytes(equipped(table, Wish()).table.blob)
            for sigmas, study, flown in (
                (
                    3,
                    ("LUMIO's phase A study", "4.3, at 3 sigma"),
                    "Its track, and weekly states to 1 km and 1 cm/s",
                ),
                (1, ("", ""), "The same"),
            ):
                errors = {"errors.navigation_km": 3.0 / sigmas, "errors.navigation_mps": 0.03 / sigmas}
                rows.append(row(*study, f"{flown}, as {sigmas} sigma", paths[0], _WEEKLY | errors))
            rows.append(
                row("CAPSTONE as flown", "About 4.3", "154 days from its state, `operational` errors", paths[1], {})
            )
    yield Sheet("published", _HEADINGS, rows)
