"""The yardstick for the tabled filter: the same filter as an extended one, which integrates its own estimate."""

from typing import Any

import numpy as np

from gnc.navigation.dynamics import Node, Nodes
from gnc.table.table import Table
from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import propagate
from ground.maps.pushes import Wheels, spreads

_TOLERANCE = 1e-12


class Integrating:
    """In the model that was planned. From the table it takes only the nodes, and when the wheels unload."""

    def __init__(self, table: Table, model: Model) -> None:
        maps = table.contents.maps
        assert maps
        self._model, self._wheels, self._period = model, Wheels(*maps.desaturations), table.period(maps.kappa)
        self._nodes = Nodes(maps, not table.epoch, table.contents.plan)

    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        span, state = (start.t, end.t), start.reference + x[:6]
        reached = propagate(self._lit(x[6]), state, *span, stm=True, tolerance=_TOLERANCE)
        brighter = propagate(self._lit(x[6] + 1.0), state, *span, tolerance=_TOLERANCE).state
        added = self._added(self._lit(x[6]), start, state, end.t, self._nodes.leeway(end.number), pushes)
        return reached.state - end.reference, np.column_stack([reached.stm, brighter - reached.state]), added

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        span = node.t, node.t + offset
        reached = propagate(self._lit(x[6]), node.reference + x[:6], *span, stm=True, tolerance=_TOLERANCE)
        reference = propagate(self._model, node.reference, *span, tolerance=_TOLERANCE).state
        return reached.state - reference - x[:6], reached.stm

    def between(self, start: Node, end: Node, x: Array, offset: float) -> tuple[Array, Array]:
        return self.near(start, x, offset)

    def pushed(self, start: Node, end: Node, offset: float, pushes: tuple[float, float]) -> Array:
        back = np.linalg.inv(self.near(start, np.zeros(7), offset)[1])
        return back @ self._added(self._model, start, start.reference, start.t + offset, 0.0, pushes) @ back.T

    def _added(
        self, model: Model, start: Node, state: Array, t: float, margin: float, pushes: tuple[float, float]
    ) -> Array:
        """By the pushes that have not been counted, each at its own time."""
        span, margins = (
            (start.t + start.counted, t),
            (0.0 if start.counted else self._nodes.leeway(start.number), margin),
        )
        state = propagate(model, state, start.t, span[0], tolerance=_TOLERANCE).state if start.counted else state
        eta = self._nodes.eta(start.number) + start.counted / self._period
        times = self._wheels.times(model, state, span, eta, self._period, margins)
        wheels, unmodelled = spreads(model, state, span, times, (t - span[0]) / self._period)
        return pushes[0] * wheels + pushes[1] * unmodelled

    def _lit(self, error: float) -> Model:
        model: Any = self._model
        return model._replace(pressure=model.pressure * (1.0 + error)) if hasattr(model, "pressure") else model
