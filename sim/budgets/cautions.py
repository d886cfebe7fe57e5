"""Why a linear budget is not to be trusted, where it is not."""

from collections.abc import Iterator

from gnc.guidance.monitor import Monitor
from ground.control.design import STRAIGHT
from sim.budgets.course import Course
from sim.budgets.samples import Flights
from sim.budgets.weights import p99
from sim.results.advice import skipping_advice
from sim.scenario import navigation
from sim.scenario.scenario import Scenario
from sim.scenario.turning import turning_time
from sim.scenario.unused import unused
from sim.world.disturbances import Acceleration, Desaturations, Insertion, SolarPressure
from sim.world.sensors import NavigationErrors

_OFF_PATH = 0.1  # of the perilune's radius
_WHOLE_SECTIONS = ("version", "name", "table", "system", "seed", "start", "run", "truth")
# A key that is not here is named when it is set, so a new one cannot be left out in silence.
_MODELLED = {
    "guidance": {"law", "hold", "phases", "burns_per_revolution", "weight", "disturbance", "order", "trigger"}
    | {"kp", "kd", "eta_step"},
    "navigation": {"filter", "sensors", "phases", "outage_days", "sun_exclusion_deg", "unmodelled_mps"}
    | {"initial_km", "initial_mps", "uncertain_km", "beacon", "assumed"},
    "errors": {"preset", "burn_percent", "burn_pointing_deg", "burn_fixed_mps", "burn_min_mps"}.union(
        *(kind.model_fields for kind in (Insertion, Desaturations, SolarPressure, Acceleration, NavigationErrors))
    )
    - {"wild_measurement_chance", "solar_pressure_days"},
    "spacecraft": {"mass_kg", "isp_s"},
}


def cautions(course: Course, flights: Flights | None) -> Iterator[str]:
    scenario = course.plan.scenario
    if left_out := _left_out(scenario):
        yield f"The budget leaves out {', '.join(left_out)}."
    if scenario.navigation.filtered and navigation.assumed(scenario) != navigation.errors_of(scenario):
        yield "The budget's filter keeps to what it was told, and a real one adapts if that is too little."
    if flights is None:
        yield "The linear loop diverges: this law and schedule do not hold the orbit."
        return
    system, errors = course.plan.table.system, scenario.errors
    if skipping_advice(scenario, flights.skipped, flights.fired):
        share = flights.skipped / (flights.skipped + flights.fired)
        yield f"The minimum burn dominates: the thruster skips {share:.0%} of the burns."
    turning = min((turning_time(course.plan, stop.reference) for stop in course.burns), default=float("inf"))
    slip, most = p99(flights.slip), STRAIGHT[getattr(course.plan.settings.law, "order", 1)] * turning
    if slip > most:
        minutes = system.time_s / 60.0
        yield f"The slip reaches {slip * minutes:.3g} minutes, and these burns are linear to {most * minutes:.3g}."
    elif errors.desaturation_mps and errors.anomalies:
        yield "Desaturations by true anomaly come early or late with the slip, and the budget keeps them on time."
    off_path = p99(flights.off_path)
    if off_path > min(
        _OFF_PATH * course.closest, course.plan.lost, Monitor(course.plan.table, course.plan.settings.limits).jump
    ):
        yield f"The spacecraft strays {off_path * system.length_km:,.0f} km from its path, too far for a linear model."


def _left_out(scenario: Scenario) -> list[str]:
    default, idle = Scenario().by_key(), unused(scenario)

    def modelled(section: str, _: str, key: str) -> bool:
        return section in _WHOLE_SECTIONS or key.partition(".")[0] in _MODELLED.get(section, ())

    changed = (key for key, value in scenario.by_key().items() if value != default.get(key) and key not in idle)
    return [key for key in changed if not modelled(*key.partition("."))]
