"""Warnings on flights that another setting would have served better. Each names that setting."""

from collections.abc import Iterator, Sequence
from math import ceil, inf
from typing import Any

import gnc
from ground.control.design import STRAIGHT
from sim.scenario.plan import Plan
from sim.scenario.scenario import Scenario
from sim.scenario.sections import law_keys
from sim.scenario.turning import turning_time

_HONEST_NEES = (1.5, 12.0)
_CHEAP_MPS_PER_YEAR = 0.1  # a flight that spends less, as on a stable orbit, has nothing to save


def warnings(plan: Plan, flights: Sequence[dict[str, Any]]) -> list[str]:
    """What there is to say of these flights' totals. One that failed has a cause instead, with advice of its own."""
    scenario, held = plan.scenario, [flight for flight in flights if flight["outcome"] == "held"]
    skipped, fired = (sum(flight[key] for flight in held) for key in ("skipped_burns", "burns"))
    cut, overran = (int(sum(flight[key] or 0 for flight in flights)) for key in ("saturated_burns", "overrun_burns"))
    dear = any(flight["delta_v_mps_per_year"] > _CHEAP_MPS_PER_YEAR for flight in held)
    found = [
        dear and skipping_advice(scenario, skipped, fired),
        slip_advice(plan, max((flight["max_slip_min"] or 0.0 for flight in held), default=0.0)),
        _filter_advice(plan, flights),
        cut and f"{cut:,} of the burns were cut short at errors.burn_max_mps, {scenario.errors.burn_max_mps:g} m/s.",
        overran
        and f"{overran:,} of the burns overran: with this spacecraft.thrust_n, the next was due before they ended.",
        (untested := ", ".join(_untested(plan, held)))
        and f"The flight ends too soon for these to be tested: {untested}.",
    ]
    return [text for text in found if text]


def _filter_advice(plan: Plan, flights: Sequence[dict[str, Any]]) -> str | None:
    found = (
        flight["navigation"]["nees"] if "navigation" in flight else flight.get("navigation_nees") for flight in flights
    )
    every = [nees for nees in found if nees is not None]
    nees, raised = sum(every) / len(every) if every else 6.0, sum(bool(flight["inconsistencies"]) for flight in flights)
    remedy = "Compare navigation.assumed and navigation.unmodelled_mps with the truth's errors."
    if nees > _HONEST_NEES[1]:
        return f"The filter was sure and wrong: its mean NEES is {nees:,.0f}, where 6 is right. {remedy}"
    if nees < _HONEST_NEES[0] and plan.end - plan.track.t > 6.0 * plan.track.period:
        return f"The filter doubts itself too much: its mean NEES is {nees:.2g}, where 6 is right. {remedy}"
    if raised > 0.05 * len(flights):
        where = "" if len(flights) == 1 else f" in {raised} of {len(flights)} runs"
        return f"The filter found larger errors than it was told of{where}, and adapted. {remedy}"
    return None


def _untested(plan: Plan, held: Sequence[dict[str, Any]]) -> Iterator[str]:
    """The keys that name a day past the end, or a burn past the last."""
    scenario, faults = plan.scenario, plan.scenario.faults
    days = {
        "errors.kicks": [kick.days for kick in scenario.errors.kicks],
        "faults.swap_days": [faults.swap_days or 0.0],
        "faults.restart_days": faults.restart_days,
        "faults.bit_flip_days": faults.bit_flip_days,
        "faults.bad_measurement_days": faults.bad_measurement_days,
        "faults.blackout_days": (faults.blackout_days or ())[:1],
        "navigation.outage_days": (scenario.navigation.outage_days or ())[:1],
    }
    yield from (key for key, listed in days.items() if max(listed, default=0.0) >= plan.days)
    if any(flight["burns"] + flight["missed_burns"] < max(faults.missed_burns, default=0) for flight in held):
        yield "faults.missed_burns"


def skipping_advice(scenario: Scenario, skipped: float, fired: float) -> str | None:
    if skipped <= max(2.0 * fired / 3.0, 2.0):
        return None
    least = scenario.errors.burn_min_mps
    remedy = f"--set guidance.burn_min_mps={least:g}"
    if "burn_min_mps" not in law_keys(scenario.guidance.law):
        remedy = f"--set guidance.law=optimal {remedy}"
    share = skipped / (skipped + fired)
    return f"The thruster skipped {share:.0%} of the burns, as under {least:g} m/s. To plan for that: {remedy}"


def slip_advice(plan: Plan, slip_min: float) -> str | None:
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
