"""The stages that judge a measurement against those before it: its time, its place, and whether it is plausible."""

from math import dist, inf
from typing import Any

from gnc.guidance.draft import Draft
from gnc.guidance.reference import Held
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.state import Guards, Observation
from gnc.vectors import Array

LATEST = 1e12  # no time tag is larger
OVERDUE = 1.5  # periods past the time that was asked for, from which a tag needs a second one to confirm it


def check_time(setup: Setup, draft: Draft) -> Refusal | None:
    """Refuses a tag that is wrong on its face. One that disagrees with the last is left to `check_plausibility`."""
    t, now = draft.t, draft.now
    if not (abs(t) < LATEST and (now is None or abs(now) < inf) and abs(draft.state_t or 0.0) < LATEST):
        return Refusal.NOT_FINITE
    if now is not None and abs(now - t) > setup.monitor.age:
        return Refusal.STALE
    if draft.state_t is not None and draft.state_t != t and not setup.kalman:  # only a filter can carry it on
        return Refusal.STALE
    if t == draft.past.opening and t < draft.past.guards.last_time:  # time starts again, at a new target's own
        draft.past, draft.new_flight = draft.past.as_new_flight(), True
    elif t == draft.past.opening and t > draft.past.guards.last_time and _is_at_target(setup, draft.readings[0]):
        draft.past = draft.past._replace(guards=Guards(), decisive=None)  # the operator has said where it now is
    guards = draft.past.guards
    if last := guards.last:
        if t <= last.track.t:
            draft.tag_fault = Refusal.STALE if t == last.track.t else Refusal.OUT_OF_ORDER
        elif now is None and t > guards.asked + OVERDUE * last.track.period:  # the host's own clock would confirm it
            draft.tag_fault = Refusal.TIME_JUMP
    draft.trusted = draft.tag_fault is None
    return None


def _is_at_target(setup: Setup, reading: Any) -> bool:
    if reading is None or setup.target is None or setup.table.epoch:
        return False
    target, monitor = setup.target.state, setup.monitor
    return dist(reading[:3], target[:3]) <= monitor.jump and dist(reading[3:], target[3:]) <= monitor.velocity_jump


def locate(setup: Setup, draft: Draft) -> None:
    """Finds the point of the table to steer toward. A law that holds a member takes the first that it is seen on."""
    reference, t, held, last = setup.reference, draft.t, draft.past.held, draft.past.guards.last
    fix = reference.fix(held.anchor, t, draft.state, last.track if last else None)
    if last and not (fix.converged and fix.distance <= setup.monitor.far):
        fix = reference.fix(held.anchor, t, draft.state, None)
    if held.provisional and last and max(fix.distance, last.distance) > setup.monitor.jump:
        held, fix = Held(goal=held.goal), reference.fix(None, t, draft.state, None)  # the first measurement was wrong
    draft.fix, draft.seen, draft.past_end = fix, Observation.of(t, draft.values, fix), fix.at_end
    if held.anchor is None and reference.hold != "family":
        held = Held(draft.seen.track, fix.state, held.goal, provisional=True)
    elif held.provisional:
        held = held._replace(provisional=False)
    draft.held = held


def check_plausibility(setup: Setup, draft: Draft) -> Refusal | None:
    fault, guards = _implausibility(setup, draft), draft.past.guards
    if fault is None:
        draft.trusted = True
    elif guards.last and _could_reach(setup, guards, guards.last, guards.asked, draft.values):
        draft.trusted = False  # the state suits the time that was asked for, so the fault may be in its tag
    return fault and (draft.tag_fault or fault)


def _implausibility(setup: Setup, draft: Draft) -> Refusal | None:
    """Two measurements in a row that agree with each other outweigh the one before them."""
    guards, t = draft.past.guards, draft.t
    if draft.fix.distance > setup.monitor.far:
        return Refusal.FAR
    if not draft.fix.converged:
        return Refusal.NO_FIX
    if guards.last is None or (not draft.tag_fault and _explains(setup, draft, guards.last)):
        return None
    if draft.tag_fault is Refusal.STALE or t <= guards.earliest:
        return draft.tag_fault
    suspect, draft.suspect = guards.suspect, draft.seen
    is_recent = suspect and 0.0 < t - suspect.track.t <= (1.0 + OVERDUE) * suspect.track.period
    return None if suspect and is_recent and _explains(setup, draft, suspect) else Refusal.JUMP


def predicted(setup: Setup, guards: Guards, earlier: Observation, t: float) -> Array:
    """Where an earlier measurement's track has come to."""
    if t == guards.expected_at and earlier is guards.last and guards.expected is not None:
        return guards.expected
    return setup.reference.state_on(earlier.track, t)


def _could_reach(setup: Setup, guards: Guards, earlier: Observation, t: float, state: list[float]) -> bool:
    drift = earlier.distance + earlier.velocity_error * (t - earlier.track.t)
    return setup.monitor.allows_position(state, predicted(setup, guards, earlier, t), drift)


def _explains(setup: Setup, draft: Draft, earlier: Observation) -> bool:
    """Whether this measurement could have come from an earlier one, in position and in velocity."""
    reached = _could_reach(setup, draft.past.guards, earlier, draft.t, draft.values)
    return reached and setup.monitor.allows_velocity(draft.fix, earlier.velocity_error)
