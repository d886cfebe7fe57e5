"""The true state, propagated through impulses and burns."""

from collections.abc import Iterable
from math import exp, inf
from typing import Any, NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import IMPACT, propagate, step_rows

TOLERANCE = 1e-13

Change = tuple[float, dict[str, float]]  # a time, and the model's new numbers from then on
_NO_CHANGE: Change = inf, {}


class Arc(NamedTuple):
    """A stretch with no impulse, under one thrust or none."""

    start: float
    end: float
    state: Array
    model: Model


class Engine(NamedTuple):
    acceleration: float  # at the first mass
    exhaust_speed: float = inf


class Truth:
    def __init__(
        self, model: Model, t: float, state: Array, engine: Engine | None = None, changes: Iterable[Change] = ()
    ) -> None:
        self._changes = iter(changes)
        self._change = next(self._changes, _NO_CHANGE)
        self.model, self.t, self.state = model, t, state
        self.impact = False
        self.arcs: list[Arc] = []
        self.delivered: list[Array] = []  # by an engine, of each burn so far
        self.overruns: list[float] = []  # the times at which a burn was commanded before the last had ended
        self._engine, self._spent = engine, 0.0
        self._thrust, self._cut_off = np.zeros(3), -inf

    def coast(self, until: float) -> Array:
        """Stops early where a burn ends or the model changes. Returns the time and state at each integrator's step."""
        model: Any = self.model
        while self._change[0] <= self.t:
            self.model = model = model._replace(**self._change[1])
            self._change = next(self._changes, _NO_CHANGE)
        until = min(until, self._change[0])
        if self.t < self._cut_off:
            x, y, z = (self._thrust + np.array([model.push_x, model.push_y, model.push_z])).tolist()
            model, until = model._replace(push_x=x, push_y=y, push_z=z), min(until, self._cut_off)
        rows, self.impact = step_rows(model, self.state, self.t, until, IMPACT, TOLERANCE)
        if self.t < self._cut_off:
            self._deliver(rows.item(-1, 0) - self.t)
        self.arcs.append(Arc(self.t, rows.item(-1, 0), self.state, model))
        self.t, self.state = rows.item(-1, 0), rows[-1, 1:].copy()
        return rows

    def earlier(self, t: float) -> Array:
        """The state at a time that has been flown, before any impulse at that very time."""
        arc = next((arc for arc in reversed(self.arcs) if arc.start < t), self.arcs[0])
        return propagate(arc.model, arc.state, arc.start, t, tolerance=TOLERANCE).state

    def cut_short(self, row: Array) -> None:
        """End the last coast at one of its rows."""
        if self.arcs[-1].start < self._cut_off:
            self._deliver(row.item(0) - self.t)
        self.t, self.state, self.impact = row.item(0), row[1:].copy(), False
        self.arcs[-1] = self.arcs[-1]._replace(end=self.t)

    def push(self, delta_v: Array) -> None:
        self.state = self.state.copy()
        self.state[3:] += delta_v

    def burn(self, delta_v: Array) -> None:
        """With an engine, it starts now in a fixed direction, and takes in what is left of any burn before it."""
        if self._engine is None:
            self.push(delta_v)
        elif delta_v.any():
            mass = exp(-(self._spent + 0.5 * np.linalg.norm(delta_v)) / self._engine.exhaust_speed)  # halfway through
            self.delivered.append(np.zeros(3))
            self.overruns += [self.t] if self.t < self._cut_off else []
            delta_v = delta_v + self._thrust * max(self._cut_off - self.t, 0.0)
            end = self.t + float(np.linalg.norm(delta_v)) * mass / self._engine.acceleration
            self._cut_off = max(end, float(np.nextafter(self.t, inf)))
            self._thrust = delta_v / (self._cut_off - self.t)

    def _deliver(self, duration: float) -> None:
        self.delivered[-1] = self.delivered[-1] + self._thrust * duration
        self._spent += float(np.linalg.norm(self._thrust)) * duration
