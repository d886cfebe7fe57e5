"""The stages that decide the burn: whether one is due, what the law asks for, and whether that is allowed."""

from dataclasses import replace
from math import dist, hypot, inf

import numpy as np

from gnc.guidance.draft import Draft
from gnc.guidance.laws import Optimal, Situation
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.stages.guards import predicted
from gnc.guidance.state import Observation

# For two measurements to confirm a burn that is past the law's reach:
AGREEMENT = 0.25  # their burns differ by at most this share,
BURN_NOISE = 0.005  # and this share of the limit on a burn, which is 10 cm/s by default;
OLDEST_WINDOWS = 1.5  # and the first is at most this many windows old


def consult_timetable(setup: Setup, draft: Draft) -> None:
    past, here = draft.past, draft.seen.track
    timetable, interval = past.timetable, draft.t - past.guards.last_time
    if interval < 0.0:  # the earlier tags were ahead
        if timetable.decided > draft.t:
            timetable = timetable.rewound(-interval, new_clock=past.guards.earliest == -inf)
        interval = inf
    if past.mode is not Mode.GUIDING:
        draft.asks_law, draft.timetable = past.mode is Mode.STANDBY, timetable
    elif setup.schedule:
        draft.asks_law, draft.timetable = timetable.by_phase(setup.schedule, here, interval)
    else:
        draft.asks_law, draft.timetable = timetable.by_interval(here, interval)
    draft.next_time = draft.timetable.due


def ask_law(setup: Setup, draft: Draft) -> Refusal | None:
    if not draft.asks_law:
        return None
    t, past, law = draft.t, draft.past, setup.law
    if past.decisive and draft.held.goal and draft.held.anchor and not draft.held.provisional:
        _move_on(setup, draft, max(t - past.decisive.track.t, 0.0))
    fix, issued = draft.fix, past.decisive and predicted(setup, past.guards, past.decisive, t)
    draft.situation = now = Situation(setup.table, t, draft.state, fix.state, fix.kappa, fix.eta, fix.period, issued)
    try:
        draft.delta_v, eta_step = law.decide(now)
        if setup.refined and isinstance(law, Optimal):
            size = hypot(*draft.delta_v.tolist())
            if not setup.refined.covers(fix.kappa, law.order, fix.distance, size):
                draft.delta_v, draft.beyond_reach = law.recover(now), True
    except ValueError:
        return Refusal.LAW_FAILED
    # An early call does not bring the later ones forward. A schedule's steps end at its phases in any case.
    start = t if setup.schedule or past.mode is not Mode.GUIDING else max(t, draft.timetable.due)
    draft.next_time = start + eta_step * fix.period
    return None if start < draft.next_time < inf else Refusal.LAW_FAILED


def _move_on(setup: Setup, draft: Draft, elapsed: float) -> None:
    """Carries the held orbit toward a move's goal, and locates the state again."""
    assert draft.held.anchor and draft.held.goal
    draft.held = setup.reference.advanced(draft.held.anchor, draft.held.goal, draft.t, elapsed)
    draft.fix = setup.reference.fix(draft.held.anchor, draft.t, draft.state, draft.seen.track)
    draft.seen, draft.move_finished = Observation.of(draft.t, draft.values, draft.fix), draft.held.goal is None


def check_limits(setup: Setup, draft: Draft) -> Refusal | None:
    """The other guards open as a spacecraft drifts. So past the law's reach, one measurement alone commands nothing."""
    if draft.beyond_reach and not setup.kalman:  # a filter has tested each reading itself
        try:
            confirmed = _is_confirmed(setup, draft)
        except ValueError:
            return Refusal.LAW_FAILED
        if not confirmed:
            draft.suspect = draft.seen
            return Refusal.BEYOND_REACH
    return None if not draft.asks_law or hypot(*draft.delta_v.tolist()) <= setup.monitor.burn else Refusal.BURN_LIMIT


def _is_confirmed(setup: Setup, draft: Draft) -> bool:
    """In each order, since the quadratic term alone would take two opposite errors for the same."""
    law, now, guards = setup.law, draft.situation, draft.past.guards
    assert setup.refined and isinstance(law, Optimal)
    earlier = draft.suspect or guards.suspect or guards.last
    if earlier is None or not 0.0 < now.t - earlier.track.t <= OLDEST_WINDOWS * setup.refined.window * now.period:
        return False
    t, kappa, eta, _ = track = earlier.track
    then = now._replace(
        t=t, state=np.array(earlier.state), reference=setup.reference.state_on(track, t), kappa=kappa, eta=eta
    )
    pairs = ((one.recover(now), one.recover(then)) for one in (replace(law, order=n + 1) for n in range(law.order)))
    return all(dist(burn, other) <= AGREEMENT * hypot(*burn) + BURN_NOISE * setup.monitor.burn for burn, other in pairs)
