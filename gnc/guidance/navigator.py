"""Guidance behind the filter: raw measurements in, and the ordinary step on their estimate."""

from math import dist, hypot, inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.laws import NO_BURN, Coast, Law, Scheduled
from gnc.guidance.memory import Memory
from gnc.guidance.modes import Mode, Trigger, transition
from gnc.guidance.monitor import Limits
from gnc.guidance.step import Command, Guidance
from gnc.guidance.track import Target, Track
from gnc.navigation.dynamics import Dynamics
from gnc.navigation.estimate import Belief, Estimate
from gnc.navigation.kalman import Kalman
from gnc.navigation.sensors import LENGTHS
from gnc.navigation.settings import SENSORS, Filter
from gnc.table.table import FARTHEST, Table
from gnc.vectors import Array

# By how many of one sensor's readings have just been refused: how many times the first estimate's doubt is added
# before the next is tried. One refusal more than there are entries is safe mode.
_WIDENING = (0.0, 0.0, 1.0, 1.0, 10.0, 10.0, 50.0, 50.0)
_RETRY = 0.1  # of a node's leeway
_SAME_MEMBER = 3e-4  # in Hill radii: 18 km at the Moon

Readings = list[tuple[int, Array]]  # each with its sensor's number


class Navigator(Guidance):
    """Call `step` at each `next_time`, with whichever measurements there are, or with none.

    After each step, `estimate` is the filter's, or None if it had none for that time.
    """

    _vetted = True

    def __init__(
        self,
        table: Table,
        law: Law,
        limits: Limits | None = None,
        target: Target | None = None,
        mode: Mode = Mode.STANDBY,
        memory: Memory | None = None,
        *,
        filter: Filter | None = None,
        dynamics: Dynamics | None = None,
    ) -> None:
        super().__init__(table, law, limits, target, mode, memory)
        self.filter, self._dynamics, memory = filter or Filter(), dynamics, memory or Memory()
        self._clock = self._require_maps()
        self._kalman = Kalman(table, self._clock.kappa, self.filter, dynamics)
        self._belief, self._doubts = memory.belief and self._kalman.adopted(memory.belief), memory.doubts
        self._begun = memory.belief is not None
        self._certain = (self.filter.uncertain_km / table.system.length_km / 3.0) ** 2

    def _require_maps(self) -> Track:
        table, maps, anchor, law = self.table, self.table.contents.maps, self.held.anchor, self.law
        remedy = "Add them with: halokeep build --for SCENARIO -o NEW.hkt"
        if anchor is None or self.held.goal:
            raise ValueError(
                "a filter needs a baseline, or a target with a law that holds its member or phase, and no move"
            )
        if maps is None:
            raise ValueError(f"the table has no maps for a filter. {remedy}")
        apart = max(dist(*(table.state(k, eta)[:3] for k in (maps.kappa, anchor.kappa))) for eta in table.eta_range)
        if apart > _SAME_MEMBER * table.system.hill_radius:
            raise ValueError(f"the table's maps are for another member. {remedy}")
        if lacking := sorted(set(asked_at(law)) - set(maps.phases)):
            raise ValueError(f"the table's maps have no node at eta = {lacking[0]:g}, where the law burns. {remedy}")
        return anchor

    @property
    def memory(self) -> Memory:
        return super().memory._replace(belief=self._belief, doubts=self._doubts)

    @property
    def latest(self) -> Estimate | None:
        return self._belief and self._kalman.estimate(self._belief, self._belief.t)

    def resume(self) -> None:
        if self.mode is Mode.SAFE:
            self._doubts = Memory().doubts
        super().resume()

    def move(self, kappa: float, rate: float) -> None:
        raise ValueError("a filter's maps are for one member; configure guidance without it to move")

    def _successor(self, table: Table, target: Target | None, memory: Memory | None) -> Guidance:
        given: dict[str, Any] = {"filter": self.filter, "dynamics": self._dynamics}
        return Navigator(table, self.law, self.limits, target, self.mode, memory, **given)

    def step(
        self,
        t: float,
        state: ArrayLike | None = None,
        now: float | None = None,
        *,
        camera: ArrayLike | None = None,
        radio: ArrayLike | None = None,
        fired: ArrayLike | None = None,
    ) -> Command:
        """`fired` is the time and the three components of the host's last burn, as far as the host knows them."""
        readings, events = _screened((state, camera, radio), fired)
        self.estimate = None
        if fault := self._monitor.screen_time(t, now):
            return self._refuse(t, fault, trusted=False)
        if not self.span[0] <= t < self.span[1]:
            return super().step(t, np.zeros(6), now)
        if t == self._opening < self.last_time:
            self._belief, self._begun = None, False
            self._forget()
        mistimed = self._guards.mistimed(t, vouched=now is not None)
        if mistimed is Event.STALE:
            return self._refuse(t, mistimed, trusted=False)
        self._settle(fired)

        clock, nodes = self._track(self._belief), self._kalman.nodes
        number = nodes.nearest(clock.eta_at(t))
        if not (nodes.has(number) and abs(t - self._time(clock, number)) <= nodes.leeway(number)):
            return self._waiting(t, events, mistimed)
        belief = self._belief and self._kalman.advanced(self._belief, number)
        if belief is None and not readings:
            return self._waiting(t, events + (Event.TOO_UNCERTAIN,) * self._begun, mistimed)
        reset = belief is None and self._begun
        belief, accepted, widened = self._updated(
            belief or self._kalman.first(number, self._time(clock, number)), t, readings
        )
        events += (Event.MEASUREMENT_REFUSED,) * (accepted < len(readings)) + (Event.ESTIMATE_RESET,) * bool(
            accepted and (reset or widened)
        )
        if max(self._doubts) >= len(_WIDENING) and self.mode is Mode.GUIDING:
            self.mode = transition(self.mode, Trigger.FAULT)
            return self._waiting(t, (*events, Event.ENTERED_SAFE), mistimed)
        if (readings and not accepted) or (widened and not mistimed):  # a burn waits for a reading that simply passes
            if accepted:
                self._belief, self._begun = belief, True
            return self._waiting(t, events, mistimed, retry=True)
        return self._guided(t, now, belief, events, mistimed)

    def _guided(
        self, t: float, now: float | None, belief: Belief, events: tuple[Event, ...], mistimed: Event | None
    ) -> Command:
        if self._reference.hold == "member":
            belief = self._kalman.retimed(belief)
        estimate = self._kalman.estimate(belief, t)
        if estimate.covariance[:3, :3].trace() > self._certain and not mistimed:
            self._belief, self._begun, self.estimate = belief, True, estimate
            due = round(belief.eta % 1.0, 9) in asked_at(self.law)
            return self._waiting(t, events + (Event.TOO_UNCERTAIN,) * due, None)

        command = super().step(t, estimate.state, now)
        if self.last_time != t:  # the guards refused it
            return command._replace(events=self._reported(events) + command.events)
        burn = command.delta_v.tolist()
        self._belief, self._begun, self.estimate = belief._replace(burn=(t, *burn) if any(burn) else ()), True, estimate
        next_time, reference = self._next_node(t), None
        if command.reference is not None and self._guards.last:
            reference = self._reference.state_on(self._guards.last.track, next_time)
        self._guards.asked = next_time
        return command._replace(
            next_time=next_time, events=self._reported(events) + command.events, reference=reference
        )

    def _updated(self, belief: Belief, t: float, readings: Readings) -> tuple[Belief, int, bool]:
        """Also how many readings passed, and whether the belief was widened for one of them."""
        doubts, accepted, widened = list(self._doubts), 0, False
        for sensor, reading in readings:
            updated, times = (
                self._kalman.updated(belief, t, sensor, reading),
                _WIDENING[min(doubts[sensor], len(_WIDENING) - 1)],
            )
            if updated is None and times:
                updated = self._kalman.updated(self._kalman.widened(belief, times), t, sensor, reading)
                widened |= updated is not None
            doubts[sensor] = 0 if updated else doubts[sensor] + 1
            belief, accepted = updated or belief, accepted + (updated is not None)
        self._doubts = tuple(doubts)
        return belief, accepted, widened

    def _settle(self, fired: ArrayLike | None) -> None:
        """Take in the burn that was commanded, or what the host says became of it."""
        if self._belief and self._belief.burn:
            commanded, burn = self._belief.burn[0], np.array(self._belief.burn if fired is None else fired, dtype=float)
            if not np.all(np.abs(burn[1:]) < FARTHEST) or not burn[0] < inf:
                burn = np.array(self._belief.burn)
            # A report of an earlier burn means that this one never reached the host.
            self._belief = self._kalman.burned(self._belief, burn.item(0), burn[1:] * (burn[0] >= commanded))

    def _waiting(self, t: float, events: tuple[Event, ...], mistimed: Event | None, retry: bool = False) -> Command:
        """A step that does not reach the law."""
        if mistimed:
            if mistimed is Event.TIME_JUMP:  # the tag's own node is asked for, where a second can bear it out
                return self._refuse(t, mistimed, trusted=False)._replace(next_time=self._next_node(t))
            return self._refuse(t, mistimed, trusted=False)
        next_time = self._next_node(t)
        if retry:
            clock, nodes = self._track(self._belief), self._kalman.nodes
            number = nodes.nearest(clock.eta_at(t))
            if (again := t + _RETRY * nodes.leeway(number)) < self._time(clock, number) + nodes.leeway(number):
                next_time = again
        self._guards.asked = max(self._guards.asked, next_time)
        return Command(NO_BURN, next_time, self.mode, self._reported(events))

    def _reported(self, events: tuple[Event, ...]) -> tuple[Event, ...]:
        return () if self.mode is Mode.SAFE and Event.ENTERED_SAFE not in events else events

    def _next_node(self, t: float) -> float:
        """The first whose leeway has not begun."""
        clock, nodes = self._track(self._belief), self._kalman.nodes
        number = nodes.nearest(clock.eta_at(t))
        number += t >= self._time(clock, number) - (nodes.leeway(number) if nodes.has(number) else inf)
        return min(self._time(clock, number), self.span[1])

    def _track(self, belief: Belief | None) -> Track:
        """The clock of the nodes."""
        if belief is None or self.table.epoch:
            return self._clock
        return self._clock._replace(t=belief.t, eta=belief.eta)

    def _time(self, clock: Track, number: int) -> float:
        return clock.t + (self._kalman.nodes.eta(number) - clock.eta) * clock.period


def asked_at(law: Law) -> tuple[float, ...]:
    """The phases at which a law must have an estimate. Raises ValueError if they are not the same each revolution."""
    if isinstance(law, Scheduled | Coast):
        return getattr(law, "phases", ())
    steps = 1.0 / getattr(law, "eta_step", inf)
    if abs(steps - round(steps)) > 1e-6 or not 0.5 < steps < 100.5:
        raise ValueError("with a filter, a law needs phases, or an eta_step that goes 1 to 100 whole times into 1")
    return tuple(round(step / round(steps), 9) for step in range(round(steps)))


def _screened(given: tuple[ArrayLike | None, ...], fired: ArrayLike | None) -> tuple[Readings, tuple[Event, ...]]:
    """The readings that are numbers. A camera's bearing may have any length."""
    if fired is not None and np.shape(fired) != (4,):
        raise ValueError("fired is a time and three components")
    readings, faults = [], 0
    for sensor, values in enumerate(given):
        if values is None:
            continue
        reading = np.array(values, dtype=float)
        if reading.shape != (LENGTHS[sensor],):
            raise ValueError(f"a reading of the {SENSORS[sensor]} has {LENGTHS[sensor]} numbers")
        length = hypot(*reading[:3].tolist()) if SENSORS[sensor] == "camera" else 1.0
        if hypot(*reading.tolist()) < FARTHEST and length > 0.0:
            reading[:3] /= length
            readings.append((sensor, reading))
        else:
            faults += 1
    return readings, (Event.NOT_FINITE,) * bool(faults)
