"""A scenario's [guidance] and [limits] as the runtime's own objects."""

import gnc
from gnc.settings import Settings
from ground.dynamics.model import Model
from ground.errors import InputError
from sim.scenario.scenario import Scenario
from sim.targeter import XCrossing


def chosen(scenario: Scenario, system: gnc.System, model: Model) -> gnc.Law:
    given = scenario.guidance
    if given.law == "x-crossing":
        return XCrossing(model, given.schedule, given.horizon, given.tolerance_mps / system.speed_mps)
    return _onboard(scenario)


def limits(scenario: Scenario) -> gnc.Limits:
    return gnc.Limits(**scenario.limits.model_dump())


def runtime_settings(scenario: Scenario) -> Settings:
    """For a runtime that is operated, not simulated: there is no start, and so no target."""
    if scenario.guidance.law == "x-crossing":
        raise InputError("x-crossing integrates, so it runs only inside the simulator; choose another guidance.law")
    return Settings(_onboard(scenario), limits(scenario))


def _onboard(scenario: Scenario) -> gnc.Law:
    given = scenario.guidance
    match given.law:
        case "pd":
            return gnc.PD(given.kp, given.kd, given.eta_step, given.compare)
        case "tracking":
            return gnc.Tracking(given.kp, given.kd, given.eta_step)
        case "optimal":
            loosest = "phase" if scenario.truth.model == "ephemeris" else "member" if scenario.move else "family"
            return gnc.Optimal(loosest if given.hold == "auto" else given.hold, given.schedule)
    return gnc.Coast(given.eta_step, hold="member")  # so that distance is from the orbit that was left
