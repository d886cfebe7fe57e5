"""A scenario's [navigation] as the runtime's filter, the table's maps, and the phases at which each sensor is read."""

from dataclasses import fields

import gnc
from gnc.guidance.laws import asked_at
from gnc.table.gains import burn_phases
from ground.errors import InputError
from sim.scenario.scenario import Scenario

_NINE = (0.0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)  # clear of perilune


def assumed(scenario: Scenario, system: gnc.System | None = None) -> gnc.Filter:
    """A filter that takes the errors to be what they are. Its own distances are scaled to the system."""
    given = dict(scenario.errors) | dict(scenario.navigation)
    size = system.neighbourhood if system else 1.0
    for key in ("initial_km", "uncertain_km"):
        given[key] = given[key] or getattr(gnc.Filter, key) * size
    given["initial_mps"] = given["initial_mps"] or gnc.Filter.initial_mps
    return gnc.Filter(**{field.name: given[field.name] for field in fields(gnc.Filter)})


def readings(scenario: Scenario, law: gnc.Law) -> dict[float, tuple[str, ...]]:
    """The filter's nodes in order, each with the sensors that are read there."""
    try:
        return _readings(scenario, asked_at(law))
    except ValueError as error:
        raise InputError(f"navigation.filter: {error}") from None


def has_maps(scenario: Scenario, table: gnc.Table, burns: tuple[float, ...]) -> bool:
    """Whether the table has the maps that the scenario's filter needs, with a law that burns at these phases."""
    maps = table.contents.maps
    if not maps or (scenario.errors.desaturation_mps and maps.desaturations != wheels(scenario)):
        return False
    return set(_readings(scenario, burns)) <= set(maps.phases)


def _readings(scenario: Scenario, burns: tuple[float, ...]) -> dict[float, tuple[str, ...]]:
    given = scenario.navigation
    own = given.phases and burn_phases(phases=given.phases)
    phases = {name: own or (burns if name == "state" and burns else _NINE) for name in given.sensors}
    nodes = burn_phases(phases=list(set(burns).union(*phases.values())))
    return {node: tuple(name for name in phases if node in phases[name]) for node in nodes}


def wheels(scenario: Scenario) -> tuple[tuple[float, ...], tuple[float, ...]]:
    errors = scenario.errors
    return errors.etas, errors.anomalies
