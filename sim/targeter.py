"""The x-axis crossing targeter of NRHO missions. It integrates, so it cannot fly in gnc."""

from math import floor
from typing import NamedTuple

import numpy as np

from gnc.laws import NO_BURN, Scheduled, Situation
from gnc.table.gains import Schedule
from gnc.vectors import Array
from ground.dynamics import frames
from ground.dynamics.ephemeris import Ephemeris
from ground.dynamics.integrator import periapsis, propagate, rates
from ground.dynamics.model import Model
from ground.errors import ConvergenceError

_TOLERANCE = 1e-11  # the integrator's
_WINDOW = 0.2  # of a period, on either side of where a perilune is expected
_MAX_ITERATIONS = 8
_LARGEST_BURN = 2e-3  # 2 m/s at the Moon: a larger answer belongs to another orbit


class Arrival(NamedTuple):
    vx: float  # in the rotating frame
    by_burn: Array | None


class XCrossing(Scheduled):
    """The least burn that matches the reference's x velocity at a perilune `horizon` revolutions ahead.

    Within `tolerance` there is no burn. When targeting fails, the horizon shortens by a revolution.
    """

    hold = "member"

    def __init__(self, model: Model, phases: tuple[float, ...], horizon: float, tolerance: float) -> None:
        self._model, self.phases, self._schedule = model, phases, Schedule(phases)
        self._horizon, self._tolerance = horizon, tolerance

    def decide(self, now: Situation) -> tuple[Array, float]:
        due, wait = self._schedule.due(now.eta)
        if due is None:
            return NO_BURN, wait
        last = floor(now.eta + self._horizon) + 0.5  # perilunes are at half revolutions
        if now.table.epoch:
            last = min(last, floor(now.table.eta_range[1] - 0.5 - _WINDOW) + 0.5)
        perilunes = np.arange(last, now.eta + _WINDOW, -1.0).tolist()
        for eta in perilunes:
            try:
                return self._target(now, eta), wait
            except ConvergenceError:
                continue
        if perilunes:
            raise ValueError("no horizon could be targeted")
        return NO_BURN, wait

    def _target(self, now: Situation, eta: float) -> Array:
        early = now.t + (eta - _WINDOW - now.eta) * now.period
        late = early + 2.0 * _WINDOW * now.period
        centre, goal = 1.0 - now.table.system.mu, 0.0  # a symmetric orbit crosses at right angles
        if now.table.epoch:
            centre = 0.0
            goal = self._arrival(now.table.state(now.kappa, eta - _WINDOW), early, early, late, centre, False).vx
        state = now.state.copy()
        for _ in range(_MAX_ITERATIONS):
            burn = state[3:] - now.state[3:]
            if np.linalg.norm(burn) > _LARGEST_BURN:
                break
            if abs(self._arrival(state, now.t, early, late, centre, False).vx - goal) <= self._tolerance:
                return burn
            vx, slope = self._arrival(state, now.t, early, late, centre, True)
            assert slope is not None
            state[3:] -= slope * (vx - goal) / (slope @ slope)
        raise ConvergenceError("the targeter did not converge")

    def _arrival(self, state: Array, t: float, early: float, late: float, centre: float, slope: bool) -> Arrival:
        """At the perilune between two times."""
        model = self._model
        approach = propagate(model, state, t, early, stm=slope, tolerance=_TOLERANCE)
        end = propagate(model, approach.state, early, late, stm=slope, until=periapsis(centre), tolerance=_TOLERANCE)
        if not end.stopped:
            raise ConvergenceError("there is no perilune where one was expected")
        row, row_rate = self._vx_row(end.t)
        if not slope:
            return Arrival(float(row @ end.state), None)
        # A burn also moves the time of perilune, at which r . v = 0.
        flow, by_burn = rates(model, end.t, end.state), end.stm @ approach.stm[:, 3:]
        normal = np.concatenate([end.state[3:], end.state[:3] - [centre, 0.0, 0.0]])
        delay = -(normal @ by_burn) / (normal @ flow)
        return Arrival(float(row @ end.state), row @ by_burn + (row @ flow + row_rate @ end.state) * delay)

    def _vx_row(self, t: float) -> tuple[Array, Array]:
        """What multiplies the model's state to give the rotating frame's vx, and its rate of change."""
        if not isinstance(self._model, Ephemeris):
            return np.array([0.0, 0.0, 0.0, 1.0, 0.0, 0.0]), np.zeros(6)
        now, before = np.linalg.inv(frames.jacobians(self._model, [t, t - 1e-5]))[:, 3]
        return now, (now - before) / 1e-5
