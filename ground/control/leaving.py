"""The states from which a reference coasts on, where it may have a planned burn."""

from gnc.table.gains import TIE
from gnc.table.table import Table
from gnc.vectors import Array


def leaving(table: Table, etas: Array, kappa: float | None = None) -> Array:
    """One at a manoeuvre's call has that burn in it. Only a family needs a kappa."""
    states = table.state(table.kappa_range[0] if kappa is None else kappa, etas)
    for one in table.manoeuvres:
        states[(one.eta - 2.0 * TIE < etas) & (etas < one.eta), 3:] += one.delta_v
    return states
