"""A scenario's [guidance] and [limits] as the runtime's own objects."""

from dataclasses import fields
from typing import Any

import gnc
from gnc.guidance.laws import asked_at
from gnc.services.settings import Settings
from ground.control.design import EXACT, Design
from ground.dynamics.forces.model import Model
from ground.errors import InputError
from sim.rivals import RIVALS
from sim.scenario import navigation
from sim.scenario.scenario import Scenario
from sim.scenario.sections import EVERY_LAW, law_keys

_OF_THE_TABLE = {"weight", "disturbance", "redesign"}
_CHOOSE_THE_HOLD = {"truth.model", "run.max_slip_min"}


def hold(scenario: Scenario) -> str:
    given, keys = scenario.guidance, law_keys(scenario.guidance.law)
    if given.law == "none":
        return "member"  # so that distance is from the orbit that was left
    if given.hold != "auto":
        return given.hold
    timed = scenario.truth.model == "ephemeris" or scenario.run.max_slip_min
    if timed or (given.slip_gain and "slip_gain" in keys) or (given.order == 2 and "order" in keys):
        return "phase"
    return (
        "member"
        if scenario.move or (scenario.navigation.filtered and EVERY_LAW[given.law].hold == "family")
        else EVERY_LAW[given.law].hold
    )


def chosen(scenario: Scenario, model: Model | None = None) -> gnc.Law:
    """The law with its settings. A rival needs the force model."""
    given, kind = scenario.guidance, EVERY_LAW[scenario.guidance.law]
    settings: dict[str, Any] = dict(given) | {"model": model, "phases": given.schedule, "hold": hold(scenario)}
    try:
        return kind(**{field.name: settings[field.name] for field in fields(kind)})
    except ValueError as error:
        raise InputError(str(error)) from None


def phases_asked(scenario: Scenario) -> tuple[float, ...]:
    """At which the scenario's own law needs a filter's estimate."""
    try:
        return scenario.guidance.schedule if "phases" in law_keys(scenario.guidance.law) else asked_at(chosen(scenario))
    except ValueError as error:
        raise InputError(f"navigation.filter: {error}") from None


def design(scenario: Scenario) -> Design:
    given = scenario.guidance
    return Design(given.weight or Design.weight, EXACT if scenario.navigation.filtered else given.disturbance)


def limits(scenario: Scenario) -> gnc.Limits:
    least, most = scenario.guidance.burn_min_mps, scenario.limits.burn_mps
    if most and least > most and "burn_min_mps" in law_keys(scenario.guidance.law):
        raise InputError(f"guidance.burn_min_mps is over limits.burn_mps, {most:g}, so no burn could be made")
    return gnc.Limits(**scenario.limits.model_dump())


def runtime_settings(scenario: Scenario) -> Settings:
    """For a runtime that is operated, not simulated: there is no start, and so no target."""
    if (law := scenario.guidance.law) in RIVALS:
        raise InputError(f"{law} integrates, so it runs only inside the simulator; choose another guidance.law")
    used = {f"guidance.{key}" for key in ("law", *law_keys(law) - _OF_THE_TABLE)} | _CHOOSE_THE_HOLD
    if scenario.navigation.filter == "integrating":
        raise InputError("the integrating filter runs only inside the simulator; set navigation.filter=tabled")
    assumed = navigation.assumed(scenario) if scenario.navigation.filtered else None
    if assumed:
        used |= {
            f"{section}.{key}" for section in ("errors", "navigation") for key in ("preset", "filter", *vars(assumed))
        }
    if idle := sorted(key for key in scenario.overridden - used if not key.startswith("limits.")):
        raise InputError(
            f"--set {idle[0]} would have no effect: only the law's settings, [limits] and a filter's are sent"
        )
    return Settings(chosen(scenario), limits(scenario), filter=assumed)
