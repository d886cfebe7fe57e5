"""The guidance step: a measurement in, a burn and the next call time out.

A step has bounded loops, reads no clock and does no I/O. Time is whatever the caller says it is.
"""

from copy import copy
from math import hypot, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.guards import Guards
from gnc.guidance.laws import NO_BURN, Coast, Law, Optimal, Scheduled, Situation
from gnc.guidance.memory import Memory
from gnc.guidance.modes import Mode, Trigger, transition
from gnc.guidance.monitor import Limits, Monitor, Observation
from gnc.guidance.reach import Reach
from gnc.guidance.reference import Held, Reference
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Target
from gnc.navigation.estimate import Estimate
from gnc.table.gains import Schedule
from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.vectors import Array

RETRY = 0.01  # of a period: the wait after a step that was refused, short enough to keep a burn's window
WARNING = 2.0  # revolutions before a baseline's end


class Command(NamedTuple):
    """Guidance's answer to a measurement. The last four fields are None when the step was refused."""

    delta_v: Array  # to apply now
    next_time: float
    mode: Mode
    events: tuple[Event, ...]
    reference: Array | None = None  # where the spacecraft should be at next_time
    kappa: float | None = None  # with eta, the reference now
    eta: float | None = None
    distance: float | None = None  # of the measurement from that point


class Guidance:
    """One law on one table. Raises ValueError here, and never in a step, if they do not go together.

    Call `step` as often as you like. Every measurement is checked, and the law is asked only when a burn is due.
    """

    estimate: Estimate | None = None  # a filter's, at the last step
    _vetted = False  # whether each state has passed a filter's own test, and so needs no second to bear it out

    def __init__(
        self,
        table: Table,
        law: Law,
        limits: Limits | None = None,
        target: Target | None = None,
        mode: Mode = Mode.STANDBY,
        memory: Memory | None = None,
    ) -> None:
        if isinstance(law, Optimal):
            law = law.on(table)
        self.table, self.law, self.limits = table, law, limits or Limits()
        self.span, self._shortest_period = table.span, table.shortest_period
        self._readiness = Trigger.IDLE if isinstance(law, Coast) else Trigger.READY
        self.mode = transition(mode, self._readiness)
        self._reference, self._monitor = Reference(table, law.hold), Monitor(table, self.limits)
        self._schedule = Schedule(law.phases) if isinstance(law, Scheduled) else None
        self._reach, self._retry = None, RETRY
        if isinstance(law, Optimal) and (gains := table.gains[law.hold, law.phases]).refined:
            self._schedule, self._retry = gains, min(RETRY, 0.4 * gains.window)
            self._reach = Reach(law, gains, self._reference, self._monitor)
        self._guards = Guards(self._reference, self._monitor)
        self._measured = np.zeros(6)

        memory, held = memory or Memory(), self._reference.held(target)
        goal = memory.goal and self._reference.goal_through(np.array(memory.goal[:6]), memory.goal[6])
        self.held = held._replace(goal=goal or held.goal, provisional=memory.provisional)
        self.timetable, self._opening, self._strikes = memory.timetable, memory.opening, memory.strikes
        self._guards.recall(memory, held.anchor, self.span)
        self._decisive = self._guards.relocated(memory.decisive, held.anchor, self.span)

    @property
    def last_time(self) -> float:
        """Of the last measurement that was accepted."""
        return self._guards.last.track.t if self._guards.last else -inf

    @property
    def target(self) -> Target | None:
        """What would hold the same orbit again, in this table or another."""
        return self.held.target

    @property
    def latest(self) -> Estimate | None:
        """A filter's estimate, at the last node that it has come to."""
        return None

    @property
    def memory(self) -> Memory:
        guards, goal = self._guards, self.held.goal
        last, suspect, decisive = (seen and seen.measurement for seen in (guards.last, guards.suspect, self._decisive))
        times = guards.earliest, guards.asked, self._opening
        move = goal and [*goal.state.tolist(), goal.rate]
        return Memory(last, suspect, decisive, *times, self._strikes, self.timetable, self.held.provisional, move)

    def __copy__(self) -> "Guidance":
        """One that can be changed, and then kept or dropped. The two share buffers, so step only one."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _guards=copy(self._guards))
        return twin

    def resume(self) -> None:
        """Leave safe mode. The guards stay, but two measurements that agree may now set the clock back."""
        if self.mode is Mode.SAFE:
            self.mode = transition(transition(self.mode, Trigger.RESUME), self._readiness)
            self._strikes, self._guards.earliest = 0, -inf

    def move(self, kappa: float, rate: float) -> None:
        """Go along the family to another member, by at most `rate` in kappa each revolution."""
        self.held = self.held._replace(goal=self._reference.goal(kappa, rate))

    def on(self, table: Table) -> "Guidance":
        """The same guidance on another table. Raises ValueError if that one lacks the orbit being flown."""
        if (table.system, bool(table.epoch)) != (self.table.system, bool(self.table.epoch)):
            if self._readiness is Trigger.READY:
                raise ValueError("its system or frame is not that of the table being flown; set the law to none first")
            return self._successor(table, None, None)
        successor = self._successor(table, self.held.target, self.memory)
        before, after = self._guards.last, successor._guards.last
        if not (before and after and self._readiness is Trigger.READY):
            return successor
        if not table.epoch:
            successor._reference.member_through(self.table.state(before.track.kappa, 0.0), "the orbit being flown")
        elif self.mode is Mode.GUIDING and not table.span[0] <= self.last_time <= table.span[1]:
            raise ValueError("it does not cover the last measurement, so it cannot be checked against the spacecraft")
        elif after.distance > before.distance + self._monitor.jump:
            km = after.distance * table.system.length_km
            raise ValueError(f"it is {km:,.0f} km from the spacecraft; make the next baseline --from the one flown")
        return successor

    def _successor(self, table: Table, target: Target | None, memory: Memory | None) -> "Guidance":
        return Guidance(table, self.law, self.limits, target, self.mode, memory)

    def step(self, t: float, state: ArrayLike, now: float | None = None) -> Command:
        """`state` was measured at `t`. Give `now` to have an old measurement refused."""
        measured = self._measured
        if len(state) != 6:  # type: ignore[arg-type]
            raise ValueError("a state has six numbers")
        measured[:] = state
        values = measured.tolist()
        if fault := self._monitor.screen_time(t, now):
            return self._refuse(t, fault, trusted=False)
        if t == self._opening < self.last_time:
            return self._first_of_a_flight(t, state, now)

        guards = self._guards
        mistimed = guards.mistimed(t, vouched=now is not None)
        if fault := self._monitor.screen_state(values):
            return self._refuse(t, fault, trusted=not mistimed)
        if not self.span[0] <= t < self.span[1]:
            foreseen = not mistimed and guards.asked >= self.span[1]
            return self._refuse(t, Event.TABLE_EXPIRED, trusted=foreseen, fatal=foreseen)
        held, fix = guards.locate(self.held, t, measured)
        seen = Observation.of(t, values, fix)
        if fault := guards.implausible(seen, fix, mistimed):
            return self._refuse(t, fault, trusted=not (mistimed or guards.is_as_asked(values)))
        return self._act(held, seen, fix)

    def _first_of_a_flight(self, t: float, state: ArrayLike, now: float | None) -> Command:
        """Time starts again at a new target's own. Nothing is forgotten unless this measurement is accepted."""
        kept = copy(self)
        self._forget()
        command = self.step(t, state, now)
        if self._guards.last:
            return command
        vars(self).update(vars(kept))
        return self._refuse(t, Event.OUT_OF_ORDER, trusted=False)

    def _forget(self) -> None:
        self._guards.recall(Memory(), None, self.span)
        self.timetable, self._decisive = Timetable(), None

    def _act(self, held: Held, seen: Observation, fix: Fix) -> Command:
        """On a plausible measurement. Nothing is kept of it unless the law, if it is asked, has a usable answer."""
        guards, t, measured = self._guards, seen.track.t, self._measured
        asking, timetable = self._consult(seen)
        events: tuple[Event, ...] = (Event.PAST_END,) if fix.at_end else ()
        if held.anchor is None and self._reference.hold != "family":
            held = Held(seen.track, fix.state, held.goal, provisional=True)
        elif held.provisional:
            held = held._replace(provisional=False)
        if self.mode is Mode.SAFE:  # the guards keep up, so that they are ready for a resume
            guards.accept(seen, t + RETRY * fix.period, None)
            self.timetable, self._opening = timetable, inf
            return Command(NO_BURN, guards.asked, self.mode, ())

        delta_v, next_time, decisive = NO_BURN, timetable.due, self._decisive
        if asking:
            if held.goal and held.anchor and decisive and not held.provisional:
                held = self._reference.advanced(held.anchor, held.goal, t, max(t - decisive.track.t, 0.0))
                fix = self._reference.fix(held.anchor, t, measured, seen.track)
                seen = Observation.of(t, seen.state, fix)
                events += () if held.goal else (Event.MOVE_FINISHED,)
            issued = decisive and guards.predicted(decisive, t)
            now = Situation(self.table, t, measured, fix.state, fix.kappa, fix.eta, fix.period, issued)
            try:
                delta_v, eta_step = self.law.decide(now)
                if self._reach and not self._reach.covers(now, fix.distance, delta_v):
                    delta_v, events = self._reach.law.recover(now), (*events, Event.BEYOND_REACH)
                    if not (self._vetted or self._reach.borne_out(now, guards.suspect or guards.last)):
                        guards.suspect = seen
                        return self._refuse(t, Event.BEYOND_REACH)
            except ValueError:
                return self._refuse(t, Event.LAW_FAILED)
            # An early call does not bring the later ones forward. A schedule's steps end at its phases in any case.
            start = t if self._schedule or self.mode is not Mode.GUIDING else max(t, timetable.due)
            next_time = start + eta_step * fix.period
            if not start < next_time < inf:
                return self._refuse(t, Event.LAW_FAILED)
            if not hypot(*delta_v.tolist()) <= self._monitor.burn:
                return self._refuse(t, Event.BURN_LIMIT)
            if self.mode is Mode.GUIDING:
                timetable = Timetable(t, next_time, timetable.served, timetable.missed)
            self._decisive = seen
        if self.span[1] - t < WARNING * fix.period:
            events += (Event.TABLE_ENDING,)
        if timetable.missed > self.timetable.missed:
            events += (Event.BURN_MISSED,)

        next_time = min(next_time, self.span[1])
        arrival = self._reference.state_on(seen.track, next_time)
        arrival.flags.writeable = False  # the next step compares with this very array
        guards.accept(seen, next_time, arrival)
        self.held, self.timetable, self._opening, self._strikes = held, timetable, inf, 0
        return Command(delta_v, next_time, self.mode, events, arrival, fix.kappa, fix.eta, fix.distance)

    def _consult(self, seen: Observation) -> tuple[bool, Timetable]:
        """Whether the law is to be asked, and the timetable as it stands now."""
        guards, timetable = self._guards, self.timetable
        interval = seen.track.t - guards.last.track.t if guards.last else inf
        if interval < 0.0:
            if timetable.decided > seen.track.t:
                timetable = timetable.rewound(-interval, new_clock=guards.earliest == -inf)
            interval = inf
        if self.mode is not Mode.GUIDING:
            return True, timetable
        if self._schedule:
            return timetable.by_phase(self._schedule, seen.track, interval)
        return timetable.by_interval(seen.track, interval)

    def _refuse(self, t: float, fault: Event, trusted: bool = True, fatal: bool = False) -> Command:
        """A tag that is not `trusted` has no say in when the host is told to call again."""
        guards, events = self._guards, () if self.mode is Mode.SAFE else (fault,)
        known = guards.last.track if guards.last else self.held.anchor
        wait = self._retry * (known.period if known else self._shortest_period)
        if trusted:
            next_time = t + wait
            guards.asked = max(guards.asked, next_time)
        elif guards.last:
            next_time = (self.last_time if t <= self.last_time else guards.asked) + wait
        else:
            next_time = max(guards.asked, self.span[0] if self.table.epoch else known.t if known else 0.0) + wait
        if self.mode is Mode.GUIDING:
            self._strikes += 1
            if fatal or self._strikes >= self.limits.strikes:
                self.mode = transition(self.mode, Trigger.FAULT)
                return Command(NO_BURN, next_time, self.mode, (fault, Event.ENTERED_SAFE))
        return Command(NO_BURN, next_time, self.mode, events)
