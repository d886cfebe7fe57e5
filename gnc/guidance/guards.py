"""The plausibility checks that a measurement must pass, against those that came before it."""

from math import inf

import numpy as np

from gnc.events import Event
from gnc.guidance.memory import Measurement, Memory
from gnc.guidance.monitor import Monitor, Observation
from gnc.guidance.reference import Held, Reference
from gnc.guidance.track import Track
from gnc.table.locate import Fix
from gnc.vectors import Array

OVERDUE = 1.5  # periods past the time that was asked for, at which a tag needs a second one to bear it out


class Guards:
    """The last accepted measurement, and the checks against it. Only `accept` replaces it."""

    def __init__(self, reference: Reference, monitor: Monitor) -> None:
        self._reference, self._monitor = reference, monitor
        self.last: Observation | None = None
        self.suspect: Observation | None = None
        self.earliest = self.asked = -inf
        self.expected: tuple[float, Array | None] = (inf, None)  # the last track at the time asked for, kept

    def recall(self, memory: Memory, anchor: Track | None, span: tuple[float, float]) -> None:
        self.last, self.suspect = (self.relocated(known, anchor, span) for known in (memory.last, memory.suspect))
        self.earliest, self.asked = memory.earliest, memory.asked

    def relocated(
        self, known: Measurement | None, anchor: Track | None, span: tuple[float, float]
    ) -> Observation | None:
        """An earlier measurement in this table. One from outside a baseline's span is taken to have been on it."""
        if known is None:
            return None
        if anchor and not span[0] <= known.t <= span[1]:
            return Observation(anchor._replace(t=known.t, eta=anchor.eta_at(known.t)), 0.0, 0.0, known.state)
        return Observation.of(known.t, known.state, self._reference.fix(anchor, known.t, np.array(known.state), None))

    def mistimed(self, t: float, vouched: bool) -> Event | None:
        """What is wrong with a time tag, if anything. `vouched` says that the host's own clock agrees with it."""
        if self.last is None:
            return None
        track = self.last.track
        if t <= track.t:
            return Event.STALE if t == track.t else Event.OUT_OF_ORDER
        return Event.TIME_JUMP if t > self.asked + OVERDUE * track.period and not vouched else None

    def locate(self, held: Held, t: float, state: Array) -> tuple[Held, Fix]:
        """The fix, and the held orbit: none, if it rested on one measurement and this does not bear that out."""
        reference, monitor, last = self._reference, self._monitor, self.last
        fix = reference.fix(held.anchor, t, state, last.track if last else None)
        if last and not (fix.converged and fix.distance <= monitor.far):
            fix = reference.fix(held.anchor, t, state, None)
        if held.provisional and last and max(fix.distance, last.distance) > monitor.jump:
            return Held(goal=held.goal), reference.fix(None, t, state, None)
        return held, fix

    def implausible(self, seen: Observation, fix: Fix, mistimed: Event | None) -> Event | None:
        """Why a located measurement is refused, if it is. Two in a row that agree outweigh the one before."""
        t, last = seen.track.t, self.last
        if fix.distance > self._monitor.far:
            return mistimed or Event.FAR
        if not fix.converged:
            return mistimed or Event.NO_FIX
        if last is None or (not mistimed and self._monitor.explains(last, self.predicted(last, t), seen, fix)):
            return None
        if mistimed is Event.STALE or t <= self.earliest:
            return mistimed
        suspect, self.suspect = self.suspect, seen
        if (
            suspect
            and 0.0 < t - suspect.track.t <= (1.0 + OVERDUE) * suspect.track.period
            and self._monitor.explains(suspect, self.predicted(suspect, t), seen, fix)
        ):
            return None
        return mistimed or Event.JUMP

    def predicted(self, earlier: Observation, t: float) -> Array:
        """Where an earlier measurement's track has come to."""
        when, state = self.expected
        if t == when and earlier is self.last and state is not None:
            return state
        return self._reference.state_on(earlier.track, t)

    def is_as_asked(self, state: list[float]) -> bool:
        """Whether the state suits the time that was asked for, so that a refusal may be its tag's fault."""
        last = self.last
        return bool(last and self._monitor.reaches(last, self.predicted(last, self.asked), self.asked, state))

    def accept(self, seen: Observation, next_time: float, expected: Array | None) -> None:
        self.earliest = min(self.last.track.t, seen.track.t) if self.last else -inf
        self.last, self.suspect, self.asked, self.expected = seen, None, next_time, (next_time, expected)
