"""A Monte Carlo campaign: each case flown on the same seeds."""

import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from gnc import atomic
from ground.errors import InputError
from ground.files.writers.overwrite import withdraw_verdicts
from ground.progress import Progress, silent
from sim.budgets.budget import trade
from sim.campaigns import journal
from sim.campaigns.workers import Workers, cluster
from sim.report.campaign import campaign_page
from sim.results.campaign import Campaign, Case, distribution, summarise
from sim.scenario import sweeps
from sim.scenario.plan import prepare
from sim.scenario.scenario import Scenario
from sim.scenario.unused import require_used

MAX_RUNS = 1_000_000
_BUDGETED = 8  # cases, whose linear budgets the page shows


def campaign(
    scenario: Scenario,
    runs: int,
    out: str | Path,
    *,
    laws: Sequence[str] = (),
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: Workers | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Campaign:
    """Run i has the seed `scenario.seed + i`. Runs that `out` holds already are not flown again."""
    folder = Path(out)
    if overwrite:
        withdraw_verdicts(folder)
    swept = sweeps.cases(scenario, {"guidance.law": laws or [scenario.guidance.law], **(sweep or {})})
    variants = {case.name: case.scenario for case in swept}
    if not 1 <= runs * len(variants) <= MAX_RUNS:
        raise InputError(f"a campaign has 1 to {MAX_RUNS:,} runs over all its cases, not {runs * len(variants):,}")
    require_used(list(variants.values()))
    plans = [prepare(variant, progress=progress, checked=True) for variant in variants.values()]
    names, seeds = list(variants), [range(plan.scenario.seed, plan.scenario.seed + runs) for plan in plans]
    book = journal.Journal(folder, dict(zip(names, plans, strict=True)), overwrite)

    jobs = [(plan, [seed for seed in seeds[i] if (i + 1, seed) not in book.rows]) for i, plan in enumerate(plans)]
    if left := sum(len(wanted) for _, wanted in jobs):
        progress("Flying the campaign", 1.0 - left / (runs * len(plans)))
        with nullcontext(workers) if workers else cluster() as pool:
            for index, rows in pool.fly(jobs):
                book.add(index + 1, names[index], rows)
                left -= len(rows)
                progress("Flying the campaign", 1.0 - left / (runs * len(plans)))
        book.rewrite()

    progress("Writing the report", 0.0)
    cases = {
        name: Case(
            name,
            plans[i].scenario,
            [book.rows[i + 1, seed] for seed in seeds[i]],
            trade(plans[i]) if i < _BUDGETED else None,
        )
        for i, name in enumerate(names)
    }
    by_name = {}
    for (name, case), plan in zip(cases.items(), plans, strict=True):
        by_name[name] = summarise(case.rows, plan)
        if plan.join_delta_v_mps is not None:
            by_name[name]["join_delta_v_mps"] = distribution(np.array([plan.join_delta_v_mps]))
    result = Campaign(cases, {"version": 1, "name": scenario.name, "laws": by_name}, folder / journal.REPORT)
    atomic.write(result.report, campaign_page(result))
    atomic.write(folder / journal.SUMMARY, json.dumps(result.summary, indent=2, allow_nan=False) + "\n")
    return result
