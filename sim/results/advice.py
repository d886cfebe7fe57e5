"""Warnings on flights that another setting would have served better. Each names that setting."""

from collections.abc import Sequence
from math import ceil, inf
from typing import Any

import gnc
from sim.scenario.plan import Plan
from sim.scenario.scenario import Scenario
from sim.scenario.sections import law_keys
from sim.scenario.turning import STRAIGHT, turning_time


def warnings(plan: Plan, flights: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    """A summary's entry, if there is anything to say of these flights' totals."""
    skipped, fired = (sum(flight[key] or 0 for flight in flights) for key in ("skipped_burns", "burns"))
    slip_min = max((flight["max_slip_min"] or 0.0 for flight in flights), default=0.0)
    found = [text for text in (skipping_advice(plan.scenario, skipped, fired), _slip_advice(plan, slip_min)) if text]
    return {"warnings": found} if found else {}


def skipping_advice(scenario: Scenario, skipped: float, fired: float) -> str | None:
    if skipped <= max(2.0 * fired / 3.0, 2.0):
        return None
    least = scenario.errors.burn_min_mps
    remedy = f"--set guidance.burn_min_mps={least:g}"
    if "burn_min_mps" not in law_keys(scenario.guidance.law):
        remedy = f"--set guidance.law=optimal {remedy}"
    share = skipped / (skipped + fired)
    return f"The thruster skipped {share:.0%} of the burns, as under {least:g} m/s. To plan for that: {remedy}"


def _slip_advice(plan: Plan, slip_min: float) -> str | None:
    """Linear gains take the bend of a long slip for an error across the path, and their answer can lengthen it."""
    law, table, track = plan.settings.law, plan.table, plan.track
    if not (slip_min and isinstance(law, gnc.Optimal) and law.order == 1):
        return None
    etas = (ceil(track.eta - phase) + phase for phase in law.phases)
    burns = [table.state(track.kappa, eta) for eta in etas if not table.epoch or eta <= table.eta_range[1]]
    most_min = (
        STRAIGHT[1] * min((turning_time(plan, state) for state in burns), default=inf) * table.system.time_s / 60.0
    )
    if slip_min <= most_min:
        return None
    return (
        f"The slip reached {slip_min:,.0f} minutes, and these burns are linear to {most_min:,.0f}. "
        "Further out it can run away, over months. To answer it: --set guidance.order=2"
    )
