"""The covariance that random pushes add to a deviation over one leg."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.anomaly import passages
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import sample, steps

USUAL_ETAS = (0.1, 0.45, 0.55)  # of desaturations
_SAMPLES = 12  # of a leg, for forces that act all along it


class Wheels(NamedTuple):
    """When the wheels unload: at the reference's phases, and at the spacecraft's own true anomalies in radians."""

    etas: tuple[float, ...] = ()
    anomalies: tuple[float, ...] = ()

    def times(
        self,
        model: Model,
        state: Array,
        span: tuple[float, float],
        eta: float,
        period: float,
        margins: tuple[float, float] = (0.0, 0.0),
    ) -> list[float]:
        """On a leg that starts at `eta`. One that is within a margin outside an end is put at that end."""
        (start, end), turns = span, range(floor(eta) - 1, ceil(eta + (span[1] - span[0]) / period) + 1)
        timed = (start + (turn + phase - eta) * period for turn in turns for phase in self.etas)
        found = [min(max(t, start), end) for t in timed if start - margins[0] < t <= end + margins[1]]
        return found + ([t for t, _ in passages(model, state, start, end, self.anomalies)] if self.anomalies else [])


def spreads(
    model: Model, state: Array, span: tuple[float, float], pushes: list[float], share: float
) -> tuple[Array, Array]:
    """At the leg's end: from a push of unit variance on each axis at each time given, and from unmodelled forces.

    Those add a unit variance in a revolution, of which the leg is a `share`. They are spread as the integrator's
    steps are, since the Moon's unmodelled gravity acts where the motion is fast.
    """
    stepped = steps(model, state, *span, tolerance=1e-9).t
    along = np.interp((np.arange(_SAMPLES) + 0.5) / _SAMPLES, np.linspace(0.0, 1.0, len(stepped)), stepped)
    times = np.concatenate([along, pushes])
    order = np.argsort(times)
    stms = sample(model, state, [span[0], *times[order], span[1]], stm=True, tolerance=1e-10).stms
    effects = (stms[-1] @ np.linalg.inv(stms[1:-1]))[np.argsort(order), :, 3:]
    each = effects @ effects.mT
    return each[_SAMPLES:].sum(axis=0), each[:_SAMPLES].mean(axis=0) * share
