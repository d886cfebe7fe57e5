"""Why a flight did not pass: the test that it failed, when, what led there, and what to change."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

import gnc
from ground.baseline.proof import Loop
from ground.catalog.members import multipliers
from ground.library.schedule import MOST_GROWTH, burns_needed
from sim.results.advice import skipping_advice, slip_advice
from sim.scenario.plan import Plan

_LEAD_UP = 12.0  # revolutions before a failure in which its cause is looked for
_HOPELESS_GROWTH = 25.0  # of an error between two burns
_REFUSALS = {
    "FAR": "measurements were too far from the reference",
    "JUMP": "measurements did not follow from the one before",
    "NOT_FINITE": "measurements were not numbers",
    "STALE": "time tags were stale",
    "MEASUREMENT_REFUSED": "the filter refused its readings",
    "BEYOND_REACH": "burns past the law's reach were not confirmed",
    "BURN_LIMIT": "burns were over the limit",
    "DIVERGING": "burns kept growing, so the orbit was no longer being held",
    "LAW_FAILED": "the law found no burn",
    "TABLE_EXPIRED": "the baseline had ended",
}


class Failure(NamedTuple):
    test: str  # held, slip, deadlines or move
    day: float
    what: str


def cause(plan: Plan, failure: Failure, happenings: list[tuple[float, str]], slip_min: float) -> str:
    """`happenings` has the day and name of each event, and of each mishap that only the simulator knows of."""
    since = failure.day - _LEAD_UP * plan.track.period * plan.table.system.time_days
    seen = Counter(name for day, name in happenings if since <= day <= failure.day)
    if failure.test == "deadlines":
        reason = "Messages were lost; see [faults]." if seen["unanswered"] else "Allow more with timing.budget_ms."
    elif failure.test == "move":
        reason = "Raise move.rate, start it sooner, or fly for longer."
    else:
        reason = next(_reasons(plan, failure, seen, since, slip_min))
    return f"{failure.what}. {reason}"


def last_refusal(events: list[tuple[float, str]]) -> str:
    """What sent the runtime to safe mode."""
    return next(
        (f"{_REFUSALS[name]} ({name})" for _, name in reversed(events) if name in _REFUSALS), "steps were refused"
    )


def _reasons(plan: Plan, failure: Failure, seen: Counter[str], since: float, slip_min: float) -> Iterator[str]:
    """The most direct first."""
    scenario, errors = plan.scenario, plan.scenario.errors
    if isinstance(plan.settings.law, gnc.Coast):
        yield "The law is none, so nothing held it. Choose another guidance.law."
    if seen["TABLE_EXPIRED"]:
        yield "The flight is longer than its baseline. Shorten the run, or swap in the next table."
    if seen["overran"]:
        yield "The thruster was too weak to finish one burn before the next. Raise spacecraft.thrust_n."
    if seen["cut"]:
        yield f"Burns were cut short at {errors.burn_max_mps:g} m/s, {_times(seen['cut'])}. Raise errors.burn_max_mps."
    if seen["TOO_UNCERTAIN"] or (seen["blind camera"] + seen["outage"] and not seen["fired"]):
        yield _why_uncertain(seen)
    growth = _growth(plan)
    between_burns = growth ** (1.0 / (plan.burns_a_revolution or inf))
    too_few = (
        f"There are too few burns for an orbit on which an error grows {growth:,.0f} times a revolution. "
        f"Make more: --set guidance.burns_per_revolution={burns_needed(growth) + 1}"
    )
    if between_burns > _HOPELESS_GROWTH:
        yield too_few
    if seen["BURN_LIMIT"] and scenario.limits.burn_mps:
        refused = f"Burns over {scenario.limits.burn_mps:g} m/s were refused, {_times(seen['BURN_LIMIT'])}"
        yield f"{refused}. Raise limits.burn_mps."
    if seen["MANOEUVRE_MISSED"]:
        yield "A planned manoeuvre was missed. Make a new plan from the state after it, with: halokeep plan --from"
    if missed := seen["unfired"] + seen["BURN_MISSED"] or seen["unanswered"]:
        yield f"Burns were missed, as the link, the host or the thruster failed {_times(missed)}. Shorten the outage."
    spoiled = [day for day in scenario.faults.bad_measurement_days if since <= day <= failure.day]
    if spoiled or errors.wild_measurement_chance:
        yield "Bad measurements came too close together. Screen them, or raise limits.strikes."
    kicks = [(0.0, scenario.start.kick_mps), *((kick.days, kick.mps) for kick in errors.kicks)]
    if mps := max((float(np.linalg.norm(mps)) for day, mps in kicks if since <= day <= failure.day), default=0.0):
        linear = isinstance(law := plan.settings.law, gnc.Optimal) and law.order == 1 and plan.holds_phase
        remedy = "Order 2 recovers from more: --set guidance.order=2" if linear else "Burn more often, or kick it less."
        yield f"A kick of {mps:.3g} m/s was more than this law could take back. {remedy}"
    if between_burns > MOST_GROWTH:
        yield too_few
    if scenario.truth.model == "bicircular":
        yield "The table leaves out the Sun, which the truth has. Fly a baseline, with --set truth.model=ephemeris"
    yield from filter(None, [skipping_advice(scenario, seen["skipped"], seen["fired"]), slip_advice(plan, slip_min)])
    if failure.test == "slip":
        yield "The law holds the phase too loosely for that limit. `halokeep design` finds the weight that keeps it."
    yield "No one cause stands out. The errors may be too large for these settings: `halokeep tune` looks for better."


def _why_uncertain(seen: Counter[str]) -> str:
    held_back = "so the estimate was too uncertain to burn on"
    if seen["blind camera"] and not seen["outage"]:
        return f"The Sun blinded the camera, {held_back}. Add a sensor: --set navigation.sensors=[camera,radio]"
    if seen["outage"]:
        return f"There were no measurements, {held_back}. Shorten navigation.outage_days."
    return f"The sensors told too little, {held_back}. Add one, or raise navigation.uncertain_km."


def _growth(plan: Plan) -> float:
    """Of an error in a revolution with no burn."""
    if plan.table.epoch:
        return Loop(plan.table, (0.0,), plan.scenario.truth.kernel, 30.0).growth
    return float(abs(multipliers(plan.table, np.array([plan.track.kappa]))[0, 0]))


def _times(count: int) -> str:
    return "once" if count == 1 else "twice" if count == 2 else f"{count:,} times"
