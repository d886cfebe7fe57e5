"""A family's gains for one burn schedule, as polynomials in kappa."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from gnc.guidance.laws import Optimal
from gnc.table import varint
from gnc.table.format import Gains, Refinement
from gnc.table.gains import GainSchedule, Schedule
from gnc.table.patches import Cursor
from gnc.table.table import Table
from gnc.vectors import Array, triangle
from ground.control import feedback, refinement
from ground.control.design import Design
from ground.control.drift import drift, narrowed_window
from ground.control.quadratic import quadratic_terms
from ground.control.reach import REVOLUTIONS, Course, reach
from ground.control.refinement import QUANTUM
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.errors import ConvergenceError
from ground.progress import Progress, silent
from ground.tables.compress import fitting_matrix, nodes

_TERMS = 6
_EXCESS = 1.05  # a fitted gain's cost over the exact one's; fuel goes as its square root
_NARROWEST = 2.0**-7  # of a region
_LARGEST = 1e8  # of a coefficient. One that is cut to this leaves its piece with no verified reach
_UNUSED = np.array([-0.999, -0.85, -0.5, 0.0, 0.5, 0.85, 0.999])


def family_gains(table: Table, law: Optimal, design: Design, progress: Progress = silent) -> Gains:
    """Pieces are halved until they fit, since gains turn sharply where an orbit's stability changes."""
    edges = table.patches.kappa_edges
    pending = [(edges[i], edges[i + 1], 1.0) for i in reversed(range(len(edges) - 1))]
    ends, pieces, unstable = [edges[0]], [], [np.nan]
    while pending:
        low, high, share = pending.pop()
        coefficients, excess = _piece(table, law, design, low, high)
        if excess > _EXCESS and share > _NARROWEST:
            middle = 0.5 * (low + high)
            pending += [(middle, high, 0.5 * share), (low, middle, 0.5 * share)]
            continue
        if excess == np.inf:
            unstable = [*unstable[:-1], high] if unstable[-1] == low else [*unstable, low, high]
        ends.append(high)
        pieces.append(coefficients)
        progress("Computing gains", (high - edges[0]) / (edges[-1] - edges[0]))
    purpose = law.hold, law.phases, design.weight, design.disturbance
    gains = Gains(*purpose, np.array(ends), QUANTUM, np.array(pieces), tuple(unstable[1:]))
    if law.refined:
        return _refined(table, law, design, gains, progress)
    if law.hold != "phase":
        return gains
    return replace(gains, drift=np.stack(list(map(partial(_drift, table, law), pairwise(ends), pieces)), axis=1))


def _drift(table: Table, law: Optimal, span: tuple[float, float], coefficients: Array) -> Array:
    """Of one piece's gains, fitted as they are."""
    model, window, found = CR3BP.of(table.system), Schedule(law.phases).window, np.empty((2, *coefficients.shape))
    gains = chebyshev.chebvander(nodes(_TERMS), _TERMS - 1) @ coefficients
    for node, kappa in enumerate(np.interp(nodes(_TERMS), (-1.0, 1.0), span).tolist()):
        for burn, eta in enumerate(law.phases):
            gain, state = gains[burn, node].reshape(3, 6), table.state(kappa, eta)
            found[:, burn, node] = drift(model, gain, 0.0, state, window * table.period(kappa))
    return varint.rounded(fitting_matrix(_TERMS) @ found, QUANTUM)


def _refined(table: Table, law: Optimal, design: Design, gains: Gains, progress: Progress) -> Gains:
    """With the terms of version 2 on the same pieces, and the reach at the middle of each."""
    spans, found = list(pairwise(gains.kappa_edges.tolist())), []
    for span, coefficients in zip(spans, gains.coefficients, strict=True):
        found.append(_refined_piece(table, law, design, span, coefficients))
        progress("Refining the gains", len(found) / len(spans))
    hessian, linear, quadratic = (np.stack(part, axis=-4) for part in zip(*found, strict=True))
    terms = refinement.rounded_quadratic(quadratic) if law.order == 2 else None
    unverified = Refinement(narrowed_window(law.phases), hessian, np.zeros((len(spans), law.order, 2)), terms)
    gains = replace(gains, drift=linear[1:] if law.hold == "phase" else None, refinement=unverified)

    schedule, numbers = GainSchedule(gains), range(REVOLUTIONS * len(law.phases) + 1)
    etas = np.array([schedule.eta(number) for number in numbers])

    def verified(kappa: float) -> Array:
        period = table.period(kappa)
        course = Course(kappa, numbers, etas * period, table.state(kappa, etas), period, law.hold != "phase")
        return reach(CR3BP.of(table.system), schedule, [course], table.system.hill_radius)

    return replace(gains, refinement=replace(unverified, reach=np.array([verified(0.5 * sum(span)) for span in spans])))


def _refined_piece(
    table: Table, law: Optimal, design: Design, span: tuple[float, float], coefficients: Array
) -> tuple[Array, ...]:
    """The Hessian, and K and M by powers of s, fitted in kappa. Where there is no control there are no such terms."""
    kappas, phases = np.interp(nodes(_TERMS), (-1.0, 1.0), span), np.array(law.phases)[:, None]
    problem, basis = reduced_problem(table, kappas, law, design)
    gain = (chebyshev.chebvander(nodes(_TERMS), _TERMS - 1) @ coefficients).reshape(-1, _TERMS, 3, 6)
    hessian, quadratic = np.tile(np.eye(3), (*gain.shape[:2], 1, 1)), np.zeros((*gain.shape, 6))
    periods, ends = table.period(kappas), np.append(phases[1:], phases[:1] + 1.0, axis=0)
    windows = np.broadcast_to(narrowed_window(law.phases) * periods, gain.shape[:2])
    legs = refinement.Legs.of(
        CR3BP.of(table.system), phases * periods, ends * periods, table.state(kappas, phases), windows
    )
    with suppress(ConvergenceError, np.linalg.LinAlgError):
        if np.isfinite(feedback.cost(problem, gain @ basis)).all():
            hessian = feedback.hessians(problem, gain @ basis)
            if law.order == 2:
                natural = problem._replace(a=legs.ahead.a, b=legs.ahead.a[..., 3:], noise=feedback.NOISE)
                quadratic = quadratic_terms(natural, gain, legs.ahead.t)
    parts = triangle(hessian), *refinement.stored(gain, quadratic, legs)
    return tuple(varint.rounded(np.clip(fitting_matrix(_TERMS) @ part, -_LARGEST, _LARGEST), QUANTUM) for part in parts)


def _piece(table: Table, law: Optimal, design: Design, low: float, high: float) -> tuple[Array, float]:
    """Coefficients, and their worst cost over the exact gains', also at kappas that the fit did not use."""
    places = np.concatenate([nodes(_TERMS), _UNUSED])
    problem, basis = reduced_problem(table, low + 0.5 * (places + 1.0) * (high - low), law, design)
    try:
        exact = feedback.gains(problem)
        whole = (exact @ basis.mT)[:, :_TERMS].reshape(-1, _TERMS, 18)
        coefficients = varint.rounded(fitting_matrix(_TERMS) @ whole, QUANTUM)
        fitted = (chebyshev.chebvander(places, _TERMS - 1) @ coefficients).reshape(-1, len(places), 3, 6) @ basis
        if np.abs(coefficients).max() < _LARGEST:
            return coefficients, float(np.max(feedback.cost(problem, fitted) / feedback.cost(problem, exact)))
    except (ConvergenceError, np.linalg.LinAlgError):
        pass  # uncontrollable here, which the infinite cost tells the caller
    return np.zeros((len(law.phases), _TERMS, 18)), np.inf


def reduced_problem(table: Table, kappas: Array, law: Optimal, design: Design) -> tuple[feedback.Problem, Array]:
    """The part of an error that the law cares about, and that part's basis, (burns, members, 6, n).

    An error along the orbit stays along it, and one along the family stays within those two directions.
    So the directions that `hold` leaves free can be divided out exactly, and no fuel is spent on them.
    """
    model, cursor = CR3BP.of(table.system), Cursor(table.patches)
    gaps = np.diff([*law.phases, law.phases[0] + 1.0])
    duration = gaps[:, None] * table.period(kappas)
    stms, free = np.empty((*duration.shape, 6, 6)), np.empty((*duration.shape, 6, 2))
    for (burn, member), time in np.ndenumerate(duration):
        cursor.move(float(kappas[member]), law.phases[burn])
        cursor.differentiate()
        state, along_family, _, along_orbit = cursor.jet[:4]
        free[burn, member] = np.column_stack([along_orbit, along_family])
        stms[burn, member] = propagate(model, state, 0.0, time, stm=True, tolerance=1e-12).stm
    basis = np.linalg.qr(free, mode="complete").Q[..., {"phase": 0, "member": 1, "family": 2}[law.hold] :]
    arriving = np.roll(basis, -1, axis=0).mT @ stms
    problem = feedback.Problem(
        a=arriving @ basis,
        b=arriving[..., 3:],
        state_cost=design.weight * duration[..., None, None],
        noise=basis.mT @ feedback.NOISE @ basis,
        push=design.disturbance**2 * gaps[:, None, None, None],
    )
    return problem, basis
