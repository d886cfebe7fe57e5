"""A flight against each limit that its scenario set."""

from collections import Counter
from collections.abc import Iterator

from sim.report.page import Check, number
from sim.results.flight import FlightResult

# The runtime's guards: each key of [limits], what it bounds, its unit, and the event of a step that it refuses.
_GUARDS = (
    ("far_km", "A measurement from the reference", "km", "FAR"),
    ("jump_km", "A jump in position", "km", "JUMP"),
    ("jump_mps", "A jump in velocity", "m/s", "JUMP"),
    ("burn_mps", "A commanded burn", "m/s", "BURN_LIMIT"),
)


def checks(flight: FlightResult) -> Iterator[Check]:
    summary, scenario, events = flight.summary, flight.scenario, Counter(name for _, name in flight.events)
    days, off_path = f"{flight.record.plan.days:,.6g} days", f"{number(summary['max_off_path_km'])} km"
    yield Check("Orbit held for", days, f"{summary['days']:,.6g} days: {flight.outcome}", flight.outcome == "held")
    yield Check("Distance from its path", f"{number(scenario.run.lost_km)} km", off_path, flight.outcome != "lost")
    if allowed := scenario.run.max_slip_min:
        slip = summary["max_slip_min"]
        yield Check("Phase slip", f"{allowed:g} min", f"{number(slip)} min", slip <= allowed)
    if flight.timed:
        misses, may = summary["deadline_misses"], summary["allowed_misses"]
        yield Check(f"Steps over {summary['budget_ms']:g} ms", f"{may:,}", f"{misses:,}", misses <= may)
    for key, what, unit, event in _GUARDS:
        if limit := getattr(scenario.limits, key):
            yield Check(what, f"{limit:g} {unit}", f"{events[event]:,} steps refused", not events[event])
    if scenario.limits.strikes != type(scenario.limits)().strikes:
        safe = flight.outcome == "safe"
        yield Check("Refusals in a row", f"under {scenario.limits.strikes}", "safe mode" if safe else "fewer", not safe)
    if most := scenario.errors.burn_max_mps:
        cut = summary["saturated_burns"]
        yield Check("The thruster's largest burn", f"{most:g} m/s", f"{cut:,} cut short", not cut)
    if scenario.navigation.filtered and (most := scenario.navigation.uncertain_km):
        held_back = events["TOO_UNCERTAIN"]
        yield Check("The estimate's 3 sigma at a burn", f"{most:g} km", f"{held_back:,} times over", not held_back)
