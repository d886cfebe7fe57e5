"""A family's gains for one burn schedule, as polynomials in kappa."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gnc.table import varint
from gnc.table.format import Gains
from gnc.table.patches import Cursor
from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.errors import ConvergenceError
from ground.progress import Progress, silent
from ground.tables.compress import fitting_matrix, nodes
from ground.tables.riccati import periodic_gains

QUANTUM = 1e-6
_TERMS = 6
_FIT = 3e-3  # of each burn's gain; a thruster's own error is larger
_NARROWEST = 2.0**-7  # of a region
_UNUSED = np.array([-0.99, -0.5, 0.0, 0.5, 0.99])


class Legs(NamedTuple):
    """The motion from each burn to the next, of the part of an error that the law cares about."""

    a: Array  # (burns, members, n, n)
    b: Array  # (burns, members, n, 3)
    duration: Array  # (burns, members, 1, 1)
    basis: Array  # (burns, members, 6, n)


def family_gains(table: Table, hold: str, phases: tuple[float, ...], weight: float, progress: Progress = silent) -> Gains:
    """Pieces are halved until they fit, since gains turn sharply where an orbit's stability changes."""
    edges = table.patches.kappa_edges
    pending = [(edges[i], edges[i + 1], 1.0) for i in reversed(range(len(edges) - 1))]
    ends, pieces, unstable = [edges[0]], [], []
    while pending:
        low, high, share = pending.pop()
        coefficients, fits, stable = _piece(table, hold, phases, weight, low, high)
        if not (fits and stable) and share > _NARROWEST:
            middle = 0.5 * (low + high)
            pending += [(middle, high, 0.5 * share), (low, middle, 0.5 * share)]
            continue
        if not stable:
            unstable = [*unstable[:-1], high] if unstable and unstable[-1] == low else [*unstable, low, high]
        ends.append(high)
        pieces.append(coefficients)
        progress("Computing gains", (high - edges[0]) / (edges[-1] - edges[0]))
    return Gains(hold, phases, weight, np.array(ends), QUANTUM, np.array(pieces), tuple(unstable))


def _piece(table: Table, hold: str, phases: tuple[float, ...], weight: float, low: float, high: float) -> tuple[Array, bool, bool]:
    """Coefficients, and whether they match the exact gains and close the loop at kappas that the fit did not use."""
    places = np.concatenate([nodes(_TERMS), _UNUSED])
    motion = legs(table, low + 0.5 * (places + 1.0) * (high - low), hold, phases)
    try:
        exact = periodic_gains(motion.a, motion.b, weight * motion.duration) @ motion.basis.mT
    except (ConvergenceError, np.linalg.LinAlgError):
        exact = np.array(np.inf)
    if not np.all(np.abs(exact) < 1e8):  # uncontrollable here; the caller marks the stretch
        return np.zeros((len(phases), _TERMS, 18)), False, False
    coefficients = varint.rounded(fitting_matrix(_TERMS) @ exact[:, :_TERMS].reshape(-1, _TERMS, 18), QUANTUM)
    fitted = (chebyshev.chebvander(places, _TERMS - 1) @ coefficients).reshape(exact.shape)
    misses, sizes = (np.linalg.norm(gain, axis=(2, 3)) for gain in (fitted - exact, exact))
    revolution = np.eye(motion.a.shape[-1])
    for closed in motion.a - motion.b @ fitted @ motion.basis:
        revolution = closed @ revolution
    return coefficients, bool(np.all(misses <= _FIT * sizes + 10 * QUANTUM)), bool(np.abs(np.linalg.eigvals(revolution)).max() < 1.0)


def legs(table: Table, kappas: Array, hold: str, phases: tuple[float, ...]) -> Legs:
    """An error along the orbit stays along it, and one along the family stays within those two directions.

    So the directions that `hold` leaves free can be divided out exactly, and no fuel is spent on them.
    """
    model, cursor = CR3BP.of(table.system), Cursor(table.patches)
    gaps = np.diff([*phases, phases[0] + 1.0])
    duration = gaps[:, None] * table.period(kappas)
    stms, free = np.empty((*duration.shape, 6, 6)), np.empty((*duration.shape, 6, 2))
    for (burn, member), time in np.ndenumerate(duration):
        cursor.move(float(kappas[member]), phases[burn])
        cursor.differentiate()
        state, along_family, _, along_orbit = cursor.jet[:4]
        free[burn, member] = np.column_stack([along_orbit, along_family])
        stms[burn, member] = propagate(model, state, 0.0, time, stm=True, tolerance=1e-12).stm
    basis = np.linalg.qr(free, mode="complete").Q[..., {"phase": 0, "member": 1, "family": 2}[hold] :]
    arriving = np.roll(basis, -1, axis=0).mT @ stms
    return Legs(arriving @ basis, arriving[..., 3:], duration[..., None, None], basis)
