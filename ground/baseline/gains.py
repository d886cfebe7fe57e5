"""A baseline's gains, one for each burn along it."""

from pathlib import Path

import numpy as np

from gnc.guidance.laws import Optimal
from gnc.table import varint
from gnc.table.format import Gains
from gnc.table.gains import Schedule
from gnc.table.table import Table
from gnc.vectors import Array
from ground.baseline.shooting import legs
from ground.baseline.table import model_of, times_of
from ground.control import feedback
from ground.control.design import Design
from ground.control.drift import drift
from ground.control.gains import QUANTUM
from ground.errors import InputError


def baseline_gains(table: Table, law: Optimal, design: Design, kernel: str | Path | None = None) -> Gains:
    """A gain for each burn along the baseline, in ICRF."""
    if law.hold != "phase":
        raise InputError(f"a baseline is one trajectory in time, so hold must be 'phase', not '{law.hold}'")
    (first, last), kappa = table.eta_range, table.kappa_range[0]
    burns = (np.arange(int(last) + 1)[:, None] + law.phases).ravel()
    inside = np.flatnonzero((burns >= first) & (burns < last))
    period, matrices = table.period(kappa), np.zeros((3, len(burns), 18))  # the gains, and their drift
    if len(inside):
        etas, window = np.append(burns[inside], last), Schedule(law.phases).window * period
        times, states, model = times_of(table, etas), table.state(kappa, etas), model_of(table, kernel, window)
        gains = feedback.gains(_problem(legs(model, times, states)[1][:, None], np.diff(etas), period, design))[:, 0]
        for burn, gain, t, state in zip(inside, gains, times, states, strict=False):
            matrices[:, burn] = gain.ravel(), *drift(model, gain, t, state, window)
    stored, edges = varint.rounded(matrices, QUANTUM)[:, None, :, None, :], table.contents.kappa_edges
    return Gains(law.hold, law.phases, design.weight, design.disturbance, edges, QUANTUM, stored[0], drift=stored[1:])


def _problem(stms: Array, gaps: Array, period: float, design: Design) -> feedback.Problem:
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
