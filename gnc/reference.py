"""The point of the table that a law steers toward: the nearest, or one on the orbit being held."""

import numpy as np

from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.track import Target, Track
from gnc.vectors import Array

_CLOSE = 2e-3  # in Hill radii: a cold start this near to one orbit looks at no other


class Reference:
    def __init__(self, table: Table, hold: str, target: Target | None) -> None:
        self._table, self._hold = table, hold
        self._locator = table.locator()
        self._close = _CLOSE * table.system.hill_radius
        self._wraps = table.epoch is None
        self.anchor: Track | None = None  # the orbit held; for want of a target, the first fix
        self.goal: float | None = None
        self._rate = 0.0
        if table.epoch:  # a baseline is its own target, and is only ever followed by time
            kappa = table.kappa_range[0]
            self.anchor, self._hold = Track(table.epoch.time, kappa, 0.0, table.period(kappa)), "phase"
        elif target and hold != "family":
            fix = table.locate(target.state)
            self.anchor = Track(target.t, fix.kappa, fix.eta, fix.period)
            if target.goal is not None:
                self.move(table.locate(target.goal).kappa, target.rate)

    @property
    def target(self) -> Target | None:
        """What would set up this reference again, in this table or another."""
        if self.anchor is None or not self._wraps:
            return None
        goal = None if self.goal is None else self._table.state(self.goal, 0.0)
        return Target(self.anchor.t, self.state_on(self.anchor, self.anchor.t), goal, self._rate)

    def move(self, kappa: float, rate: float) -> None:
        low, high = self._table.kappa_range
        if self._hold == "family" or not self._wraps:
            raise ValueError("a move needs a family's table, and a law that holds a member or its phase")
        if not (low <= kappa <= high and 0.0 < rate < np.inf):
            raise ValueError(f"a move needs a kappa from {low} to {high} and a positive rate, not {kappa} and {rate}")
        self.goal, self._rate = kappa, rate

    def eta_on(self, track: Track, t: float) -> float:
        if self._wraps:
            return track.eta_at(t) % 1.0
        return min(track.eta_at(t), self._table.eta_range[1])  # guidance stops there; this is for rounding

    def state_on(self, track: Track, t: float) -> Array:
        cursor = self._locator.cursor
        cursor.move(track.kappa, self.eta_on(track, t))
        return cursor.state()

    def fix(self, t: float, state: Array, last: Track | None) -> Fix:
        """Starts from the last track, or cold without one."""
        locator, anchor = self._locator, self.anchor
        if anchor and self._hold == "phase":
            return locator.fix_at(state, anchor.kappa, self.eta_on(anchor, t))
        if anchor:
            eta = self.eta_on(last, t) if last else locator.search(state, self._close).eta
            return locator.follow(state, anchor.kappa, eta, same_member=True)
        if last:
            return locator.follow(state, last.kappa, self.eta_on(last, t))
        return locator.search(state, self._close)

    def settle(self, track: Track) -> None:
        """Take note of an accepted fix."""
        if self.anchor is None and self._hold != "family":
            self.anchor = track

    def advance(self, t: float, elapsed: float) -> bool:
        """Carry the anchor toward the goal at the allowed rate. True when it arrives."""
        anchor = self.anchor
        if anchor is None or self.goal is None:
            return False
        reach = self._rate * elapsed / anchor.period
        kappa = min(max(self.goal, anchor.kappa - reach), anchor.kappa + reach)
        self.anchor = Track(t, kappa, self.eta_on(anchor, t), self._table.period(kappa))
        if kappa == self.goal:
            self.goal = None
        return self.goal is None
