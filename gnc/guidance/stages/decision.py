"""The stages that decide the burn: whether one is due, and what the law asks for."""

from math import hypot, inf

from gnc.guidance.draft import Draft
from gnc.guidance.laws import Optimal, Situation
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.stages.guards import predicted
from gnc.guidance.state import Observation


def consult_timetable(setup: Setup, draft: Draft) -> None:
    past, here = draft.past, draft.seen.track
    timetable, interval = past.timetable, draft.t - past.guards.last_time
    if interval < 0.0:  # the earlier tags were ahead
        if timetable.decided > draft.t:
            timetable = timetable.rewound(-interval, new_clock=past.guards.earliest == -inf)
        interval = inf
    if draft.fired is not None and draft.fired[0] < past.watch.commanded < draft.t:  # it never reached the thruster
        timetable = timetable._replace(missed=timetable.missed + 1)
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
    now = Situation(setup.table, t, draft.state, fix.state, fix.kappa, fix.eta, fix.period, issued)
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
