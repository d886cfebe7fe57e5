"""Settings that a flight would not use. Those given as overrides are refused, and those of a file are named."""

import logging
from collections.abc import Iterator, Sequence

import gnc
from ground.errors import InputError
from ground.files.forms import has_dates
from ground.files.state_file import Convention
from ground.library.tables import is_file, open_table
from sim.scenario.fitting import fitted
from sim.scenario.scenario import Scenario
from sim.scenario.sections import EVERY_LAW, LOOKUP_KEYS, Errors, law_keys

_DATED = ("epoch", "gravity_degree", "avoid_eclipses")
_SENSORS_KEYS = {
    "state": [f"errors.{key}" for key in ("navigation_km", "navigation_mps", "bias_km", "bias_mps")]
    + ["navigation.latency_hours"],
    "camera": [
        *(f"errors.{part}{bias}_arcsec" for part in ("bearing", "radius") for bias in ("", "_bias")),
        "navigation.sun_exclusion_deg",
    ],
    "radio or beacon": [f"errors.range{key}" for key in ("_m", "_rate_mps", "_bias_m", "_rate_bias_mps")],
    "beacon": ["navigation.beacon"],
}


def require_used(scenarios: Sequence[Scenario]) -> None:
    """Of the cases of one study: a setting that any of them uses is used. A file may hold settings for every law."""
    first, *others = map(unused, scenarios)
    idle = {key: reason for key, reason in first.items() if all(key in other for other in others)}
    for key, reason in idle.items():
        if key in scenarios[0].overridden:
            raise InputError(f"--set {key} would have no effect, since {reason}; leave it out")
    by_reason: dict[str, list[str]] = {}
    for key, reason in idle.items():
        if scenarios[0].is_users_own and key not in _other_laws_keys(scenarios[0]):
            by_reason.setdefault(reason, []).append(key)
    for reason, keys in by_reason.items():
        logging.getLogger("halokeep").warning("Not used, since %s: %s.", reason, ", ".join(keys))


def unused(scenario: Scenario) -> dict[str, str]:
    """Each key that is set and has no effect, with the reason."""
    given, default = scenario.by_key(), Scenario(errors=Errors(preset=scenario.errors.preset)).by_key()
    table = open_table(scenario.table, scenario.system) if is_file(scenario.table) else None
    return {key: why for keys, why in _idle(scenario, table) for key in keys if given.get(key) != default.get(key)}


def _other_laws_keys(scenario: Scenario) -> list[str]:
    keys = set().union(*map(law_keys, EVERY_LAW)) - law_keys(scenario.guidance.law)
    keys |= {"disturbance"} if scenario.navigation.filtered else set()
    return [f"guidance.{key}" for key in sorted(keys)]


def _idle(scenario: Scenario, table: gnc.Table | None) -> Iterator[tuple[list[str], str]]:
    """`table` is the user's own, if the scenario names a file."""
    start, guidance, truth, faults = scenario.start, scenario.guidance, scenario.truth, scenario.faults
    yield (
        _other_laws_keys(scenario),
        f"the law is {guidance.law}" + ", on a filter's estimate" * scenario.navigation.filtered,
    )
    if not (table and table.epoch):
        yield ["guidance.redesign"], "the table is not a baseline from a file"
    if table and table.epoch and guidance.law == "optimal":
        flown = fitted(scenario, table).guidance
        keys = [key for key in ("weight", "disturbance", "order") if getattr(flown, key) != getattr(guidance, key)]
        yield [f"guidance.{key}" for key in keys], "the baseline flies the gains that it carries, unless you redesign"
    elif table and guidance.law == "optimal" and truth.model != "ephemeris":
        designs = [gains for gains in table.contents.gains if gains.phases == guidance.schedule]
        keys = [
            key for key in ("weight", "disturbance") if all(getattr(g, key) != getattr(guidance, key) for g in designs)
        ]
        yield [f"guidance.{key}" for key in keys], "a table from a file flies the gains that it carries"

    if table and table.epoch:
        yield [f"start.{key}" for key in (*LOOKUP_KEYS, "file", "row", "eta", *_DATED)], "the baseline sets the start"
    elif truth.model != "ephemeris":
        yield [*(f"start.{key}" for key in _DATED), "truth.gravity_degree"], f"the {truth.model} model has no dates"
    elif start.file and has_dates(start.file, start.convention):
        yield ["start.epoch", "start.eta"], "the file's state, which start.row chooses, sets the date and the phase"
    if truth.model == "ephemeris" and not (start.avoids_eclipses or (table and table.epoch)):
        yield ["start.avoid_eclipses"], "start.file sets the start"
    if not start.file:
        yield [f"start.{key}" for key in ("row", *Convention._fields)], "there is no start.file"

    if truth.model != "ephemeris" and not start.file:
        yield ["truth.kernel"], f"the {truth.model} model reads no kernel"
    if truth.model != "bicircular":
        yield ["truth.sun_angle_deg"], "only the bicircular model has that angle"
    if truth.model == "cr3bp":
        ratio = (
            [] if truth.area_to_mass_m2_per_kg == 0.01 else ["truth.area_to_mass_m2_per_kg"]
        )  # as saved files have it
        yield [*ratio, "errors.solar_pressure_percent", "navigation.sun_exclusion_deg"], "the cr3bp model has no Sun"
    if not scenario.errors.solar_pressure_percent or truth.model == "cr3bp":
        yield ["errors.solar_pressure_days"], "the solar pressure has no error"
    if not scenario.errors.desaturation_mps:
        yield ["errors.desaturation_etas", "errors.desaturation_anomalies_deg"], "errors.desaturation_mps is 0"
    yield from _idle_in_navigation(scenario)
    if not guidance.burn_min_mps:
        yield ["guidance.trigger"], "guidance.burn_min_mps is 0"
    if not faults.bad_measurement_days:
        yield ["faults.bad_measurement"], "there are no faults.bad_measurement_days"
    if not scenario.timing.call_every_min:
        yield ["timing.calls"], "there is no timing.call_every_min"
    else:
        yield ["timing.call_error_min"], "the host calls on its own clock"


def _idle_in_navigation(scenario: Scenario) -> Iterator[tuple[list[str], str]]:
    given = scenario.navigation
    if not given.filtered:
        if set(given.sensors) != {"state"}:
            raise InputError("a camera, a radio or a beacon needs a filter: set navigation.filter=tabled")
        yield [key for key in scenario.by_key() if key.startswith("navigation.")], "there is no navigation.filter"
    if given.passes_per_day:
        yield ["navigation.phases"], "navigation.passes_per_day sets when readings come"
    if not (given.has_partner and "beacon" in given.sensors):
        yield _also_assumed(["errors.beacon_km", "errors.beacon_mps"]), "the beacon is no partner"
    for sensor, keys in _SENSORS_KEYS.items():
        if set(sensor.split(" or ")).isdisjoint(given.sensors):
            yield _also_assumed(keys), f"navigation.sensors has no {sensor}"


def _also_assumed(keys: list[str]) -> list[str]:
    return [*keys, *(key.replace("errors.", "navigation.assumed.") for key in keys)]
