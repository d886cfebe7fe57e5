"""A baseline's gains, one for each burn along it."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from gnc.guidance.laws import Optimal
from gnc.table import varint
from gnc.table.format import Gains, Refinement
from gnc.table.gains import WIDEST_WINDOW, GainSchedule, Schedule
from gnc.table.intervals import Indices
from gnc.table.table import Table
from gnc.vectors import Array, triangle
from ground.baseline.shooting import legs
from ground.baseline.table import model_of, times_of
from ground.control import feedback, refinement
from ground.control.design import EXACT, Design
from ground.control.drift import drift, narrowed_window
from ground.control.leaving import leaving
from ground.control.quadratic import quadratic_terms
from ground.control.reach import REVOLUTIONS, Course, reach
from ground.control.refinement import QUANTUM
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.errors import InputError
from ground.maps.transition import slipped

_COURSES = 4  # stretches of the baseline on which the reach is verified
# The error that the first burn expects, over the navigation's: a spacecraft may come to a baseline ten minutes late.
_FIRST_NOISE, _FIRST_SLIP = 10.0, 500.0
_PUSH_LIKE_MPS = 0.4  # a manoeuvre whose error, with a degree of pointing, is as large as the usual push
_SETTLING, _HEAVIEST = 10.0, 1.0  # revolutions in which the added weight falls by e; and the most that it comes to


def baseline_gains(table: Table, law: Optimal, design: Design, kernel: str | Path | None = None) -> Gains:
    """A gain for each burn along the baseline, in ICRF."""
    if law.hold != "phase":
        raise InputError(f"a baseline is one trajectory in time, so hold must be 'phase', not '{law.hold}'")
    purpose = law.hold, law.phases, design.weight, design.disturbance, table.contents.kappa_edges, QUANTUM
    if law.refined:
        return _refined(table, law, design, kernel, Gains(*purpose, np.zeros(0)))
    burns, inside, windows = burns_of(table, law.phases)
    period, matrices = table.period(table.kappa_range[0]), np.zeros((3, len(burns), 18))  # the gains, and their drift
    if len(inside):
        etas, windows = np.append(burns[inside], table.eta_range[1]), windows[inside] * period
        times, states, model = times_of(table, etas), leaving(table, etas), model_of(table, kernel, windows.max())
        problem = problem_along(table, etas, legs(model, times, states)[1][:, None], design)
        for burn, gain, *place in zip(inside, feedback.gains(problem)[:, 0], times, states, windows, strict=False):
            matrices[:, burn] = gain.ravel(), *drift(model, gain, *place)
    stored = varint.rounded(matrices, QUANTUM)[:, None, :, None, :]
    return Gains(*purpose, stored[0], drift=stored[1:])


def burns_of(table: Table, phases: tuple[float, ...], refined: bool = False) -> tuple[Array, Indices, Array]:
    """The eta of each burn by its number, the numbers of those that the baseline covers, and each one's window."""
    first, last = table.eta_range
    schedule = Schedule(phases, narrowed_window(phases) if refined else WIDEST_WINDOW, table.contents.plan)
    burns, windows = np.array([(schedule.eta(n), schedule.window_of(n)) for n in range(schedule.count(last))]).T
    return burns, np.flatnonzero((burns >= first) & (burns < last)), windows


def _refined(table: Table, law: Optimal, design: Design, kernel: str | Path | None, purpose: Gains) -> Gains:
    (burns, inside, _), kappa = burns_of(table, law.phases, refined=True), table.kappa_range[0]
    if not len(inside):
        raise InputError(f"the baseline is too short for a burn at eta = {law.phases[0]:g}; make it longer")
    etas, period = np.append(burns[inside], table.eta_range[1]), table.period(kappa)
    model, maps = _maps(table.blob, law.phases, kernel)
    state = table.state(kappa, etas[0])
    slip = (slipped(model, times_of(table, etas).item(0), state, 1e-6) - state) * _FIRST_SLIP / 1e-6
    first_spread = _FIRST_NOISE**2 * feedback.NOISE + np.outer(slip, slip)
    problem = problem_along(table, etas, maps.ahead.a, design)._replace(first=first_spread[None])
    gain = feedback.gains(problem)
    linear, quadratic = refinement.stored(gain, quadratic_terms(problem, gain, maps.ahead.t), maps)

    def placed(values: Array) -> Array:
        """Among all the burns, in the one piece."""
        whole = np.zeros((*values.shape[:-3], 1, len(burns), *values.shape[-2:]))
        whole[..., 0, inside, :, :] = values
        return varint.rounded(whole, QUANTUM)

    terms = refinement.rounded_quadratic(placed(quadratic)) if law.order == 2 else None
    hessian, linear = placed(triangle(feedback.hessians(problem, gain))), placed(linear)
    earth, velocity, _ = frames.motion(model, "earth", times_of(table, etas[:-1]))
    spin = placed((np.cross(earth, velocity) / (earth**2).sum(axis=1, keepdims=True))[:, None])[0, :, 0]
    unverified = Refinement(narrowed_window(law.phases), hessian, np.zeros((1, law.order, 2)), terms, spin)
    gains = replace(purpose, coefficients=linear[0], drift=linear[1:], refinement=unverified)

    courses = [
        Course(kappa, inside[first:last].tolist(), times_of(table, span), table.state(kappa, span), period, False)
        for first, last in _stretches(table, etas, REVOLUTIONS * len(law.phases))
        if len(span := etas[first : last + 1]) > 1
    ]
    schedule = GainSchedule(gains, table.contents.plan)
    found = reach(model, schedule, courses, table.system.hill_radius) if courses else np.zeros((law.order, 2))
    return replace(gains, refinement=replace(unverified, reach=found[None]))


def _stretches(table: Table, etas: Array, length: int) -> list[tuple[int, int]]:
    """The first and last burn of each on which the reach is verified. They lie in the longest run with no manoeuvre."""
    cuts = [-1, *(int(np.searchsorted(etas, one.eta)) - 1 for one in table.manoeuvres), len(etas) - 1]
    start, end = max(((before + 1, after) for before, after in pairwise(cuts)), key=lambda run: run[1] - run[0])
    length = min(length, end - start)
    firsts = np.unique(np.linspace(start, max(end - 2 * length, start), _COURSES).astype(int))
    return [(first, first + length) for first in firsts.tolist()]


@lru_cache(maxsize=8)
def _maps(baseline: bytes, phases: tuple[float, ...], kernel: str | Path | None) -> tuple[Ephemeris, refinement.Legs]:
    """Kept, since tuning designs many gains on the same legs."""
    table = Table(baseline)
    (burns, inside, windows), period = burns_of(table, phases, refined=True), table.period(table.kappa_range[0])
    times, model = (
        times_of(table, np.append(burns[inside], table.eta_range[1]))[:, None],
        model_of(table, kernel, 0.1 * period),
    )
    return model, refinement.Legs.of(
        model, times[:-1], times[1:], leaving(table, burns[inside]), windows[inside] * period
    )


def problem_along(table: Table, etas: Array, stms: Array, design: Design) -> feedback.Problem:
    """Of the legs between these burns. A manoeuvre's error is far larger than the usual pushes, and would leave a slip
    to match. So for some revolutions after each, errors weigh more, by as much as it adds to their variance."""
    problem = finite_problem(stms, np.diff(etas), table.period(table.kappa_range[0]), design)
    if not table.manoeuvres:
        return problem
    sizes = np.linalg.norm(leaving(table, etas[:-1]) - table.state(table.kappa_range[0], etas[:-1]), axis=1)
    added, since = (sizes * table.system.speed_mps / _PUSH_LIKE_MPS) ** 2, etas[:-1, None] - etas[:-1]
    usual = design.disturbance if design.disturbance < EXACT else Design.disturbance
    heavier = 1.0 + (np.exp(-np.abs(since) / _SETTLING) * (since >= 0.0)) @ added / usual**2
    weights = np.minimum(heavier, max(_HEAVIEST / design.weight, 1.0))[:, None, None, None]
    return problem._replace(state_cost=problem.state_cost * weights, push=problem.push + added[:, None, None, None])


def finite_problem(stms: Array, gaps: Array, period: float, design: Design) -> feedback.Problem:
    """The revolutions past the table's end stand as a cost on the one direction that errors grow into.

    A cost on every direction would spend fuel, long before, on bringing harmless errors to zero.
    """
    growing = np.ones(6)
    for stm in stms[:, 0]:
        growing = stm @ growing
        growing /= np.linalg.norm(growing)
    gaps = gaps[:, None, None, None]
    return feedback.Problem(
        a=stms,
        b=stms[..., 3:],
        state_cost=design.weight * period * gaps,
        noise=np.broadcast_to(feedback.NOISE, stms.shape),
        push=design.disturbance**2 * gaps,
        final=np.outer(growing, growing)[None],
    )
