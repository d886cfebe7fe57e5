"""The burn phases and the weight that need the least fuel: chosen by linear budgets, and checked by a campaign."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ground.control.design import STRAIGHT, Design
from ground.errors import ConvergenceError, InputError
from ground.progress import Progress, silent
from sim.budgets import gains, samples
from sim.budgets.budget import summary
from sim.budgets.course import course
from sim.budgets.samples import Flights
from sim.budgets.weights import at_slip, p99
from sim.campaigns.tuning import SEED_OFFSET
from sim.campaigns.workers import Workers, cluster
from sim.results.campaign import column
from sim.results.record import YEAR_DAYS
from sim.scenario import laws
from sim.scenario.fitting import redesigned
from sim.scenario.plan import Plan, outline, prepare
from sim.scenario.scenario import Scenario
from sim.scenario.turning import turning_time
from sim.scenario.unused import require_used

USUAL_SLIP_MIN, MOST_BURNS = 30.0, 10
_GRID = 20  # phases in a revolution
_MARGIN = 0.95  # of the slip that is allowed: a p99 from samples is good to about 3 %
_SECOND_ORDER = 0.5  # of the slip to which the first is linear
_MOST_SCHEDULES, _MOST_CHECKS = 40, 3
_FINAL_SAMPLES = 4000

Phases = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Designed:
    scenario: Scenario  # ready to fly
    summary: dict[str, Any]  # the choice, its budget, and the `check`


class _Trial(NamedTuple):
    plan: Plan
    weight: float
    flights: Flights


def design(
    scenario: Scenario,
    *,
    forbid: Sequence[tuple[float, float]] = (),
    runs: int = 40,
    workers: Workers | None = None,
    progress: Progress = silent,
) -> Designed:
    """For the optimal law, with as many burns a revolution as the scenario has, within `run.max_slip_min`.

    No burn lies in a span of `forbid`, which runs from its first eta to its second, through 0 if need be.
    """
    scenario = redesigned(scenario, "design")
    if not 2 <= runs <= 10_000 or len(scenario.guidance.schedule) > MOST_BURNS:
        raise InputError(f"a design has at most {MOST_BURNS} burns a revolution, and is checked by 2 to 10,000 runs")
    if fixed := sorted(scenario.overridden & {"guidance.phases", "guidance.weight"}):
        raise InputError(f"--set {fixed[0]} would have no effect, since the design chooses it; leave it out")
    if scenario.run.max_slip_min is None:
        logging.getLogger("halokeep").info("run.max_slip_min is not set, so the design is for %g.", USUAL_SLIP_MIN)
    if scenario.guidance.law != "optimal":
        logging.getLogger("halokeep").info("The design is for the optimal law, in place of %s.", scenario.guidance.law)
    slip_min = scenario.run.max_slip_min or USUAL_SLIP_MIN
    scenario = scenario.changed({"guidance.law": "optimal", "run.max_slip_min": slip_min})
    require_used([scenario])
    whole = outline(scenario, progress=progress)
    search = _Search(whole, forbid, progress)
    with nullcontext(workers) if workers else cluster() as pool:
        tried = []
        for phases, weight in search.ranked()[:_MOST_CHECKS]:
            if trial := search.solved(scenario, phases, weight, _FINAL_SAMPLES):
                guidance = trial.plan.scenario.guidance
                choice = {"phases": list(phases), "weight": trial.weight, "order": guidance.order}
                chosen = scenario.changed({f"guidance.{key}": value for key, value in choice.items()})
                tried.append((chosen, _check(chosen, trial.flights, runs, pool, progress)))
                if tried[-1][1]["passed"]:
                    break
    if not tried:
        raise ConvergenceError(f"no schedule keeps the slip within {slip_min:g} minutes; allow more, or more burns")
    chosen, check = next((pair for pair in tried if pair[1]["passed"]), tried[0])
    choice = {
        "phases": list(chosen.guidance.schedule),
        "weight": chosen.guidance.weight,
        "order": chosen.guidance.order,
    }
    return Designed(chosen, {"version": 1, "name": scenario.name, **choice, **summary(outline(chosen)), "check": check})


class _Search:
    """Evenly spaced schedules first; then one burn at a time is moved, while that saves fuel."""

    def __init__(self, plan: Plan, forbid: Sequence[tuple[float, float]], progress: Progress) -> None:
        scenario, track = plan.scenario, plan.track
        self._scenario = scenario.filled({"run.days": YEAR_DAYS}) if plan.days > 1.01 * YEAR_DAYS else scenario
        self._slip = 60.0 * (scenario.run.max_slip_min or inf) / plan.table.system.time_s
        self._progress, self._count, self._weight = progress, len(scenario.guidance.schedule), 1e-5
        first, grid = np.ceil(track.eta), [step / _GRID for step in range(_GRID)]
        self._bends = {eta: self._slip / turning_time(plan, plan.table.state(track.kappa, first + eta)) for eta in grid}
        straightest = max(STRAIGHT[2], min(self._bends.values()))
        self._allowed = [eta for eta in grid if self._bends[eta] <= straightest and not _within(eta, forbid)]
        if len(self._allowed) < self._count:
            raise InputError(
                f"too few phases are neither forbidden nor too near perilune: {len(self._allowed)}, "
                f"where the schedule needs {self._count}; forbid less"
            )
        self._fuel: dict[Phases, tuple[float, float]] = {}

    def ranked(self) -> list[tuple[Phases, float]]:
        """Each schedule that holds the slip, with its weight, from the cheapest."""
        for start in self._allowed:
            self._try(self._nearest([start + burn / self._count for burn in range(self._count)]))
        best = None
        while best != (best := min(self._fuel, key=self._fuel.__getitem__)):
            for phases in self._moved(best):
                self._try(phases)
        self._progress("Designing", 1.0)
        order = sorted(self._fuel, key=self._fuel.__getitem__)
        return [(phases, self._fuel[phases][1]) for phases in order if self._fuel[phases][0] < inf]

    def solved(self, scenario: Scenario, phases: Phases, weight: float, count: int = samples.SAMPLES) -> _Trial | None:
        changes: dict[str, Any] = {"guidance.phases": list(phases)}
        if "guidance.order" not in scenario.overridden:
            changes["guidance.order"] = 1 + (max(map(self._bends.__getitem__, phases)) > _SECOND_ORDER * STRAIGHT[1])
        way = course(plan := outline(scenario.filled(changes)))
        if not way.burns:
            return None
        designed, disturbance = gains.designer(way), laws.design(plan.scenario).disturbance

        def flown(weight: float) -> Flights | None:
            return samples.fly(way, designed(Design(weight, disturbance), bool(plan.settings.filter)), samples=count)

        found = at_slip(flown, _MARGIN * self._slip, weight)
        return found and _Trial(plan, *found)

    def _try(self, phases: Phases) -> None:
        if phases not in self._fuel and len(self._fuel) < _MOST_SCHEDULES:
            self._progress("Designing", len(self._fuel) / (len(self._allowed) if self._count == 1 else _MOST_SCHEDULES))
            trial = self.solved(self._scenario, phases, self._weight)
            self._weight = trial.weight if trial else self._weight
            self._fuel[phases] = float(trial.flights.delta_v.mean()) if trial else inf, self._weight

    def _nearest(self, wanted: list[float]) -> Phases:
        chosen: list[float] = []
        for eta in wanted:
            chosen.append(
                min(sorted(set(self._allowed) - set(chosen)), key=lambda free: abs((free - eta + 0.5) % 1.0 - 0.5))
            )
        return tuple(sorted(chosen))

    def _moved(self, phases: Phases) -> Iterator[Phases]:
        for eta in phases:
            for step in (-2, -1, 1, 2):
                if (other := self._allowed[(self._allowed.index(eta) + step) % len(self._allowed)]) not in phases:
                    yield tuple(sorted({*phases, other} - {eta}))


def _within(eta: float, spans: Sequence[tuple[float, float]]) -> bool:
    if outside := [span for span in spans if not (min(span) >= 0.0 and max(span) <= 1.0)]:
        raise InputError(f"forbidden phases lie from 0 to 1, unlike {outside[0][0]:g} to {outside[0][1]:g}")
    phases = (eta, 1.0) if eta == 0.0 else (eta,)
    return any(low <= at <= high if low <= high else not high < at < low for low, high in spans for at in phases)


def _check(scenario: Scenario, linear: Flights, runs: int, workers: Workers, progress: Progress) -> dict[str, Any]:
    """So few runs have no p99, so their mean slip is raised to one by the linear flights' ratio."""
    plan, first, rows = prepare(scenario, progress=progress, checked=True), scenario.seed + SEED_OFFSET, []
    progress("Checking the design", 0.0)
    for _, flown in workers.fly([(plan, range(first, first + runs))]):
        rows += flown
        progress("Checking the design", len(rows) / runs)
    rows.sort(key=lambda row: row["seed"])
    held = sum(row["outcome"] == "held" for row in rows)
    if held < runs:
        return {"runs": runs, "held": held, "delta_v_mps_per_year": None, "p99_slip_min": None, "passed": False}
    slips = column(rows, "max_slip_min") * p99(linear.slip) / max(linear.slip.mean(), 1e-300)
    return {
        "runs": runs,
        "held": held,
        "delta_v_mps_per_year": float(column(rows, "delta_v_mps_per_year").mean()),
        "p99_slip_min": float(slips.mean()),
        "passed": bool(slips.mean() - 2.0 * slips.std(ddof=1) / sqrt(runs) <= (scenario.run.max_slip_min or inf)),
    }
