"""The stages that decide the burn: whether one is due, and what the law asks for."""

from math import hypot, inf

import numpy as np

from gnc.guidance.draft import Draft
from gnc.guidance.laws import NO_BURN, Optimal, Situation
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.stages.guards import predicted
from gnc.guidance.state import Observation
from gnc.guidance.timetable import can_wait
from gnc.table.gains import WIDEST_WINDOW

CLEAR_OF_MANOEUVRE = 0.09  # revolutions: a burn past the law's reach looks along the reference, which must not jump


def consult_timetable(setup: Setup, draft: Draft) -> None:
    past, here = draft.past, draft.seen.track
    timetable, interval = past.timetable, draft.t - past.guards.last_time
    if interval < 0.0:  # the earlier tags were ahead
        if timetable.decided > draft.t:
            timetable = timetable.rewound(-interval, new_clock=past.guards.earliest == -inf)
        interval = inf
    if draft.fired is not None and draft.fired[0] < past.watch.commanded < draft.t:  # it never reached the thruster
        timetable = timetable._replace(missed=timetable.missed + 1)
        draft.lost_manoeuvre = abs(past.watch.commanded - timetable.manoeuvred) <= WIDEST_WINDOW * here.period
    if past.mode is not Mode.GUIDING:
        draft.asks_law, draft.timetable = past.mode is Mode.STANDBY, timetable
    elif setup.schedule:
        draft.asks_law, draft.timetable = timetable.by_phase(setup.schedule, here, interval)
    else:
        draft.asks_law, draft.timetable = timetable.by_interval(here, interval)
    draft.next_time = draft.timetable.due
    if draft.manoeuvre and draft.pending and past.mode is Mode.GUIDING:
        lead, reach = draft.manoeuvre_time - draft.t, draft.manoeuvre.window * here.period
        draft.manoeuvres = not can_wait(lead, reach, interval, here.period)
        if setup.schedule and draft.manoeuvres:  # even if the table before this one has just served a burn
            draft.asks_law, draft.timetable = True, draft.timetable._replace(served=draft.manoeuvre_time)


def ask_law(setup: Setup, draft: Draft) -> Refusal | None:
    if not draft.asks_law:
        return None
    t, past, law, state = draft.t, draft.past, setup.law, draft.state
    if draft.manoeuvres and draft.manoeuvre:  # the law answers the error that will be left after it
        law, state = setup.correcting, state - np.append((t - draft.manoeuvre_time) * draft.manoeuvre.delta_v, NO_BURN)
    if past.decisive and draft.held.goal and draft.held.anchor and not draft.held.provisional:
        _move_on(setup, draft, max(t - past.decisive.track.t, 0.0))
    fix, issued = draft.fix, past.decisive and predicted(setup, past.guards, past.decisive, t)
    now = Situation(setup.table, t, state, fix.state, fix.kappa, fix.eta, fix.period, issued)
    try:
        draft.delta_v, eta_step = law.decide(now)
        if setup.refined and isinstance(law, Optimal) and draft.to_manoeuvre > CLEAR_OF_MANOEUVRE:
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
