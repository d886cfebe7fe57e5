"""The 3 x 6 gain of each burn along a course: a law's own, or the optimal law's for any design."""

from collections.abc import Callable
from itertools import cycle, islice

import numpy as np

import gnc
from gnc.table.gains import Schedule
from gnc.vectors import Array
from ground.baseline.gains import finite_problem
from ground.control import feedback
from ground.control.design import Design
from ground.control.gains import reduced_problem
from ground.errors import InputError
from sim.budgets.course import Course
from sim.scenario import laws

Designer = Callable[[Design, bool], list[Array]]  # the flag asks for the gains for an exact state


def of_the_law(course: Course) -> list[Array]:
    """A burn is minus its gain times the deviation. Only a table of the user's own has its gains read."""
    plan, law = course.plan, course.plan.settings.law
    if isinstance(law, gnc.Tracking):
        return [np.kron([law.kp, law.kd], np.eye(3)) * law.eta_step * plan.track.period] * len(course.burns)
    assert isinstance(law, gnc.Optimal)
    if not plan.supplied:
        return designer(course)(laws.design(plan.scenario), bool(plan.settings.filter))
    try:
        law.require_gains(plan.table)
    except ValueError as error:
        raise InputError(f"{plan.table.family}: {error}") from None
    gains = plan.table.gains[law.hold, law.phases]
    return [gains.burn(plan.track.kappa, gains.nearest(stop.eta), stop.eta, np.eye(6)) for stop in course.burns]


def designer(course: Course) -> Designer:
    """As a table's gains are designed, but for this one orbit alone. Raises ConvergenceError if there are none."""
    plan, law, burns = course.plan, course.plan.settings.law, course.burns
    if isinstance(law, gnc.Optimal) and not plan.table.epoch:
        unit, basis = reduced_problem(plan.table, np.array([plan.track.kappa]), law, Design(1.0, 1.0))
        first = Schedule(law.phases).nearest(burns[0].eta) % len(law.phases) if burns else 0
    else:
        stms, gaps = _between_burns(course)
        unit, basis, first = finite_problem(stms, gaps, plan.track.period, Design(1.0, 1.0)), np.eye(6), 0

    def designed(design: Design, exact: bool) -> list[Array]:
        problem = unit._replace(state_cost=design.weight * unit.state_cost, push=design.disturbance**2 * unit.push)
        gains = (feedback.riccati(problem)[0] if exact else feedback.gains(problem)) @ basis.mT
        return list(islice(cycle(gains[:, 0]), first, first + len(burns)))

    return designed


def _between_burns(course: Course) -> tuple[Array, Array]:
    """The transition matrix of each leg, and its length in revolutions."""
    stms, etas = [np.eye(6)], []
    for stop in (*course.stops[:-1], *course.beyond):
        stms[-1] = stop.leg.a[:, :6] @ stms[-1]
        if stop.burns:
            stms.append(np.eye(6))
            etas.append(stop.eta)
    return np.reshape(stms[1:], (-1, 1, 6, 6)), np.diff([*etas, course.beyond[-1].eta])
