"""A track, which is a point that runs along one member; and a target, the orbit that guidance is asked to hold."""

from typing import NamedTuple

from gnc.vectors import Array


class Track(NamedTuple):
    t: float
    kappa: float
    eta: float
    period: float

    def eta_at(self, t: float) -> float:
        """Not wrapped: whole revolutions are counted."""
        return self.eta + (t - self.t) / self.period


class Target(NamedTuple):
    """The orbit to hold. It is given as states, since kappa means something else in each table."""

    t: float
    state: Array  # on the orbit to hold, at time t
    goal: Array | None = None  # on the member to move to
    rate: float = 0.0  # of that move, in kappa a revolution
