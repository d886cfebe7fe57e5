"""The last stage, and the only one that makes a new state. It also makes the command."""

from math import inf

from gnc.events import Event
from gnc.guidance.draft import Command, Draft
from gnc.guidance.laws import NO_BURN
from gnc.guidance.modes import Mode, Trigger, transition
from gnc.guidance.refusals import Call, Count, Refusal
from gnc.guidance.setup import RETRY, RETRY_IN_WINDOW, Setup
from gnc.guidance.stages.estimate import node_near, settled
from gnc.guidance.state import Guards, State
from gnc.guidance.timetable import Timetable
from gnc.guidance.watch import Watch
from gnc.navigation.estimate import Belief
from gnc.table.gains import TIE

ENDING = 2.0  # revolutions before a baseline's end, from which each step warns of it
RETRY_IN_TURNING = 0.01  # of the turning time: the longest wait for a measurement that is to confirm another
RETRY_IN_LEEWAY = 0.1  # of a node's leeway: the wait after an outlier


def commit(setup: Setup, state: State, draft: Draft, refusal: Refusal | None) -> tuple[State, Command]:
    if refusal is None:
        return _accepted(setup, draft)
    if draft.new_flight and not setup.kalman:  # with its first measurement refused, the old flight goes on
        draft, refusal = Draft(state, draft.t, draft.now, (), None), Refusal.OUT_OF_ORDER
    return _refused(setup, draft, refusal)


def _accepted(setup: Setup, draft: Draft) -> tuple[State, Command]:
    """In safe mode only the guards and the filter keep up, so that they are ready for a resume."""
    past, t, fix, belief, timetable = draft.past, draft.t, draft.fix, draft.belief, draft.timetable
    next_time = t + RETRY * fix.period if past.mode is Mode.SAFE else min(draft.next_time, setup.table.span[1])
    delta_v = draft.delta_v
    if draft.manoeuvres and draft.manoeuvre:
        delta_v, timetable = delta_v + draft.manoeuvre.delta_v, timetable._replace(manoeuvred=draft.manoeuvre_time)
    elif draft.passed_by is not None and past.mode is not Mode.SAFE:
        timetable = timetable._replace(manoeuvred=draft.passed_by)
    if draft.next_manoeuvre > timetable.manoeuvred:
        next_time = min(next_time, draft.next_manoeuvre)
    burn = delta_v.tolist()
    if belief:
        belief = belief._replace(burn=(t, *burn) if any(burn) else ())
        leaves_burn = past.mode is Mode.GUIDING and not (draft.asks_law or draft.manoeuvres)
        next_time = _next_node(setup, draft, belief, next_time if leaves_burn else inf)
    earliest = min(past.guards.last.track.t, t) if past.guards.last else -inf
    watch = draft.watch or past.watch
    watch = Watch(0, *watch[1:4], t if any(burn) else -inf)
    rest = watch, belief, belief is not None, draft.doubts or past.doubts, draft.trust or past.trust
    if past.mode is Mode.SAFE:
        guards = Guards(draft.seen, None, earliest, next_time)
        state = State(past.mode, past.held, guards, timetable, past.decisive, inf, past.strikes, *rest)
        return state, Command(NO_BURN, next_time, past.mode, ())
    if draft.asks_law and past.mode is Mode.GUIDING:
        timetable = Timetable(t, draft.next_time, *timetable[2:])
    arrival = setup.reference.state_on(draft.seen.track, next_time)
    arrival.flags.writeable = False  # the next step compares with this very array
    guards = Guards(draft.seen, None, earliest, next_time, arrival, next_time)
    state = State(
        past.mode, draft.held, guards, timetable, draft.seen if draft.asks_law else past.decisive, inf, 0, *rest
    )
    events = _events(setup, draft)
    return state, Command(delta_v, next_time, past.mode, events, arrival, fix.kappa, fix.eta, fix.distance)


def _events(setup: Setup, draft: Draft) -> tuple[Event, ...]:
    events = draft.notes
    if draft.past_end:
        events += (Event.PAST_END,)
    if draft.move_finished:
        events += (Event.MOVE_FINISHED,)
    if draft.beyond_reach:
        events += (Event.BEYOND_REACH,)
    if draft.diverging:
        events += (Event.DIVERGING,)
    if setup.table.span[1] - draft.t < ENDING * draft.fix.period - TIE:
        events += (Event.TABLE_ENDING,)
    if draft.timetable.missed > draft.past.timetable.missed:
        events += (Event.BURN_MISSED,)
    if draft.lost_manoeuvre or _missed_manoeuvre(draft):
        events += (Event.MANOEUVRE_MISSED,)
    return events


def _missed_manoeuvre(draft: Draft) -> bool:
    """Those from before a flight's first call are not its own. Any step reports one, and an accepted one notes it."""
    return draft.passed_by is not None and draft.trusted and draft.past.guards.asked > -inf


def _refused(setup: Setup, draft: Draft, refusal: Refusal) -> tuple[State, Command]:
    """This is all that a refused step changes: the fault counters, the next call, the suspect, and the filter."""
    past, mode, strikes, belief = draft.past, draft.past.mode, draft.past.strikes, draft.past.belief
    if draft.keeps_belief:
        belief = draft.belief
    elif draft.settles and belief and setup.kalman:
        belief = settled(setup.kalman, draft, belief)
    watch = past.watch._replace(unconfirmed=past.watch.unconfirmed + (refusal is Refusal.UNCONFIRMED))
    own = (refusal.event,) if refusal.event else ()
    events = () if mode is Mode.SAFE else draft.notes + own
    if mode is Mode.GUIDING and refusal.count is not Count.NOT:
        strikes += refusal.event is not None
        if refusal.count is Count.FAILURE:
            watch = watch.failed(draft.t)
        counted = max(strikes, watch.failures) if refusal.count is Count.FAILURE else strikes
        if refusal.count is Count.AT_ONCE or counted >= setup.strikes:
            mode, events = transition(mode, Trigger.FAULT), (*(own or draft.notes), Event.ENTERED_SAFE)
    if past.mode is not Mode.SAFE and _missed_manoeuvre(draft):
        events = (Event.MANOEUVRE_MISSED, *events)
    next_time = min(_next_call(setup, draft, refusal, belief), draft.next_manoeuvre if draft.trusted else inf)
    asked = max(past.guards.asked, next_time) if draft.trusted else past.guards.asked
    state = past._replace(
        mode=mode,
        strikes=strikes,
        watch=watch,
        guards=past.guards._replace(suspect=draft.suspect or past.guards.suspect, asked=asked),
        belief=belief,
        begun=past.begun or draft.keeps_belief,
        doubts=draft.doubts or past.doubts,
        trust=draft.trust or past.trust,
    )
    return state, Command(NO_BURN, next_time, mode, events)


def _next_call(setup: Setup, draft: Draft, refusal: Refusal, belief: Belief | None) -> float:
    guards, anchor, t = draft.past.guards, draft.past.held.anchor, draft.t
    if refusal.call in (Call.SAME_NODE, Call.NEXT_NODE) and t > guards.last_time and setup.kalman:
        node = node_near(setup.kalman, draft, belief)
        again = t + RETRY_IN_LEEWAY * node.leeway
        return (
            again
            if refusal.call is Call.SAME_NODE and again < node.t + node.leeway - TIE
            else _next_node(setup, draft, belief)
        )
    known = guards.last.track if guards.last else anchor
    wait = setup.retry * (known.period if known else setup.shortest_period)
    if draft.manoeuvre and draft.pending:
        wait = min(wait, RETRY_IN_WINDOW * draft.manoeuvre.window * setup.shortest_period)
    if refusal.call is Call.TO_CONFIRM:
        wait = min(wait, RETRY_IN_TURNING * setup.monitor.turning_time(draft.fix.state))
    if draft.trusted:
        return t + wait
    if guards.last:  # count from a time that is not in doubt
        return (guards.last_time if t <= guards.last_time else guards.asked) + wait
    return max(guards.asked, setup.table.span[0] if setup.table.epoch else known.t if known else 0.0) + wait


def _next_node(setup: Setup, draft: Draft, belief: Belief | None, due: float = inf) -> float:
    """The time of the first whose leeway has not begun; or of a burn that an early call has left `due` at this one."""
    assert setup.kalman
    node = node_near(setup.kalman, draft, belief)
    if node.exists and node.t - node.leeway - TIE <= draft.t < due <= node.t + node.leeway:
        return due
    if not node.exists or draft.t >= node.t - node.leeway - TIE:
        node = node_near(setup.kalman, draft, belief, later=1)
    return min(node.t, setup.table.span[1])
