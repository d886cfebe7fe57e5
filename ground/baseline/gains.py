"""A baseline's gains, one for each burn along it."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from gnc.guidance.laws import Optimal
from gnc.table import varint
from gnc.table.format import Gains, Refinement
from gnc.table.gains import GainSchedule, Schedule
from gnc.table.intervals import Indices
from gnc.table.table import Table
from gnc.vectors import Array, triangle
from ground.baseline.shooting import legs
from ground.baseline.table import model_of, times_of
from ground.control import feedback, refinement
from ground.control.design import Design
from ground.control.drift import drift, narrowed_window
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


def baseline_gains(table: Table, law: Optimal, design: Design, kernel: str | Path | None = None) -> Gains:
    """A gain for each burn along the baseline, in ICRF."""
    if law.hold != "phase":
        raise InputError(f"a baseline is one trajectory in time, so hold must be 'phase', not '{law.hold}'")
    burns, inside = burns_of(table, law.phases)
    purpose = law.hold, law.phases, design.weight, design.disturbance, table.contents.kappa_edges, QUANTUM
    if law.refined:
        return _refined(table, law, design, kernel, Gains(*purpose, np.zeros(0)))
    kappa = table.kappa_range[0]
    period, matrices = table.period(kappa), np.zeros((3, len(burns), 18))  # the gains, and their drift
    if len(inside):
        etas, window = np.append(burns[inside], table.eta_range[1]), Schedule(law.phases).window * period
        times, states, model = times_of(table, etas), table.state(kappa, etas), model_of(table, kernel, window)
        gains = feedback.gains(finite_problem(legs(model, times, states)[1][:, None], np.diff(etas), period, design))[
            :, 0
        ]
        for burn, gain, t, state in zip(inside, gains, times, states, strict=False):
            matrices[:, burn] = gain.ravel(), *drift(model, gain, t, state, window)
    stored = varint.rounded(matrices, QUANTUM)[:, None, :, None, :]
    return Gains(*purpose, stored[0], drift=stored[1:])


def burns_of(table: Table, phases: tuple[float, ...]) -> tuple[Array, Indices]:
    """The eta of each burn from revolution 0 on, and the numbers of those that the baseline covers."""
    first, last = table.eta_range
    burns = (np.arange(int(last) + 1)[:, None] + phases).ravel().astype(float)
    return burns, np.flatnonzero((burns >= first) & (burns < last))


def _refined(table: Table, law: Optimal, design: Design, kernel: str | Path | None, purpose: Gains) -> Gains:
    (burns, inside), kappa = burns_of(table, law.phases), table.kappa_range[0]
    if not len(inside):
        raise InputError(f"the baseline is too short for a burn at eta = {law.phases[0]:g}; make it longer")
    etas, period = np.append(burns[inside], table.eta_range[1]), table.period(kappa)
    model, maps = _maps(table.blob, law.phases, kernel)
    state = table.state(kappa, etas[0])
    slip = (slipped(model, times_of(table, etas).item(0), state, 1e-6) - state) * _FIRST_SLIP / 1e-6
    first_spread = _FIRST_NOISE**2 * feedback.NOISE + np.outer(slip, slip)
    problem = finite_problem(maps.ahead.a, np.diff(etas), period, design)._replace(first=first_spread[None])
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

    length = min(REVOLUTIONS * len(law.phases), len(inside))
    courses = []
    for first in np.unique(np.linspace(0, max(len(inside) - 2 * length, 0), _COURSES).astype(int)):
        span = etas[first : first + length + 1]
        numbers = inside[first : first + length].tolist()
        courses.append(Course(kappa, numbers, times_of(table, span), table.state(kappa, span), period, False))
    found = reach(model, GainSchedule(gains), courses, table.system.hill_radius)
    return replace(gains, refinement=replace(unverified, reach=found[None]))


@lru_cache(maxsize=8)
def _maps(baseline: bytes, phases: tuple[float, ...], kernel: str | Path | None) -> tuple[Ephemeris, refinement.Legs]:
    """Kept, since tuning designs many gains on the same legs."""
    table = Table(baseline)
    (burns, inside), kappa = burns_of(table, phases), table.kappa_range[0]
    times, period = times_of(table, np.append(burns[inside], table.eta_range[1]))[:, None], table.period(kappa)
    model, windows = model_of(table, kernel, 0.1 * period), np.full(len(inside), narrowed_window(phases) * period)
    return model, refinement.Legs.of(model, times[:-1], times[1:], table.state(kappa, burns[inside]), windows)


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
