"""The true state, propagated between impulses."""

from typing import NamedTuple

from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import IMPACT, step_rows

TOLERANCE = 1e-13


class Arc(NamedTuple):
    """A coast between two impulses."""

    start: float
    end: float
    state: Array


class Truth:
    def __init__(self, model: Model, t: float, state: Array) -> None:
        self.model, self.t, self.state = model, t, state
        self.impact = False
        self.arcs: list[Arc] = []

    def coast(self, until: float) -> Array:
        """Returns a row of the time and the state for each of the integrator's steps."""
        rows, self.impact = step_rows(self.model, self.state, self.t, until, IMPACT, TOLERANCE)
        self.arcs.append(Arc(self.t, rows.item(-1, 0), self.state))
        self.t, self.state = rows.item(-1, 0), rows[-1, 1:].copy()
        return rows

    def cut_short(self, row: Array) -> None:
        """End the last coast at one of its rows."""
        self.t, self.state, self.impact = row.item(0), row[1:].copy(), False
        self.arcs[-1] = self.arcs[-1]._replace(end=self.t)

    def push(self, delta_v: Array) -> None:
        self.state = self.state.copy()
        self.state[3:] += delta_v
