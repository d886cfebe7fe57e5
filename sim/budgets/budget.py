"""A scenario's budget, or one for each case of a sweep."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gnc import atomic
from gnc.vectors import Array
from ground.control.design import Design
from ground.errors import ConvergenceError, InputError
from ground.files.writers.overwrite import check_folder
from ground.progress import Progress, silent
from sim.budgets import gains, samples
from sim.budgets.cautions import cautions
from sim.budgets.course import Course, course
from sim.budgets.knowledge import Cause
from sim.budgets.samples import Flights
from sim.budgets.weights import at_slip, p99
from sim.report.budget import budget_page
from sim.results.budget import BudgetResult
from sim.results.campaign import Trade
from sim.results.record import YEAR_DAYS, propellant_kg
from sim.scenario import laws, sweeps
from sim.scenario.plan import Plan, outline
from sim.scenario.scenario import Scenario, value_text
from sim.scenario.unused import require_used

LAWS = ("optimal", "tracking")
FILES = ("summary.json", "scenario.toml", "report.html")
MOST_STEPS = 100_000


class Budget(BudgetResult):
    def save(self, folder: str | Path, overwrite: bool = False) -> Path:
        """Write the summary, the scenario and the report. Returns the report's path."""
        check_folder(Path(folder), FILES, overwrite)
        Path(folder).mkdir(parents=True, exist_ok=True)
        summary, scenario, report = (Path(folder, name) for name in FILES)
        atomic.write(scenario, self.scenario.to_toml(folder))
        atomic.write(report, budget_page(self, self.scenario.to_toml(folder)))
        atomic.write(summary, json.dumps(self.summary, indent=2, allow_nan=False) + "\n")
        return report


def budget(
    scenario: Scenario, *, sweep: Mapping[str, Sequence[Any]] | None = None, progress: Progress = silent
) -> Budget:
    """The fuel and its causes, from the closed loop made linear. `sweep` has several values for each of some keys."""
    variants, cases = sweeps.cases(scenario, sweep or {}), []
    for variant in variants:
        if (law := variant.scenario.guidance.law) not in LAWS:
            raise InputError(
                f"a budget is for the laws {' and '.join(LAWS)}, and this is {law}. Add --set guidance.law=optimal, "
                f"or fly it: {campaign_command(variant.scenario)}"
            )
    require_used([variant.scenario for variant in variants])
    for variant in variants:
        cases.append({"settings": variant.settings, **summary(outline(variant.scenario, progress=progress))})
        progress("Computing the budget", len(cases) / len(variants))
    return Budget(scenario, {key: list(values) for key, values in (sweep or {}).items()}, cases)


def campaign_command(scenario: Scenario) -> str:
    given = scenario.by_key()
    words = [word for key in sorted(scenario.overridden) for word in ("--set", f"{key}={value_text(given[key])}")]
    return shlex.join(["halokeep", "campaign", scenario.source, *words, "--runs", "200", "--out", "campaign"])


def summary(plan: Plan) -> dict[str, Any]:
    """Of a plan in outline. Every figure is None if the loop diverges."""
    if plan.steps > MOST_STEPS:
        raise InputError(f"a budget covers at most {MOST_STEPS:,} guidance steps; shorten the run")
    way, scenario, system = course(plan), plan.scenario, plan.table.system
    try:
        flights = samples.fly(way, gains.of_the_law(way) if way.burns else [])
    except (ConvergenceError, np.linalg.LinAlgError):
        flights = None
    yearly, instead = system.speed_mps * YEAR_DAYS / plan.days, f"Fly it instead: {campaign_command(scenario)}"

    def spread(field: str, unit: float) -> dict[str, float | None]:
        values: Array | None = flights and getattr(flights, field) * unit
        return dict.fromkeys(("mean", "p99")) if values is None else {"mean": float(values.mean()), "p99": p99(values)}

    spent, floor = spread("delta_v", system.speed_mps), flights and _floor(way, flights)
    if floor and flights and floor.delta_v.mean() > flights.delta_v.mean():
        # By a little, the law is its own floor. By more, the thruster skips burns that exact ones would make.
        floor = flights if floor.delta_v.mean() < 1.02 * flights.delta_v.mean() else None
    known = flights.knowledge * [system.length_km, system.speed_mps] if flights else np.full(2, np.nan)
    found: dict[str, Any] = {
        "law": scenario.guidance.law,
        "days": plan.days,
        "delta_v_mps_per_year": spread("delta_v", yearly),
        "delta_v_mps": spent,
        "max_distance_km": spread("distance", system.length_km),
        "max_off_path_km": spread("off_path", system.length_km),
        "max_slip_min": spread("slip", system.time_s / 60.0) if plan.holds_phase else dict.fromkeys(("mean", "p99")),
        "navigation": {
            key: None if np.isnan(size) else size
            for key, size in zip(("position_km", "velocity_mps"), known.tolist(), strict=True)
        },
        "sources": {cause.name.lower(): flights and flights.by_cause.item(cause) * yearly for cause in Cause},
        "floor_mps_per_year": floor and float(floor.delta_v.mean()) * yearly,
        "warnings": [f"{caution} {instead}" for caution in cautions(way, flights)],
    }
    found |= _of_the_plan(way, flights)
    if scenario.spacecraft.isp_s:
        found["propellant_kg"] = {key: dv and propellant_kg(scenario.spacecraft, dv) for key, dv in spent.items()}
    if plan.join_delta_v_mps is not None:
        found["join_delta_v_mps"] = plan.join_delta_v_mps
    if scenario.run.max_slip_min:
        found["allowed_slip_min"] = scenario.run.max_slip_min
    return found


def _of_the_plan(way: Course, flights: Flights | None) -> dict[str, float | None]:
    """The planned burns, which the totals include; and what their errors add."""
    speed = way.plan.table.system.speed_mps
    planned = sum((float(np.linalg.norm(stop.planned)) for stop in way.burns if stop.planned is not None), 0.0)
    if not planned:
        return {"planned_delta_v_mps": 0.0}
    without = flights and samples.fly(way, gains.of_the_law(way), plan_errs=False)
    added = float(np.mean(flights.delta_v - without.delta_v)) * speed if flights and without else None
    return {"planned_delta_v_mps": planned * speed, "manoeuvre_errors_mps": added}


def trade(plan: Plan) -> Trade | None:
    """For a campaign's page. None where a budget does not apply, would take long, or has a warning."""
    if plan.scenario.guidance.law not in LAWS or plan.steps > MOST_STEPS / 10:
        return None
    way, design, system = course(plan), laws.design(plan.scenario), plan.table.system
    units = system.speed_mps * YEAR_DAYS / plan.days, system.time_s / 60.0, system.length_km

    def rows(every: list[Flights | None]) -> Array:
        return np.reshape([(f.delta_v.mean(), p99(f.slip), p99(f.off_path)) for f in every if f], (-1, 3)) * units

    try:
        own = samples.fly(way, gains.of_the_law(way)) if way.burns else None
        if own is None or any(cautions(way, own)):
            return None
        designed = gains.designer(way)
        about = [replace(design, weight=min(max(times * design.weight, 1e-8), 1e4)) for times in (0.3, 1.0, 3.0)]
        law: list[Flights | None] = [own]
        if plan.scenario.guidance.law == "optimal" and not plan.supplied:
            lighter, heavier = (samples.fly(way, designed(d, bool(plan.settings.filter))) for d in about[::2])
            law = [lighter, own, heavier]
        floors = [samples.fly(way, designed(d, True), exact=True) for d in about] if law[1:] else [_floor(way, own)]
    except (ConvergenceError, np.linalg.LinAlgError):
        return None
    return Trade(rows(law), rows(floors))


def _floor(way: Course, flights: Flights) -> Flights | None:
    """The optimal law on the same schedule, with exact knowledge and burns, at the weight that gives the same slip."""
    if not way.burns:
        return flights
    designed, weight = gains.designer(way), way.plan.scenario.guidance.weight or Design.weight

    def flown(weight: float) -> Flights | None:
        return samples.fly(way, designed(Design(weight), True), exact=True)

    if not flights.slip.any():  # no phase is held, or no perilune is passed
        return flown(weight)
    found = at_slip(flown, 1.02 * p99(flights.slip), weight, within=0.04)
    return found and found[1]
