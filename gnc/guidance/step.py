"""The guidance step: a measurement in, a burn and the next call time out.

A step has bounded loops, reads no clock and does no I/O. Time is whatever the caller says it is.
"""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnc.guidance.draft import Command, Draft
from gnc.guidance.laws import Coast, Law
from gnc.guidance.memory import NO_DOUBTS, Measurement, Memory
from gnc.guidance.modes import Mode, Trigger, transition
from gnc.guidance.monitor import Limits
from gnc.guidance.reference import Held
from gnc.guidance.setup import Setup
from gnc.guidance.stages.commit import commit
from gnc.guidance.stages.decision import ask_law, consult_timetable
from gnc.guidance.stages.estimate import estimate
from gnc.guidance.stages.guards import check_plausibility, check_time, locate
from gnc.guidance.stages.limits import check_limits
from gnc.guidance.stages.manoeuvres import allow_for_manoeuvre, find_manoeuvre
from gnc.guidance.state import Guards, Observation, State
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Target
from gnc.guidance.watch import Watch
from gnc.navigation.dynamics import Dynamics
from gnc.navigation.estimate import Estimate
from gnc.navigation.sensors import LENGTHS
from gnc.navigation.settings import SENSORS, Filter
from gnc.table.table import Table

STAGES: tuple[Any, ...] = (
    check_time,
    find_manoeuvre,
    estimate,
    allow_for_manoeuvre,
    locate,
    check_plausibility,
    consult_timetable,
    ask_law,
    check_limits,
)


def _burn(fired: ArrayLike) -> list[float]:
    if np.shape(fired) != (4,):
        raise ValueError("fired is a time and three components")
    return np.asarray(fired, dtype=float).tolist()


class Guidance:
    """One law on one table. Raises ValueError here, and never in a step, if they do not go together.

    Call `step` as often as you like. Every measurement is checked, and the law is asked only when a burn is due.
    """

    estimate: Estimate | None = None  # a filter's, at the last step

    def __init__(
        self,
        table: Table,
        law: Law,
        limits: Limits | None = None,
        target: Target | None = None,
        mode: Mode = Mode.STANDBY,
        memory: Memory | None = None,
    ) -> None:
        self.table, self.span, self.limits, memory = table, table.span, limits or Limits(), memory or Memory()
        self._setup = Setup(table, law, self.limits, target)
        self.law, reference = self._setup.law, self._setup.reference
        self._readiness = Trigger.IDLE if isinstance(law, Coast) else Trigger.READY
        held = reference.held(target)
        goal = memory.goal and reference.goal_through(np.array(memory.goal[:6]), memory.goal[6])
        held = held._replace(goal=goal or held.goal, provisional=memory.provisional)
        last, suspect, decisive = (self._relocated(held, known) for known in memory[:3])
        guards = Guards(last, suspect, memory.earliest, memory.asked)
        mode = transition(mode, self._readiness)
        counts = memory.strikes, memory.watch
        self._state = State(mode, held, guards, memory.timetable, decisive, memory.opening, *counts)

    def step(
        self,
        t: float,
        state: ArrayLike,
        now: float | None = None,
        *,
        fired: ArrayLike | None = None,
        state_t: float | None = None,
    ) -> Command:
        """`state` was measured at `t`. Give `now` to have an old measurement refused.

        `fired` is the time and the three components of the host's last burn. Give it to learn of one that was lost.
        A state with a `state_t` of its own needs a filter, and is refused here.
        """
        if len(state) != 6:  # type: ignore[arg-type]
            raise ValueError("a state has six numbers")
        return self._step(Draft(self._state, t, now, (state,), None if fired is None else _burn(fired), state_t))

    def _step(self, draft: Draft) -> Command:
        for stage in STAGES:
            if refusal := stage(self._setup, draft):
                break
        self._state, command = commit(self._setup, self._state, draft, refusal)
        self.estimate = draft.estimate if draft.keeps_belief or not refusal else None
        return command

    def resume(self) -> None:
        """Leave safe mode. The guards stay, but two measurements that agree may now set the clock back."""
        if (state := self._state).mode is Mode.SAFE:
            mode = transition(transition(state.mode, Trigger.RESUME), self._readiness)
            guards = state.guards._replace(earliest=-inf)
            self._state = state._replace(mode=mode, guards=guards, strikes=0, watch=Watch(), doubts=NO_DOUBTS)

    def move(self, kappa: float, rate: float) -> None:
        """Go along the family to another member, by at most `rate` in kappa each revolution."""
        if self._setup.kalman:
            raise ValueError("a filter's maps are for one member; configure guidance without it to move")
        self._state = self._state._replace(held=self.held._replace(goal=self._setup.reference.goal(kappa, rate)))

    def on(self, table: Table) -> "Guidance":
        """The same guidance on another table. Raises ValueError if that one lacks the orbit being flown."""
        if (table.system, bool(table.epoch)) != (self.table.system, bool(self.table.epoch)):
            if self._readiness is Trigger.READY:
                raise ValueError("its system or frame is not that of the table being flown; set the law to none first")
            return self._successor(table, None, None)
        successor = self._successor(table, self.target, self.memory)
        before, after = self._state.guards.last, successor._state.guards.last
        if not (before and after and self._readiness is Trigger.READY):
            return successor
        if not table.epoch:
            flown = self.table.state(before.track.kappa, 0.0)
            successor._setup.reference.member_through(flown, "the orbit being flown")
        elif self.mode is Mode.GUIDING and not table.span[0] <= self.last_time <= table.span[1]:
            raise ValueError("it does not cover the last measurement, so it cannot be checked against the spacecraft")
        elif after.distance > before.distance + self._setup.monitor.jump:
            km = after.distance * table.system.length_km
            raise ValueError(f"it is {km:,.0f} km from the spacecraft; make the next baseline --from the one flown")
        return successor

    @property
    def mode(self) -> Mode:
        return self._state.mode

    @property
    def held(self) -> Held:
        return self._state.held

    @property
    def timetable(self) -> Timetable:
        return self._state.timetable

    @property
    def last_time(self) -> float:
        """Of the last measurement that was accepted."""
        return self._state.guards.last_time

    @property
    def target(self) -> Target | None:
        """What would hold the same orbit again, in this table or another."""
        return self.held.target

    @property
    def latest(self) -> Estimate | None:
        """A filter's estimate, at the last node that it has come to."""
        kalman, belief = self._setup.kalman, self._state.belief
        return kalman.estimate(belief, belief.t) if kalman and belief else None

    @property
    def memory(self) -> Memory:
        state, guards, goal = self._state, self._state.guards, self.held.goal
        last, suspect, decisive = (seen and seen.measurement for seen in (guards.last, guards.suspect, state.decisive))
        return Memory(
            *(last, suspect, decisive, guards.earliest, guards.asked, state.opening, state.strikes, state.timetable),
            *(state.held.provisional, goal and [*goal.state.tolist(), goal.rate]),
            belief=state.belief,
            doubts=state.doubts,
            watch=state.watch,
            trust=state.trust,
        )

    def _successor(self, table: Table, target: Target | None, memory: Memory | None) -> "Guidance":
        return Guidance(table, self.law, self.limits, target, self.mode, memory)

    def _relocated(self, held: Held, known: Measurement | None) -> Observation | None:
        """An earlier measurement in this table. One from outside a baseline's span is taken to have been on it."""
        if known is None:
            return None
        if held.anchor and not self.span[0] <= known.t <= self.span[1]:
            return Observation(held.anchor._replace(t=known.t, eta=held.anchor.eta_at(known.t)), 0.0, 0.0, known.state)
        fix = self._setup.reference.fix(held.anchor, known.t, np.array(known.state), None)
        return Observation.of(known.t, known.state, fix)


class Navigator(Guidance):
    """Call `step` at each `next_time`, with whichever measurements there are, and whenever else one comes.

    After each step, `estimate` is the filter's, or None if it had none for that time.
    """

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
        kalman = self._setup.add_filter(self.held, self.filter, dynamics)
        belief = memory.belief and kalman.adopted(memory.belief)
        begun = memory.belief is not None
        self._state = self._state._replace(belief=belief, begun=begun, doubts=memory.doubts, trust=memory.trust)

    def step(
        self,
        t: float,
        state: ArrayLike | None = None,
        now: float | None = None,
        *,
        camera: ArrayLike | None = None,
        radio: ArrayLike | None = None,
        beacon: ArrayLike | None = None,
        fired: ArrayLike | None = None,
        state_t: float | None = None,
    ) -> Command:
        """The filter takes in `fired`, as far as the host knows it, in place of the burn that was commanded.

        `state_t` is the tag of a state that is older than `t`, by up to a revolution.
        """
        readings = state, camera, radio, beacon
        for name, length, reading in zip(SENSORS, LENGTHS, readings, strict=True):
            if reading is not None and len(reading) != length:  # type: ignore[arg-type]
                raise ValueError(f"a reading of the {name} has {length} numbers")
        return self._step(Draft(self._state, t, now, readings, None if fired is None else _burn(fired), state_t))

    def _successor(self, table: Table, target: Target | None, memory: Memory | None) -> Guidance:
        given: dict[str, Any] = {"filter": self.filter, "dynamics": self._dynamics}
        return Navigator(table, self.law, self.limits, target, self.mode, memory, **given)
