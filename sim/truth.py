"""Where the spacecraft really is."""

from typing import NamedTuple

from gnc.vectors import Array
from ground.dynamics.integrator import IMPACT, propagate
from ground.dynamics.model import Model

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

    def warm_up(self) -> None:
        """Load the compiled integrator now, before a clock is running."""
        propagate(self.model, self.state, self.t, self.t, until=IMPACT)

    def coast(self, until: float) -> None:
        if until > self.t and not self.impact:
            t, state, _, self.impact = propagate(
                self.model, self.state, self.t, until, until=IMPACT, tolerance=TOLERANCE
            )
            self.arcs.append(Arc(self.t, t, self.state))
            self.t, self.state = t, state

    def push(self, delta_v: Array) -> None:
        self.state = self.state.copy()
        self.state[3:] += delta_v
