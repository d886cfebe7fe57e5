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
        self._nodes = Nodes(maps, repeats=not table.epoch)

    def leg(
        self, start: Node, end: Node, x: Array, covariance: Array, pushes: tuple[float, float]
    ) -> tuple[Array, ...]:
        model, span, state, nodes = self._lit(x[6]), (start.t, end.t), start.reference + x[:6], self._nodes
        reached = propagate(model, state, *span, stm=True, tolerance=_TOLERANCE)
        brighter = propagate(self._lit(x[6] + 1.0), state, *span, tolerance=_TOLERANCE).state
        margins = nodes.leeway(start.number), nodes.leeway(end.number)
        times = self._wheels.times(model, state, span, nodes.eta(start.number), self._period, margins)
        wheels, unmodelled = spreads(model, state, span, times, (end.t - start.t) / self._period)
        slope = np.column_stack([reached.stm, brighter - reached.state])
        return reached.state - end.reference, slope, pushes[0] * wheels + pushes[1] * unmodelled

    def near(self, node: Node, x: Array, offset: float) -> tuple[Array, Array]:
        span = node.t, node.t + offset
        reached = propagate(self._lit(x[6]), node.reference + x[:6], *span, stm=True, tolerance=_TOLERANCE)
        reference = propagate(self._model, node.reference, *span, tolerance=_TOLERANCE).state
        return reached.state - reference - x[:6], reached.stm

    def _lit(self, error: float) -> Model:
        model: Any = self._model
        return model._replace(pressure=model.pressure * (1.0 + error)) if hasattr(model, "pressure") else model
