"""campaign, tune and paper."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from ground.files.writers.overwrite import withdraw_verdicts
from halokeep import console
from halokeep.console import figure
from halokeep.options import Force, Json, Overrides, ScenarioName, Scheduler, Sweeps, WorkerCount, loaded, swept

Folder = Annotated[Path, Option("--out", "-o", metavar="DIR", help="The folder for the results.")]
_EXTRAS: dict[str, tuple[str, Callable[[dict[str, Any]], str]]] = {  # columns that only some campaigns have
    "propellant_kg": (
        "propellant for the span, p99",
        lambda law: f"{figure(law['propellant_kg']['p99'])} kg in {law['days']:.6g} days",
    ),
    "navigation": (
        "estimate off (its 3 sigma)",
        lambda law: "{} ({}) km".format(
            *(figure(law["navigation"][key]["mean"]) for key in ("position_km", "three_sigma_km"))
        ),
    ),
    "join_delta_v_mps": ("to join (m/s)", lambda law: figure(law["join_delta_v_mps"]["mean"])),
}


def campaign(
    scenario: ScenarioName = "lyapunov",
    *,
    runs: Annotated[int, Option(metavar="N", help="Of each law, on the scenario's seed and those after it.")],
    laws: Annotated[list[str] | None, Option("--law", metavar="NAME", help="Repeat it to compare laws.")] = None,
    overrides: Sweeps = None,
    out: Folder,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fly many seeds and compare laws. Run it again to resume, or with more runs to extend it.

    Example: halokeep campaign nrho --runs 20 --law optimal --law x-crossing --out budget
    """
    import sim
    from sim.results.campaign import yearly

    if force:
        withdraw_verdicts(out)
    given, sweep = swept(scenario, overrides)
    names = [name for law in laws or [] for name in law.split(",")]
    with console.progress() as progress, sim.cluster(scheduler, workers) as pool:
        result = sim.campaign(
            given, runs, out, laws=names, sweep=sweep, workers=pool, overwrite=force, progress=progress
        )
    cases = result.summary["laws"].values()
    extras = {key: extra for key, extra in _EXTRAS.items() if any(key in law for law in cases)}
    rows = [
        (
            name,
            f"{law['held']} of {law['runs']}",
            *(figure(yearly(law)[key]) for key in ("mean", "p50", "p99")),
            *(figure(law[key]["p99"]) for key in ("max_distance_km", "max_off_path_km", "max_slip_min")),
            *(cell(law) if key in law else "-" for key, (_, cell) in extras.items()),
        )
        for name, law in result.summary["laws"].items()
    ]
    headings = ["case", "held", "mean (m/s a year)", "p50", "p99", "p99 distance (km)", "off path (km)", "slip (min)"]
    headings += [heading for heading, _ in extras.values()]
    warnings = [f"{name}: {text}" for name, law in result.summary["laws"].items() for text in law.get("warnings", ())]
    console.report(
        as_json,
        result.summary | {"report": str(result.report)},
        [*console.columns([headings, *rows]), *warnings, f"Report: {result.report}"],
    )
    if any("error" in law["failures"] for law in result.summary["laws"].values()):
        raise Exit(1)  # a lost orbit is a result; a run that could not be simulated is not


def tune(
    scenario: ScenarioName = "lyapunov",
    law: Annotated[str | None, Option(metavar="NAME", help="By default the scenario's.")] = None,
    overrides: Overrides = None,
    runs: Annotated[int, Option(metavar="N", help="Seeds for each trial, none of them a campaign's.")] = 8,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    as_json: Json = False,
) -> None:
    """Find a law's cheapest settings. Exits 1 if none holds the orbit, with the p99 slip within run.max_slip_min.

    Example: halokeep tune lyapunov --law tracking --runs 2
    """
    import sim

    given = loaded(scenario, [*(overrides or []), *([f"guidance.law={law}"] if law else [])])
    with console.progress() as progress, sim.cluster(scheduler, workers) as pool:
        best = sim.tune(given, runs, workers=pool, progress=progress)
    settings = {f"guidance.{key}": value for key, value in {"law": given.guidance.law, **best.settings}.items()}
    slip = "" if best.p99_slip_min is None else f" and a p99 slip of about {figure(best.p99_slip_min)} minutes"
    lines = [
        f"The best of {best.trials} trials held {best.held} of {best.runs} runs, "
        f"at {figure(best.delta_v_mps_per_year)} m/s a year{slip}:",
        " ".join(f"--set {key}={value}" for key, value in settings.items()),
        *([] if best.within_slip else [f"None kept the slip within {given.run.max_slip_min:g} minutes."]),
    ]
    console.report(as_json, {"law": given.guidance.law, **best.settings, **asdict(best), "settings": settings}, lines)
    if best.held < best.runs or not best.within_slip:
        raise Exit(1)


def paper(
    out: Folder,
    quick: Annotated[bool, Option("--quick", help="Fewer samples, in about a minute.")] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Reproduce the results of Atallah and Servadio's paper, and set each claim beside our measurement.

    Example: halokeep paper --quick --out paper
    """
    from sim.paper.reproduce import reproduce

    with console.progress() as progress:
        claims, page = reproduce(out, quick, force, progress)
    lines = [f"{claim.verdict:9}  {claim.name}: {claim.measured}" for claim in claims]
    console.report(as_json, {"claims": list(map(asdict, claims)), "report": str(page)}, [*lines, f"Report: {page}"])
