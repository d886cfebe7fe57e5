"""A scenario's [navigation] as the runtime's filter, the table's maps, and the phases at which each sensor is read."""

from collections.abc import Iterable
from dataclasses import fields, replace

import gnc
from gnc.guidance.laws import asked_at
from gnc.table.gains import burn_phases
from ground.control.nodes import with_short_legs
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.errors import InputError
from sim.scenario.scenario import Scenario
from sim.world.beacons import Beacon, Partner, Stations

_NINE = (0.0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9)  # clear of perilune


def errors_of(scenario: Scenario, system: gnc.System | None = None) -> gnc.Filter:
    """A filter that takes the errors to be what they are. Its own distances are scaled to the system."""
    given = dict(scenario.errors) | dict(scenario.navigation)
    size = system.neighbourhood if system else 1.0
    for key in ("initial_km", "uncertain_km"):
        given[key] = given[key] or getattr(gnc.Filter, key) * size
    given["initial_mps"] = given["initial_mps"] or gnc.Filter.initial_mps
    if not scenario.navigation.has_partner:
        given["beacon_km"] = given["beacon_mps"] = 0.0
    return gnc.Filter(**{field.name: given[field.name] or 0.0 for field in fields(gnc.Filter)})


def assumed(scenario: Scenario, system: gnc.System | None = None) -> gnc.Filter:
    """The same, but for what `navigation.assumed` tells it."""
    told = scenario.navigation.assumed
    return replace(errors_of(scenario, system), **told.model_dump(exclude_none=True) if told else {})


def readings(scenario: Scenario, law: gnc.Law) -> dict[float, tuple[str, ...]]:
    """The nodes that the law and the sensors need, in order, each with the sensors that are read there."""
    try:
        return _readings(scenario, asked_at(law))
    except ValueError as error:
        raise InputError(f"navigation.filter: {error}") from None


def nodes(scenario: Scenario, table: gnc.Table, kappa: float, needed: Iterable[float]) -> tuple[float, ...]:
    """With any more that it takes for readings to count between them."""
    if not scenario.navigation.reads_between_nodes:
        return tuple(needed)
    return with_short_legs(table, kappa, tuple(needed), scenario.errors.etas)


def has_maps(scenario: Scenario, table: gnc.Table, burns: tuple[float, ...]) -> bool:
    """Whether the table has the maps that the scenario's filter needs, with a law that burns at these phases."""
    maps = table.contents.maps
    if not maps or (assumed(scenario).desaturation_mps and maps.desaturations != wheels(scenario)):
        return False
    return set(nodes(scenario, table, maps.kappa, _readings(scenario, burns))) <= set(maps.phases)


def beacon(scenario: Scenario, model: Model, span: tuple[float, float]) -> Beacon | None:
    given = scenario.navigation
    if not (given.filtered and "beacon" in given.sensors):
        return None
    if not isinstance(model, Ephemeris):
        raise InputError("a beacon needs dates: set truth.model=ephemeris, or use the radio")
    return Partner(given.beacon, model, span, scenario.truth.kernel) if given.has_partner else Stations(model)


def _readings(scenario: Scenario, burns: tuple[float, ...]) -> dict[float, tuple[str, ...]]:
    given = scenario.navigation
    if given.passes_per_day:
        return dict.fromkeys(burns or (0.0,), ())
    own = given.phases and burn_phases(phases=given.phases)
    phases = {name: own or (burns if name == "state" and burns else _NINE) for name in given.sensors}
    every = burn_phases(phases=list(set(burns).union(*phases.values())))
    return {node: tuple(name for name in phases if node in phases[name]) for node in every}


def wheels(scenario: Scenario) -> tuple[tuple[float, ...], tuple[float, ...]]:
    errors = scenario.errors
    return errors.etas, errors.anomalies
