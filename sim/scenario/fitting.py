"""A scenario fitted to the tables that it is given as files. What was set by --set always stands."""

from typing import Any

import gnc
from ground.errors import InputError
from ground.library.tables import is_file
from sim.scenario import laws, navigation
from sim.scenario.carried import keys_of_gains, span_days
from sim.scenario.scenario import Scenario


def fitted(scenario: Scenario, table: gnc.Table | None) -> Scenario:
    """`table` is the scenario's own. A baseline gets new gains only if the flight needs some that it lacks."""
    asked, changes = {key.removeprefix("guidance.") for key in scenario.overridden}, {}
    if scenario.guidance.order == 2 and "order" not in asked and not _takes_order_2(scenario):
        scenario = scenario.filled({"guidance.order": 1})
    if not (table and table.epoch):
        return scenario
    brought, length = "table" in asked, scenario.run.days or 0.0
    if brought and length > span_days(table) and not asked & {"run.days", "run.revolutions", "faults.swap_days"}:
        changes["run.days"] = span_days(table)
    if scenario.guidance.law == "optimal" and not scenario.guidance.redesign:
        changes |= {f"guidance.{key}": value for key, value in _gains_keys(scenario, table, asked).items()}
    scenario = scenario.filled(changes)
    if scenario.navigation.filtered and not navigation.has_maps(scenario, table, laws.phases_asked(scenario)):
        return scenario.filled({"guidance.redesign": True})
    return scenario


def redesigned(scenario: Scenario, purpose: str) -> Scenario:
    """For a search among gains, which starts from those that a baseline carries."""
    if not is_file(scenario.table):
        return scenario
    if not (table := gnc.Table.load(scenario.table)).epoch:
        raise InputError(
            f"{scenario.table} flies the gains that it carries; to {purpose}, set table to a family's name"
        )
    return fitted(scenario, table).filled({"guidance.redesign": True})


def _takes_order_2(scenario: Scenario) -> bool:
    """Order 2 holds a phase, and any table that is swapped in must have it too."""
    swap = scenario.faults.swap_table
    if swap and is_file(swap) and all(gains.order == 1 for gains in gnc.Table.load(swap).gains.values()):
        return False
    return not ("guidance.hold" in scenario.overridden and scenario.guidance.hold in ("family", "member"))


def _gains_keys(scenario: Scenario, table: gnc.Table, asked: set[str]) -> dict[str, Any]:
    given, every = scenario.guidance, table.contents.gains
    own = next((gains for gains in every if gains.phases == given.schedule), None)
    keys = keys_of_gains(own or every[-1]) if every else {}
    if own:
        keys["order"] = min(keys["order"], given.order)
        del keys["phases"]
    elif not every or asked & {"phases", "burns_per_revolution"} or ("table" not in asked and given.schedule != (0.0,)):
        return {"redesign": True}
    carried = own or every[-1]
    lacks = given.burn_min_mps > 0.0 and not carried.refinement
    differs = any(getattr(given, key) != value for key, value in keys.items() if key in asked and key != "order")
    differs |= "order" in asked and given.order > carried.order
    return {key: value for key, value in keys.items() if key not in asked} | {"redesign": lacks or differs}
