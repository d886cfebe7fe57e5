"""The x-axis crossing targeter of NRHO missions. It integrates, so it cannot fly in gnc."""

from collections.abc import Callable
from dataclasses import dataclass
from math import floor
from typing import NamedTuple

import numpy as np

from gnc.guidance.burns.minimum_burn import MARGIN
from gnc.guidance.laws import NO_BURN, Scheduled, Situation, require_minimum
from gnc.system import System
from gnc.table.gains import Schedule
from gnc.vectors import Array
from ground.dynamics import frames
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.forces.model import Model
from ground.dynamics.integrator import periapsis, propagate, rates
from ground.errors import ConvergenceError

_TOLERANCE = 1e-9  # the integrator's, which moves a burn by under 0.01 mm/s
_WINDOW = 0.2  # of a period, on either side of where a perilune is expected
_MAX_ITERATIONS = 8
_LARGEST_BURN = 2e-3  # 2 m/s at the Moon: a larger answer belongs to another orbit


class Arrival(NamedTuple):
    values: Array  # vx in the rotating frame, and the time
    by_burn: Array  # their derivatives, 2 x 3


@dataclass(frozen=True, eq=False)
class XCrossing(Scheduled):
    """The least burn that matches the reference's x velocity at a perilune `horizon` revolutions ahead.

    With a `slip_gain`, that share of the error which this burn leaves in the perilune's time is removed too, as
    Gateway's targeter does. Within both tolerances there is no burn. When targeting fails, the horizon shortens
    by a revolution.
    """

    model: Model
    hold: str = "member"
    phases: tuple[float, ...] = (0.0,)
    horizon: float = 6.5
    tolerance_mps: float = 0.45
    scale: float = 1.0  # the share of the burn that is flown
    slip_gain: float = 0.0
    slip_tolerance_min: float = 15.0
    burn_min_mps: float = 0.0
    trigger: float = 0.7  # a burn of this share of the minimum is stretched to it, and a smaller one is not made

    def __post_init__(self) -> None:
        require_minimum(self.burn_min_mps, self.trigger)
        if self.hold == "family" or (self.hold == "member" and self.slip_gain):
            raise ValueError("x-crossing holds a member, and with a slip_gain its phase; leave guidance.hold out")

    def decide(self, now: Situation) -> tuple[Array, float]:
        due, wait = Schedule(self.phases).due(now.eta)
        if due is None:
            return NO_BURN, wait
        last = floor(now.eta + self.horizon) + 0.5  # perilunes are at half revolutions
        if now.table.epoch:
            last = min(last, floor(now.table.eta_range[1] - 0.5 - _WINDOW) + 0.5)
        perilunes = np.arange(last, now.eta + _WINDOW, -1.0).tolist()
        for eta in perilunes:
            try:
                return self._flyable(self.scale * self._target(now, eta), now.table.system), wait
            except ConvergenceError:
                continue
        if perilunes:
            raise ValueError("no horizon could be targeted")
        return NO_BURN, wait

    def _flyable(self, burn: Array, system: System) -> Array:
        size, least = float(np.linalg.norm(burn)), self.burn_min_mps / system.speed_mps
        return burn * max(MARGIN * least / size, 1.0) if size > self.trigger * least else NO_BURN

    def _target(self, now: Situation, eta: float) -> Array:
        early = now.t + (eta - _WINDOW - now.eta) * now.period
        late = early + 2.0 * _WINDOW * now.period
        centre, goal = 1.0 - now.table.system.mu, np.array([0.0, 0.5 * (early + late)])  # by an orbit's symmetry
        if now.table.epoch:
            centre = 0.0
            goal = self._arrival(now.table.state(now.kappa, eta - _WINDOW), early, early, late, centre).values

        def arrival(burn: Array) -> Arrival:
            return self._arrival(now.state + np.concatenate([np.zeros(3), burn]), now.t, early, late, centre)

        system = now.table.system
        within = self.tolerance_mps / system.speed_mps, 60.0 * self.slip_tolerance_min / system.time_s
        burn, reached = _corrected(arrival, np.zeros(3), arrival(np.zeros(3)), goal[:1], within)
        if self.slip_gain:
            goal[1] = reached.values[1] + self.slip_gain * (goal[1] - reached.values[1])
            burn, _ = _corrected(arrival, burn, reached, goal, within)
        return burn

    def _arrival(self, state: Array, t: float, early: float, late: float, centre: float) -> Arrival:
        """At the perilune between two times."""
        model = self.model
        approach = propagate(model, state, t, early, stm=True, tolerance=_TOLERANCE)
        end = propagate(model, approach.state, early, late, stm=True, until=periapsis(centre), tolerance=_TOLERANCE)
        if not end.stopped:
            raise ConvergenceError("there is no perilune where one was expected")
        row, row_rate = self._vx_row(end.t)
        # A burn also moves the time of perilune, at which r . v = 0.
        flow, by_burn = rates(model, end.t, end.state), end.stm @ approach.stm[:, 3:]
        normal = np.concatenate([end.state[3:], end.state[:3] - [centre, 0.0, 0.0]])
        delay = -(normal @ by_burn) / (normal @ flow)
        vx_by_burn = row @ by_burn + (row @ flow + row_rate @ end.state) * delay
        return Arrival(np.array([row @ end.state, end.t]), np.array([vx_by_burn, delay]))

    def _vx_row(self, t: float) -> tuple[Array, Array]:
        """What multiplies the model's state to give the rotating frame's vx, and its rate of change."""
        if not isinstance(self.model, Ephemeris):
            return np.array([0.0, 0.0, 0.0, 1.0, 0.0, 0.0]), np.zeros(6)
        now, before = np.linalg.inv(frames.jacobians(self.model, [t, t - 1e-5]))[:, 3]
        return now, (now - before) / 1e-5


def _corrected(
    arrival: Callable[[Array], Arrival], burn: Array, reached: Arrival, goal: Array, within: tuple[float, float]
) -> tuple[Array, Arrival]:
    """Newton's least steps from a burn, which gave `reached`, until the one or two goals are met."""
    count = len(goal)
    for _ in range(_MAX_ITERATIONS):
        miss = reached.values[:count] - goal
        if np.all(np.abs(miss) <= within[:count]):
            return burn, reached
        burn = burn - np.linalg.lstsq(reached.by_burn[:count], miss)[0]
        if not np.linalg.norm(burn) <= _LARGEST_BURN:
            break
        reached = arrival(burn)
    raise ConvergenceError("the targeter did not converge")
