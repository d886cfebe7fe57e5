"""A scenario's [guidance] and [limits] as the runtime's own objects."""

import gnc
from gnc.settings import Settings
from ground.dynamics.model import Model
from ground.errors import InputError
from sim.scenario.scenario import Scenario
from sim.scenario.sections import LAW_KEYS
from sim.targeter import XCrossing

_OF_THE_TABLE = {"guidance.weight", "guidance.disturbance"}
_CHOOSE_THE_HOLD = {"truth.model", "run.max_slip_min"}


def chosen(scenario: Scenario, system: gnc.System, model: Model) -> gnc.Law:
    given = scenario.guidance
    if given.law != "x-crossing":
        return _onboard(scenario)
    hold = _hold(scenario, "phase" if given.slip_gain else "member")
    if hold == "family" or (hold == "member" and given.slip_gain):
        raise InputError("x-crossing holds a member, and with a slip_gain its phase; leave guidance.hold out")
    tolerances = given.tolerance_mps / system.speed_mps, 60.0 * given.slip_tolerance_min / system.time_s
    return XCrossing(model, hold, given.schedule, given.horizon, tolerances, given.slip_gain, given.scale)


def _hold(scenario: Scenario, loosest: str) -> str:
    if scenario.guidance.hold != "auto":
        return scenario.guidance.hold
    return "phase" if scenario.truth.model == "ephemeris" or scenario.run.max_slip_min else loosest


def limits(scenario: Scenario) -> gnc.Limits:
    return gnc.Limits(**scenario.limits.model_dump())


def runtime_settings(scenario: Scenario) -> Settings:
    """For a runtime that is operated, not simulated: there is no start, and so no target."""
    if scenario.guidance.law == "x-crossing":
        raise InputError("x-crossing integrates, so it runs only inside the simulator; choose another guidance.law")
    used = {"guidance.law", *(f"guidance.{key}" for key in LAW_KEYS[scenario.guidance.law])} - _OF_THE_TABLE
    for key in sorted(scenario.overridden - used):
        if not key.startswith("limits.") and key not in _CHOOSE_THE_HOLD:
            raise InputError(f"--set {key} would have no effect: only the law's own settings and [limits] are sent")
    return Settings(_onboard(scenario), limits(scenario))


def _onboard(scenario: Scenario) -> gnc.Law:
    given = scenario.guidance
    match given.law:
        case "pd":
            return gnc.PD(given.kp, given.kd, given.eta_step, given.compare)
        case "tracking":
            return gnc.Tracking(given.kp, given.kd, given.eta_step)
        case "optimal":
            return gnc.Optimal(_hold(scenario, "member" if scenario.move else "family"), given.schedule)
    return gnc.Coast(given.eta_step, hold="member")  # so that distance is from the orbit that was left
