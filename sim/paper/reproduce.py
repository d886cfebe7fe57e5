"""All seven results, and the page that sets each claim beside our measurement."""

import json
from dataclasses import asdict
from pathlib import Path

from gnc import atomic
from ground.files.writers.overwrite import check_folder, withdraw_verdicts
from ground.progress import Progress, silent
from sim.paper import accuracy, control, families, loci, savings, speed
from sim.paper.claim import Claim, Study
from sim.report import page

REPORT, CLAIMS = "report.html", "claims.json"
RESULTS = {
    "The families": families.families,
    "Error by revolution": accuracy.revolutions,
    "Equal time and equal eta": loci.loci,
    "Global and local PRM": accuracy.global_and_local,
    "The map against RK4": speed.speed,
    "The PD law": control.convergence,
    "The PD law against tracking": savings.savings,
}


def reproduce(
    folder: Path, quick: bool = False, overwrite: bool = False, progress: Progress = silent
) -> tuple[list[Claim], Path]:
    check_folder(folder, (REPORT, CLAIMS), overwrite)
    withdraw_verdicts(folder)
    folder.mkdir(parents=True, exist_ok=True)
    claims: list[Claim] = []
    sections = []
    for index, (title, compute) in enumerate(RESULTS.items()):
        progress(title, index / len(RESULTS))
        study = Study(folder, quick, progress)
        found = compute(study)
        claims += found
        images = (page.image((folder / f"{name}.png").read_bytes(), name) for name in study.figures)
        note = f"As PNG, PDF and CSV: {', '.join(study.figures)}."
        sections.append(page.section(f"{index + 1}. {title}", note, *images))

    rows = ((c.name, c.verdict, c.paper, c.measured, c.criterion) for c in claims)
    overview = page.section(
        "The claims", "", page.table(("Claim", "", "The paper", "Measured", "Criterion"), rows, scroll=False)
    )
    held, decided = sum(bool(claim.holds) for claim in claims), sum(claim.holds is not None for claim in claims)
    lead = "Atallah and Servadio, AAS 25-123" + (", from the quick run's fewer samples." if quick else ".")
    title, verdict = (
        "Advances in Cislunar Periodic Solutions via Taylor Polynomial Maps",
        f"{held} of {decided} claims hold" + " (one needs the full run)" * (decided < len(claims)),
    )
    atomic.write(
        folder / REPORT, page.page("reproduction", title, verdict, held == decided, lead, [], [overview, *sections])
    )
    atomic.write(folder / CLAIMS, json.dumps({"version": 1, "claims": list(map(asdict, claims))}, indent=2) + "\n")
    return claims, folder / REPORT
