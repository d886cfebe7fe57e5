"""Many flights of one plan, a row each: what a campaign's workers do."""

from collections.abc import Sequence

from ground.errors import ConvergenceError, InputError, LinkError
from sim.loop import closed_loop
from sim.loop.clock import VirtualClock
from sim.loop.hosts import IN_PROCESS, InProcess, host
from sim.results.campaign import NAVIGATION, NUMBERS, Row
from sim.results.record import Record
from sim.scenario.plan import Plan


def fly_seeds(plan: Plan, seeds: Sequence[int]) -> list[Row]:
    return [{"seed": seed, **_totals(plan, seed)} for seed in seeds]


def fly_once(plan: Plan, seed: int) -> Record:
    """In a fresh runtime, with no log and no upload."""
    with host(
        IN_PROCESS, plan.settings.law, bool(plan.scenario.faults.restart_days), dynamics=plan.yardstick
    ) as runtime:
        assert isinstance(runtime, InProcess)
        runtime.runtime.staging.table = plan.table  # validated already, as every Table is
        return closed_loop.run(plan, seed, runtime, VirtualClock(), batch=True)


def _totals(plan: Plan, seed: int) -> Row:
    """A run that cannot be simulated is a failure to count, not to drop."""
    try:
        totals = fly_once(plan, seed).totals()
        navigation = totals.pop("navigation", {})
        return (
            totals
            | {column: navigation.get(key) for key, column in NAVIGATION.items()}
            | {"error": "", "cause": totals["cause"] or ""}
        )
    except (ConvergenceError, InputError, LinkError) as error:
        return {"outcome": "error", **dict.fromkeys(NUMBERS), "error": " ".join(str(error).split()), "cause": ""}
