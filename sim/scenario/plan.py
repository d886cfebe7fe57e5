"""A scenario made ready to fly: its tables built, its start found, its law chosen. No seed enters here."""

import logging
from dataclasses import dataclass, replace
from math import inf, radians

import numpy as np

import gnc
from gnc.guidance.laws import Scheduled, asked_at
from gnc.guidance.track import Track
from gnc.services.settings import Settings
from gnc.vectors import Array
from ground.baseline.build import burn_to_join
from ground.catalog import lookups
from ground.control.design import Design
from ground.dynamics import ephemeris_cache
from ground.dynamics.forces.bicircular import Bicircular
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.library.tables import add_gains, add_maps, is_file, open_table
from ground.progress import Progress, silent
from sim.rivals.integrating import Integrating
from sim.scenario import laws, navigation, start
from sim.scenario.fitting import fitted
from sim.scenario.scenario import Scenario
from sim.scenario.sections import law_keys
from sim.scenario.unused import require_used
from sim.world.beacons import Beacon
from sim.world.site import Site
from sim.world.truth import Engine

LOST_KM = 5000.0  # at the Moon
_MOVING_WEIGHT = 1.0  # gentle gains would trail thousands of kilometres behind a reference that moves
MAX_STEPS = 2_000_000
_SWAP_TOLERANCE = 0.5  # times the default, for the table that a swap brings when the scenario names none


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    table: gnc.Table
    supplied: bool  # whether the table is the user's own file, and so flies as it is
    model: Model  # as planned, before any error
    track: Track  # the reference at the start
    state: Array
    end: float
    settings: Settings
    join_delta_v_mps: float | None  # from a spacecraft's own state to the baseline's
    swap: gnc.Table | None = None
    yardstick: Integrating | None = None  # in the place of the table's maps
    beacon: Beacon | None = None

    @property
    def holds_phase(self) -> bool:
        return bool(self.table.epoch) or self.settings.law.hold == "phase"

    @property
    def burns_a_revolution(self) -> float:
        law = self.settings.law
        if isinstance(law, Scheduled):
            return len(law.phases)
        return 0.0 if isinstance(law, gnc.Coast) else 1.0 / getattr(law, "eta_step", inf)

    @property
    def lost(self) -> float:
        return (self.scenario.run.lost_km or LOST_KM) / self.table.system.length_km

    @property
    def onboard(self) -> bool:
        """Whether the law and the filter can travel to a runtime in another process."""
        return self.settings.encode()["law"]["name"] != "custom" and not self.yardstick

    @property
    def readings(self) -> dict[float, tuple[str, ...]]:
        """By the phase of each node, the sensors that are read there for a filter."""
        if not self.settings.filter:
            return {}
        needed, maps = navigation.readings(self.scenario, self.settings.law), self.table.contents.maps
        return {phase: needed.get(phase, ()) for phase in sorted({*needed, *(maps.phases if maps else ())})}

    @property
    def steps(self) -> float:
        """About how many the flight will take."""
        return _steps(self.scenario, self.table, self.track.period) * max(
            1.0, len(self.readings) / max(self.burns_a_revolution, 1.0)
        )

    @property
    def days(self) -> float:
        return self.scenario.run.days or (self.end - self.track.t) * self.table.system.time_days

    @property
    def engine(self) -> Engine | None:
        craft, system = self.scenario.spacecraft, self.table.system
        if not (craft.thrust_n and craft.mass_kg):
            return None
        return Engine(
            craft.thrust_n / craft.mass_kg * system.time_s / system.speed_mps, craft.exhaust_mps / system.speed_mps
        )

    @property
    def site(self) -> Site:
        return Site(self.table.system, self.track, not self.table.epoch and np.abs(self.state[[2, 5]]).max() < 1e-12)


def prepare(
    scenario: Scenario,
    law: gnc.Law | None = None,
    progress: Progress = silent,
    checked: bool = False,
    equip: bool = False,
) -> Plan:
    """`law` stands in for the scenario's own. `checked` says that the caller has seen to settings that go unused.

    With `equip`, even a table from a file is given the gains and maps that the scenario asks for.
    """
    if not checked:
        require_used([scenario])
    plan = outline(scenario, law, progress)
    scenario, settings, supplied = plan.scenario, plan.settings, plan.supplied and not equip
    table = _with_gains(scenario, plan.table, settings.law, supplied, progress)
    _warn_if_uncontrolled(table, settings.law, plan.track)
    table, yardstick = _with_maps(scenario, table, settings, supplied, progress), None
    if scenario.navigation.filter == "integrating":
        model = _known(scenario, table, plan.track, plan.end) if table.epoch else CR3BP.of(table.system)
        yardstick = Integrating(table, model)
    return replace(plan, table=table, swap=_swap_table(scenario, table, settings, progress), yardstick=yardstick)


def outline(scenario: Scenario, law: gnc.Law | None = None, progress: Progress = silent) -> Plan:
    """The plan before any gains or maps are added to its table."""
    table = open_table(scenario.table, scenario.system, progress)
    scenario = _filled_in(fitted(scenario, table), table)
    ephemeris, supplied = scenario.truth.model == "ephemeris", is_file(scenario.table)
    supplied &= not (table.epoch and scenario.guidance.redesign)
    if scenario.truth.model != "cr3bp" and table.system != EARTH_MOON:
        raise InputError(
            f"the {scenario.truth.model} model is of the Earth and Moon, and the table is of {table.system.name}"
        )
    if table.epoch and not ephemeris:
        raise InputError(f"{scenario.table} is a baseline, which flies in the ephemeris: set truth.model=ephemeris")

    join_delta_v_mps = None
    if ephemeris and not table.epoch:
        origin = start.baseline_origin(scenario, table, progress)
        _require_few_steps(scenario, table, table.period(origin.kappa))
        table, supplied = start.baseline_for(scenario, table, origin, progress), False
        if origin.state is not None:
            join_delta_v_mps = float(np.linalg.norm(burn_to_join(table, origin)))
    track, state = start.on_baseline(table) if ephemeris else start.on_family(scenario, table)
    _require_few_steps(scenario, table, track.period)
    end = track.t + start.duration(scenario, table, track.period)

    model = _model(scenario, table, track, end)
    law = law or laws.chosen(scenario, _known(scenario, table, track, end) if table.epoch else model)
    _check_start(scenario, table, track.kappa, law)
    target = gnc.Target(track.t, table.state(track.kappa, track.eta))
    assumed = navigation.assumed(scenario, table.system) if scenario.navigation.filtered else None
    settings = Settings(law, laws.limits(scenario), target, assumed)
    beacon = navigation.beacon(scenario, model, (track.t, end))
    return Plan(scenario, table, supplied, model, track, state, end, settings, join_delta_v_mps, beacon=beacon)


def _known(scenario: Scenario, baseline: gnc.Table, track: Track, end: float) -> Model:
    """A law or a filter knows the model that was planned."""
    assert baseline.epoch
    return _ephemeris(scenario, track, end, baseline.epoch.area_to_mass_m2_per_kg, baseline.epoch.gravity_degree)


def _steps(scenario: Scenario, table: gnc.Table, period: float) -> float:
    given, duration = scenario.guidance, start.duration(scenario, table, period)
    passes = duration * table.system.time_days * (scenario.navigation.passes_per_day or 0.0)
    if scenario.timing.call_every_min:
        return passes + duration * table.system.time_s / (60.0 * scenario.timing.call_every_min)
    return (
        passes + (len(given.schedule) if "phases" in law_keys(given.law) else 1.0 / given.eta_step) * duration / period
    )


def _require_few_steps(scenario: Scenario, table: gnc.Table, period: float) -> None:
    if _steps(scenario, table, period) > MAX_STEPS:
        raise InputError(f"this flight would take over {MAX_STEPS:,} guidance steps, which is the limit; shorten it")


def _filled_in(scenario: Scenario, table: gnc.Table) -> Scenario:
    """The defaults that depend on other keys, or on the table."""
    weight = scenario.guidance.weight or (_MOVING_WEIGHT if scenario.move else Design.weight)
    lost_km = scenario.run.lost_km or float(f"{LOST_KM * table.system.neighbourhood:.4g}")
    planned = table.epoch.area_to_mass_m2_per_kg if table.epoch else ephemeris_cache.AREA_TO_MASS
    flown = planned if scenario.truth.area_to_mass_m2_per_kg is None else scenario.truth.area_to_mass_m2_per_kg
    if table.epoch and flown != planned:
        logging.getLogger("halokeep").info("The truth flies %g m^2/kg, and the baseline is for %g.", flown, planned)
    return scenario.filled({"guidance.weight": weight, "run.lost_km": lost_km, "truth.area_to_mass_m2_per_kg": flown})


def _model(scenario: Scenario, table: gnc.Table, track: Track, end: float) -> Model:
    truth, area_to_mass = scenario.truth, scenario.truth.area_to_mass_m2_per_kg or 0.0
    if table.epoch:
        degree = table.epoch.gravity_degree if truth.gravity_degree is None else truth.gravity_degree
        return _ephemeris(scenario, track, end, area_to_mass, degree)
    if truth.model == "bicircular":
        return Bicircular.of(radians(truth.sun_angle_deg), area_to_mass)
    return CR3BP.of(table.system)


def _ephemeris(scenario: Scenario, track: Track, end: float, area_to_mass: float, degree: int | None) -> Ephemeris:
    reach = end + start.spare_revolutions(scenario) * track.period
    return ephemeris_cache.load(track.t - 0.01, reach, area_to_mass, scenario.truth.kernel, degree)


def _with_gains(scenario: Scenario, table: gnc.Table, law: gnc.Law, supplied: bool, progress: Progress) -> gnc.Table:
    """A table from the user's file is flown as it is, byte for byte."""
    if not isinstance(law, gnc.Optimal):
        return table
    if not supplied:
        return add_gains(table, law, laws.design(scenario), scenario.truth.kernel, progress)
    try:
        law.require_gains(table)
    except ValueError as error:
        raise InputError(f"{table.family}: {error}") from None
    return table


def _with_maps(
    scenario: Scenario, table: gnc.Table, settings: Settings, supplied: bool, progress: Progress
) -> gnc.Table:
    if not (settings.filter and settings.target):
        return table
    if not supplied:
        kappa = table.kappa_range[0] if table.epoch else table.locate(settings.target.state).kappa
        phases = navigation.nodes(scenario, table, kappa, navigation.readings(scenario, settings.law))
        return add_maps(table, kappa, phases, navigation.wheels(scenario), scenario.truth.kernel, progress)
    if not navigation.has_maps(scenario, table, asked_at(settings.law)):
        raise InputError(
            f"{scenario.table} has no filter's maps for these phases and desaturations. "
            "Add them with: halokeep build --for SCENARIO -o NEW.hkt, and the same --set"
        )
    return table


def _check_start(scenario: Scenario, table: gnc.Table, kappa: float, law: gnc.Law) -> None:
    if scenario.run.max_slip_min and not (table.epoch or law.hold == "phase"):
        raise InputError("run.max_slip_min needs a law that holds the phase: tracking, or another with hold = phase")
    if scenario.navigation.latency_hours > (most := 24.0 * table.period(kappa) * table.system.time_days):
        raise InputError(f"navigation.latency_hours is at most a revolution, which is {most:.0f} hours")
    if scenario.move:
        if not scenario.move.lookup:
            raise InputError("[move] names no orbit: give a look-up such as period_days = 7.0")
        if table.epoch or law.hold == "family":
            raise InputError("[move] needs a family's table, and tracking or optimal with hold = member or phase")
        lookups.find_one(table, *scenario.move.lookup)
    if scenario.navigation.filtered and (scenario.move or (law.hold == "family" and not table.epoch)):
        raise InputError(
            "a filter's maps are for one member, so it needs a law that holds that or its phase, and no [move]"
        )


def _warn_if_uncontrolled(table: gnc.Table, law: gnc.Law, track: Track) -> None:
    for gains in table.contents.gains:
        flown = isinstance(law, gnc.Optimal) and (gains.hold, gains.phases) == (law.hold, law.phases)
        if flown and np.searchsorted(gains.unstable, track.kappa) % 2:
            logging.getLogger("halokeep").warning("This schedule cannot control this member; try other burn phases.")


def _swap_table(scenario: Scenario, flown: gnc.Table, settings: Settings, progress: Progress) -> gnc.Table | None:
    name = scenario.faults.swap_table
    if scenario.faults.swap_days is None:
        return None
    if name is None and (flown.epoch or is_file(scenario.table)):
        raise InputError("faults.swap_days needs faults.swap_table, the table to take in flight")
    system = None if name and is_file(name) else flown.system
    table = open_table(name or scenario.table, system, progress, tolerance_scale=1.0 if name else _SWAP_TOLERANCE)
    if (table.system, bool(table.epoch)) != (flown.system, bool(flown.epoch)):
        raise InputError("faults.swap_table is not of the system and frame of the table that it would replace")
    if scenario.navigation.filter == "integrating":
        raise InputError(
            "the integrating filter keeps to one table; leave out the swap, or set navigation.filter=tabled"
        )
    supplied = bool(name and is_file(name))
    return _with_maps(
        scenario, _with_gains(scenario, table, settings.law, supplied, progress), settings, supplied, progress
    )
