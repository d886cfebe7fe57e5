"""budget and design."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from gnc import atomic
from ground.files.writers.overwrite import check_folder, claim_file
from halokeep import console
from halokeep.console import figure
from halokeep.options import (
    Force,
    Json,
    Overrides,
    ScenarioName,
    Scheduler,
    Sweeps,
    WorkerCount,
    loaded,
    stretches,
    swept,
)


def budget(
    scenario: ScenarioName = "nrho",
    overrides: Sweeps = None,
    out: Annotated[Path | None, Option("--out", "-o", metavar="DIR", help="Write a report there.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Estimate the fuel and its causes in a moment, by a linear analysis. Exits 1 if the orbit is not held.

    Example: halokeep budget nrho --set errors.navigation_mps=0.003,0.01,0.03 --out trade
    """
    import sim
    from sim.budgets.budget import FILES

    if out:
        check_folder(out, FILES, force)
    given, sweep = swept(scenario, overrides)
    with console.progress() as progress:
        result = sim.budget(given, sweep=sweep, progress=progress)
    document = result.summary | ({"report": str(result.save(out, force))} if out else {})
    lines = _sweep_lines(result.cases) if sweep else console.facts(_facts(document))
    console.report(as_json, document, [*lines, *([f"Report: {document['report']}"] if out else [])])
    if all(case["delta_v_mps"]["mean"] is None for case in result.cases):
        raise Exit(1)


def design(
    scenario: ScenarioName = "nrho",
    *,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="The scenario to write.")],
    overrides: Overrides = None,
    forbid: Annotated[
        list[str] | None, Option(metavar="ETA:ETA", help="Keep burns out of these phases. Repeat it for more.")
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="Of the campaign that checks the choice.")] = 40,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Choose the burn phases and the weight for the least fuel within run.max_slip_min. Exits 1 if the check fails.

    It keeps the scenario's number of burns a revolution: set guidance.burns_per_revolution for another.

    Example: halokeep design gateway --set run.max_slip_min=15 --forbid 0.9:0.1 -o designed.toml
    """
    import sim

    given, spans = loaded(scenario, overrides), stretches(forbid)
    claim_file(out, force)
    with console.progress() as progress, sim.cluster(scheduler, workers) as pool:
        designed = sim.design(given, forbid=spans, runs=runs, workers=pool, progress=progress)
    found, check = designed.summary, designed.summary["check"]
    checked = f"{check['held']} of {check['runs']} runs held"
    if check["p99_slip_min"] is not None:
        rate, slip = figure(check["delta_v_mps_per_year"]), figure(check["p99_slip_min"])
        checked += f", at {rate} m/s a year and a p99 slip of about {slip} minutes"
    choice = f"at eta = {', '.join(map(str, found['phases']))}; weight {found['weight']:g}, order {found['order']}"
    lines = console.facts([("Burns", choice), *_facts(found), ("Check", checked)])
    if not check["passed"]:
        console.report(as_json, found, [*lines, "The check failed, so nothing was written. Try `halokeep tune`."])
        raise Exit(1)
    atomic.write(out, designed.scenario.to_toml(out.parent))
    console.report(as_json, found | {"file": str(out)}, [*lines, f"Wrote {out}. Fly it with: halokeep fly {out}"])


def _facts(case: dict[str, Any]) -> Iterator[tuple[str, str | None]]:
    from sim.results.budget import SOURCES

    def spread(key: str, unit: str) -> str | None:
        mean, p99 = case.get(key, {"mean": None, "p99": None}).values()
        return None if mean is None else f"{figure(mean)} {unit} on average, p99 {figure(p99)}"

    yield "Delta-V", spread("delta_v_mps_per_year", "m/s a year")
    if mean := case["delta_v_mps_per_year"]["mean"]:
        for key, part in sorted(case["sources"].items(), key=lambda source: -source[1]):
            if abs(part) >= 0.005 * mean:
                yield f"  {SOURCES[key].lower()}", f"{figure(part)} ({part / mean:.0%})"
    if planned := case.get("planned_delta_v_mps"):
        errors = figure(case["manoeuvre_errors_mps"])
        yield "Planned", f"{figure(planned)} m/s of manoeuvres are included, and {errors} m/s for their errors"
    if (floor := case["floor_mps_per_year"]) is not None:
        yield "Floor", f"{figure(floor)} m/s a year, with exact knowledge and exact burns"
    yield "Propellant", spread("propellant_kg", f"kg in {case['days']:.6g} days")
    yield "Phase slip", spread("max_slip_min", "minutes at most")
    yield "", f"{case['allowed_slip_min']:g} minutes are allowed" if "allowed_slip_min" in case else None
    yield "Distance", spread("max_distance_km", "km from the reference at most")
    yield "Off its path", spread("max_off_path_km", "km at most")
    km, mps = case["navigation"].values()
    yield "Navigation", km and f"{figure(km)} km and {figure(mps)} m/s off at burns, RMS"
    yield from (("Warning", warning) for warning in case["warnings"])


def _sweep_lines(cases: list[dict[str, Any]]) -> list[str]:
    headings = [*cases[0]["settings"], "mean (m/s a year)", "p99", "floor", "p99 slip (min)", "off path (km)", "mostly"]
    rows = [
        (
            *case["settings"].values(),
            *map(figure, (*case["delta_v_mps_per_year"].values(), case["floor_mps_per_year"])),
            *(figure(case[key]["p99"]) for key in ("max_slip_min", "max_off_path_km")),
            max(case["sources"], key=case["sources"].get) if case["delta_v_mps"]["mean"] else "-",
        )
        for case in cases
    ]
    return [*console.columns([headings, *rows]), *(f"Warning: {text}" for case in cases for text in case["warnings"])]
