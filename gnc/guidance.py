"""The guidance step: a measurement in, a burn and the next call time out.

A step has bounded loops, reads no clock and does no I/O. Time is whatever the caller says it is.
"""

from math import hypot, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.laws import NO_BURN, Coast, Law, Optimal, Situation
from gnc.modes import Mode, Trigger, transition
from gnc.monitor import Limits, Monitor, Sighting
from gnc.reference import Reference
from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.track import Target, Track
from gnc.vectors import Array

RETRY = 0.01  # of a period: the wait after a step that was refused, short enough to keep a burn's window
WARNING = 2.0  # revolutions before a baseline's end


class Command(NamedTuple):
    """The last four are None when the step was refused."""

    delta_v: Array  # to apply now
    next_time: float
    mode: Mode
    events: tuple[Event, ...]
    reference: Array | None = None  # where the spacecraft should be at next_time
    kappa: float | None = None  # with eta, the reference now
    eta: float | None = None
    distance: float | None = None  # of the measurement from that point


class Guidance:
    """One law on one table. Raises ValueError here, and never in a step, if they do not go together."""

    def __init__(
        self,
        table: Table,
        law: Law,
        limits: Limits | None = None,
        target: Target | None = None,
        mode: Mode = Mode.STANDBY,
    ) -> None:
        if isinstance(law, Optimal):
            law.require_gains(table)
        self.table, self.law, self.limits = table, law, limits or Limits()
        self.reference = Reference(table, law.hold, target)
        self._monitor = Monitor(table, self.limits)
        self._readiness = Trigger.IDLE if isinstance(law, Coast) else Trigger.READY
        self.mode = transition(mode, self._readiness)
        self._period = table.period(table.kappa_range[0])
        self.span = (-inf, inf)  # the times that the table covers
        if table.epoch:
            first, last = (table.epoch.time + eta * self._period for eta in table.eta_range)
            self.span = (first, last)
        self._measured = np.zeros(6)
        self._forget()

    def _forget(self) -> None:
        self.last_time = -inf  # of the last measurement that was accepted
        self._last: Sighting | None = None
        self._suspect: Sighting | None = None  # a jump, to be believed if the next measurement agrees
        self._issued: tuple[float, Array | None] = (inf, None)
        self._strikes = 0

    def resume(self) -> None:
        """Leave safe mode, and find the spacecraft afresh."""
        if self.mode is Mode.SAFE:
            self.mode = transition(transition(self.mode, Trigger.RESUME), self._readiness)
            self._forget()

    def move(self, kappa: float, rate: float) -> None:
        """Go along the family to another member, by at most `rate` in kappa each revolution."""
        self.reference.move(kappa, rate)

    def on(self, table: Table) -> "Guidance":
        """The same guidance on another table, in which it finds its place again."""
        if self.mode is Mode.GUIDING and (table.system, bool(table.epoch)) != (
            self.table.system,
            bool(self.table.epoch),
        ):
            raise ValueError("its system or frame is not that of the table being flown; set the law to none first")
        successor = Guidance(table, self.law, self.limits, self.reference.target, self.mode)
        if self.mode is Mode.GUIDING and self._last and not successor.span[0] <= self.last_time <= successor.span[1]:
            raise ValueError("it does not cover the present time")
        successor.last_time = self.last_time
        return successor

    def step(self, t: float, state: ArrayLike, now: float | None = None) -> Command:
        """`state` was measured at `t`. Give `now` to have an old measurement refused."""
        measured = self._measured
        if len(state) != 6:  # type: ignore[arg-type]
            raise ValueError("a state has six numbers")
        measured[:] = state
        values = measured.tolist()
        if self.mode is Mode.SAFE:
            return self._no_answer(t, ())
        if fault := self._monitor.screen(t, values, now, self.last_time):
            return self._refuse(t, fault)
        if not self.span[0] <= t < self.span[1]:
            return self._refuse(t, Event.TABLE_EXPIRED, fatal=True)

        reference, last = self.reference, self._last
        issued = None
        if last:
            issued = self._issued[1] if t == self._issued[0] else reference.state_on(last.track, t)
        fix = reference.fix(t, measured, last.track if last else None)
        if last and not (fix.converged and fix.distance <= self._monitor.far):
            fix = reference.fix(t, measured, None)
        sighting = Sighting(Track(t, fix.kappa, fix.eta, fix.period), fix.distance, fix.velocity_error or 0.0)
        if self.mode is Mode.GUIDING and (fault := self._doubt(sighting, fix, values, issued)):
            return self._refuse(t, fault)

        events: tuple[Event, ...] = (Event.PAST_END,) if fix.at_end else ()
        reference.settle(sighting.track)
        if reference.goal is not None and last:
            events += (Event.MOVE_FINISHED,) if reference.advance(t, t - self.last_time) else ()
            fix = reference.fix(t, measured, sighting.track)
            sighting = sighting._replace(track=Track(t, fix.kappa, fix.eta, fix.period))
        self.last_time, self._last, self._suspect, self._period = t, sighting, None, fix.period
        return self._command(
            Situation(self.table, t, measured, fix.state, fix.kappa, fix.eta, fix.period, issued), sighting, events
        )

    def _doubt(self, sighting: Sighting, fix: Fix, values: list[float], issued: Array | None) -> Event | None:
        monitor, t = self._monitor, sighting.track.t
        if fix.distance > monitor.far:
            return Event.FAR
        if not fix.converged:
            return Event.NO_FIX
        if self._last is None or issued is None or monitor.explains(self._last, issued.tolist(), t, values, fix):
            return None
        suspect, self._suspect = self._suspect, sighting
        if suspect is None or suspect.track.t >= t:
            return Event.JUMP
        predicted = self.reference.state_on(suspect.track, t).tolist()
        return None if monitor.explains(suspect, predicted, t, values, fix) else Event.JUMP

    def _command(self, now: Situation, sighting: Sighting, events: tuple[Event, ...]) -> Command:
        self._issued = (inf, None)
        try:
            delta_v, eta_step = self.law.decide(now)
        except ValueError:
            return self._refuse(now.t, Event.LAW_FAILED)
        if not 0.0 < eta_step < inf:
            return self._refuse(now.t, Event.LAW_FAILED)
        if not hypot(*delta_v.tolist()) <= self._monitor.burn:
            return self._refuse(now.t, Event.BURN_LIMIT)
        self._strikes = 0
        if self.span[1] - now.t < WARNING * now.period:
            events += (Event.TABLE_ENDING,)
        next_time = min(now.t + eta_step * now.period, self.span[1])
        arrival = self.reference.state_on(sighting.track, next_time)
        self._issued = (next_time, arrival)
        arrival.flags.writeable = False  # the next step compares with this very array
        return Command(delta_v, next_time, self.mode, events, arrival, now.kappa, now.eta, sighting.distance)

    def _refuse(self, t: float, fault: Event, fatal: bool = False) -> Command:
        self._strikes += 1
        if fatal or self._strikes >= self.limits.strikes:
            self.mode = transition(self.mode, Trigger.FAULT)
        return self._no_answer(t, (fault, Event.ENTERED_SAFE) if self.mode is Mode.SAFE else (fault,))

    def _no_answer(self, t: float, events: tuple[Event, ...]) -> Command:
        latest = max(t, self.last_time) if abs(t) < inf else self.last_time
        return Command(NO_BURN, (latest if latest > -inf else 0.0) + RETRY * self._period, self.mode, events)
