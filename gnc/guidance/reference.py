"""The point of the table that a law steers toward: the nearest, or one on the orbit being held."""

from math import inf
from typing import NamedTuple

import numpy as np

from gnc.guidance.track import Target, Track
from gnc.table.locate import SEARCH_STEPS, SEARCH_TAU, Fix
from gnc.table.table import Table
from gnc.vectors import Array

_CLOSE = 2e-3  # in Hill radii: a cold start this near to one orbit looks at no other
# In Hill radii, with velocity weighed in: how far off the table a state may be and still name one of its orbits.
_BESIDE, _PAST_END = 1.6e-3, 8e-5  # 100 and 5 km at the Moon
_LONGEST_STRIDE = 1.1  # revolutions of a move made up in one step, so that an outage is not followed by a leap


class Goal(NamedTuple):
    kappa: float
    state: Array
    rate: float  # in kappa a revolution


class Held(NamedTuple):
    """The orbit that is held. States are kept as they were given, so that changes of table do not wear them."""

    anchor: Track | None = None
    state: Array | None = None  # at the anchor's time
    goal: Goal | None = None
    provisional: bool = False  # taken from a measurement that no other has borne out yet

    @property
    def target(self) -> Target | None:
        """What would hold this orbit again, in this table or another."""
        if self.anchor is None or self.state is None:
            return None
        return Target(self.anchor.t, self.state, *(self.goal[1:] if self.goal else ()))


class Reference:
    def __init__(self, table: Table, hold: str) -> None:
        self._table, self._locator = table, table.locator()
        self._close = _CLOSE * table.system.hill_radius
        self._wraps = table.epoch is None
        self.hold = hold if self._wraps else "phase"  # a baseline is only ever followed by time

    def held(self, target: Target | None) -> Held:
        """Raises ValueError if the table lacks the target. A baseline is its own target."""
        table = self._table
        if table.epoch:
            kappa = table.kappa_range[0]
            anchor = Track(table.epoch.time, kappa, 0.0, table.period(kappa))
            if target and not (table.span[0] <= target.t <= table.span[1] and self._is_on(anchor, target)):
                raise ValueError("the target is not on the baseline; leave it out, since a baseline is its own target")
            return Held(anchor)
        if target is None:
            return Held()
        fix = self.member_through(target.state, "the orbit to hold")
        if self.hold == "family":
            return Held()
        goal = None if target.goal is None else self.goal_through(target.goal, target.rate)
        return Held(Track(target.t, fix.kappa, fix.eta, fix.period), np.array(target.state, dtype=float), goal)

    def _is_on(self, track: Track, target: Target) -> bool:
        fix = self.fix(track, target.t, np.asarray(target.state), None)
        return target.goal is None and fix.distance <= _BESIDE * self._table.system.hill_radius

    def member_through(self, state: Array, what: str) -> Fix:
        """Raises ValueError, naming the state as `what`, if it lies on none of the table's orbits."""
        table, system, fix = self._table, self._table.system, self._table.locate(state)
        errors = table.contents.position_error_m / system.length_m, table.contents.velocity_error_mps / system.speed_mps
        allowed = (_PAST_END if fix.at_end else _BESIDE) * system.hill_radius + errors[0] + SEARCH_TAU * errors[1]
        velocity_error = fix.velocity_error or 0.0
        if fix.distance + SEARCH_TAU * velocity_error > allowed:
            raise ValueError(
                f"the table lacks {what}, which is {fix.distance * system.length_km:,.0f} km and "
                f"{velocity_error * system.speed_mps:,.1f} m/s from its nearest member; use a table that has it"
            )
        return fix

    def goal_through(self, state: Array, rate: float) -> Goal:
        return self.goal(self.member_through(state, "the move's goal").kappa, rate)._replace(state=state)

    def goal(self, kappa: float, rate: float) -> Goal:
        low, high = self._table.kappa_range
        if self.hold == "family" or not self._wraps:
            raise ValueError("a move needs a family's table, and a law that holds a member or its phase")
        if not (low <= kappa <= high and 0.0 < rate < inf):
            raise ValueError(f"a move needs a kappa from {low} to {high} and a positive rate, not {kappa} and {rate}")
        return Goal(kappa, self._table.state(kappa, 0.0), rate)

    def eta_on(self, track: Track, t: float) -> float:
        if self._wraps:
            return track.eta_at(t) % 1.0
        first, last = self._table.eta_range
        return min(max(track.eta_at(t), first), last)  # guidance stops at both; this is for rounding

    def state_on(self, track: Track, t: float) -> Array:
        cursor = self._locator.cursor
        cursor.move(track.kappa, self.eta_on(track, t))
        return cursor.state()

    def fix(self, anchor: Track | None, t: float, state: Array, last: Track | None) -> Fix:
        """Starts from the last track, or cold without one."""
        locator = self._locator
        if anchor and self.hold == "phase":
            return locator.fix_at(state, anchor.kappa, self.eta_on(anchor, t))
        if anchor:
            eta = self.eta_on(last, t) if last else locator.search(state, self._close, SEARCH_STEPS).eta
            return locator.follow(state, anchor.kappa, eta, same_member=True)
        if last:
            return locator.follow(state, last.kappa, self.eta_on(last, t))
        return locator.search(state, self._close, SEARCH_STEPS)

    def advanced(self, anchor: Track, goal: Goal, t: float, elapsed: float) -> Held:
        """The anchor carried toward the goal at the allowed rate. The goal goes when it is reached."""
        reach = goal.rate * min(elapsed / anchor.period, _LONGEST_STRIDE)
        kappa = min(max(goal.kappa, anchor.kappa - reach), anchor.kappa + reach)
        moved = Track(t, kappa, self.eta_on(anchor, t), self._table.period(kappa))
        return Held(moved, self.state_on(moved, t), None if kappa == goal.kappa else goal)
