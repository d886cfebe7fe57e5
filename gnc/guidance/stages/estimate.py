"""The stage that gives the state to guide on: the one that was measured, or the filter's estimate."""

from enum import Enum, auto
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from gnc.events import Event
from gnc.guidance.draft import Draft
from gnc.guidance.laws import asked_at
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.navigation.estimate import Belief
from gnc.navigation.kalman import MOST_LEGS, Kalman
from gnc.navigation.late import late_reading
from gnc.navigation.settings import SENSORS
from gnc.navigation.update import Reading, ranging, reading_of, reopened, updated
from gnc.table.gains import TIE
from gnc.table.table import FARTHEST
from gnc.vectors import Array

# By a sensor's outliers in a row: how many times the first estimate's sigma is added before its next reading is tried.
# One outlier more than there are entries means that the sensor has failed.
INFLATION = (0.0, 0.0, 0.0, 1.0, 10.0, 10.0, 50.0, 50.0)
# Before that, which forgets nearly all, the covariance is only magnified, by the innovation's square up to a limit.
MAGNIFIED_AT, MOST_MAGNIFIED = 2, 1e4

WILD = 100.0  # a lone reading whose normalised square is larger says nothing of the filter

Readings = list[tuple[int, Array]]  # each with its sensor's number


class Taken(Enum):
    """What became of a reading."""

    PASSED = auto()
    INFLATED = auto()  # it passed once the covariance was
    OUTLIER = auto()
    UNUSABLE = auto()  # for its time, which is no fault of the sensor


class Node(NamedTuple):
    t: float
    leeway: float
    exists: bool  # in the table


def estimate(setup: Setup, draft: Draft) -> Refusal | None:
    if setup.kalman:
        return _outside_table(setup, draft) or _filtered(setup, setup.kalman, draft)
    setup.measured[:] = draft.readings[0]
    draft.state, draft.values = setup.measured, setup.measured.tolist()
    return _outside_table(setup, draft) if hypot(*draft.values) < FARTHEST else Refusal.NOT_FINITE


def _outside_table(setup: Setup, draft: Draft) -> Refusal | None:
    first, last = setup.table.span
    if first <= draft.t < last:
        return None
    draft.trusted = draft.trusted and draft.past.guards.asked >= last
    return Refusal.TABLE_ENDED if draft.trusted else Refusal.OUTSIDE_TABLE


def _filtered(setup: Setup, kalman: Kalman, draft: Draft) -> Refusal | None:
    """Only a reading that passes can confirm a doubtful tag. Without one, the tag is the step's fault."""
    if draft.tag_fault is Refusal.STALE:
        return Refusal.STALE
    draft.settles = True
    fault = _update(kalman, draft, _screened(draft)) or _evaluate(setup, kalman, draft)
    if fault and draft.tag_fault and fault is not Refusal.SENSOR_FAILED:
        draft.notes = ()
        return Refusal.TIME_JUMP_WITHOUT_ESTIMATE if draft.tag_fault is Refusal.TIME_JUMP else draft.tag_fault
    return fault


def _screened(draft: Draft) -> Readings:
    """The readings that are numbers. A camera's bearing may have any length, and a late state counts only once."""
    readings, tag = [], draft.state_t
    for sensor, values in enumerate(draft.readings):
        if values is None or (SENSORS[sensor] == "state" and tag is not None and tag <= draft.past.trust.state_tag):
            continue
        reading = np.array(values, dtype=float)
        length = hypot(*reading[:3].tolist()) if SENSORS[sensor] == "camera" else 1.0
        if hypot(*reading.tolist()) < FARTHEST and length > 0.0:
            reading[:3] /= length
            readings.append((sensor, reading))
        else:
            draft.notes = (Event.NOT_FINITE,)
    return readings


def _update(kalman: Kalman, draft: Draft, readings: Readings) -> Refusal | None:
    """Carries the belief to this step's node, and takes in each reading that passes the innovation test."""
    past, trust = draft.past, draft.past.trust
    place = kalman.place(draft.t, _eta(kalman, draft, past.belief))
    if place is None:
        return Refusal.NO_ESTIMATE
    if abs(draft.t - place.t) > kalman.nodes.leeway(place.number) + TIE:  # between nodes, only for a reading
        passed = past.belief and place.number < kalman.nodes.nearest(past.belief.eta) and not draft.tag_fault
        if passed or not readings:
            return Refusal.NO_ESTIMATE
    before = past.belief and settled(kalman, draft, past.belief)
    carried = before and kalman.advanced(before, place.number, trust)
    if before and 0 < (legs := place.number - kalman.nodes.nearest(before.eta)) <= MOST_LEGS:
        draft.legs = legs
    if not (carried or readings):
        return Refusal.TOO_UNCERTAIN if past.begun else Refusal.NO_ESTIMATE
    belief = carried or kalman.first(place, trust)._replace(burns=before.burns if before else ())
    draft.belief, draft.trust, draft.doubts = kalman.reaching(belief, draft.t, trust), trust, past.doubts
    return _judged(draft, [_take(kalman, draft, *reading) for reading in readings], past.begun and not carried)


def _take(kalman: Kalman, draft: Draft, sensor: int, numbers: Array) -> Taken:
    """After a sensor's outliers, its reading is tried again with the covariance inflated."""
    assert draft.belief and draft.trust and draft.doubts
    belief, trust, doubts, tag = draft.belief, draft.trust, list(draft.doubts), draft.state_t
    reading: Reading | None
    if SENSORS[sensor] == "state" and tag is not None and tag != draft.t:
        reading = late_reading(kalman, belief, draft.t, tag, numbers, trust, MOST_LEGS - draft.legs)
        draft.trust = trust = trust._replace(state_tag=tag) if tag < draft.t else trust
    else:
        reading = reading_of(kalman, belief, draft.t, sensor, numbers, trust)
    if reading is None or reading.t < kalman.table.span[0]:
        return Taken.UNUSABLE
    belief = ranging(kalman, belief, trust) if SENSORS[sensor] in ("radio", "beacon") else belief
    (after, innovation), taken, alarm = updated(kalman, belief, reading), Taken.PASSED, False
    if after is None and innovation and doubts[sensor] >= MAGNIFIED_AT:
        times = INFLATION[min(doubts[sensor], len(INFLATION) - 1)]
        wider = (
            kalman.inflated(belief, times)
            if times
            else kalman.magnified(belief, min(innovation.square, MOST_MAGNIFIED))
        )
        after, taken = updated(kalman, wider, reading)[0], Taken.INFLATED
    if innovation and not draft.tag_fault and (doubts[sensor] or innovation.square < WILD):
        trust, alarm = trust.after(innovation)
    draft.belief, draft.trust = reopened(kalman, after, trust) if after else (belief, trust)
    draft.inconsistent |= alarm or draft.trust is not trust
    doubts[sensor] = 0 if after else doubts[sensor] + 1
    draft.doubts = tuple(doubts)
    return taken if after else Taken.OUTLIER


def _judged(draft: Draft, taken: list[Taken], restarted: bool) -> Refusal | None:
    """The events and the refusal that follow from what became of the readings."""
    assert draft.doubts
    inflated = Taken.INFLATED in taken
    passed = inflated or Taken.PASSED in taken
    if Taken.OUTLIER in taken or Taken.UNUSABLE in taken:
        draft.notes += (Event.MEASUREMENT_REFUSED,)
    if passed and (inflated or restarted):
        draft.notes += (Event.ESTIMATE_RESET,)
    if draft.inconsistent:
        draft.notes += (Event.FILTER_INCONSISTENT,)
    if max(draft.doubts) >= len(INFLATION) and draft.past.mode is Mode.GUIDING:
        return Refusal.SENSOR_FAILED
    draft.keeps_belief = inflated and not draft.tag_fault  # but a burn waits for a reading that passes as it is
    if draft.keeps_belief or (Taken.OUTLIER in taken and not passed):
        return Refusal.OUTLIER
    has_nothing = restarted or not draft.past.begun or draft.tag_fault
    return Refusal.NO_ESTIMATE if taken and not passed and has_nothing else None


def _evaluate(setup: Setup, kalman: Kalman, draft: Draft) -> Refusal | None:
    """The estimate at the step's own time, if it is certain enough to burn on."""
    assert draft.belief
    if setup.reference.hold == "member" and not kalman.is_between(draft.belief, draft.t):
        draft.belief = kalman.retimed(draft.belief)
    draft.estimate = found = kalman.estimate(draft.belief, draft.t)
    draft.state, draft.values = found.state, found.state.tolist()
    if found.covariance[:3, :3].trace() > kalman.certain and not draft.tag_fault:
        draft.keeps_belief = True
        is_due = setup.table.manoeuvres or round(draft.belief.eta % 1.0, 9) in asked_at(setup.law)
        return Refusal.TOO_UNCERTAIN if is_due else Refusal.NO_ESTIMATE
    return None if hypot(*draft.values) < FARTHEST else Refusal.NOT_FINITE


def settled(kalman: Kalman, draft: Draft, belief: Belief) -> Belief:
    """With the burn that was last commanded, or with what the host says became of it."""
    if not belief.burn:
        return belief
    burn = np.array(belief.burn if draft.fired is None else draft.fired, dtype=float)
    if not (np.all(np.abs(burn[1:]) < FARTHEST) and burn[0] < inf):
        burn = np.array(belief.burn)
    reached_the_host = burn[0] >= belief.burn[0]  # if it did not, the host reports an earlier one
    return kalman.burned(belief, burn.item(0), burn[1:] * reached_the_host)


def _eta(kalman: Kalman, draft: Draft, belief: Belief | None) -> float:
    """Of the step, among the nodes. On a family, the belief keeps their clock."""
    assert draft.past.held.anchor
    if belief and kalman.nodes.repeats:
        return belief.eta + (draft.t - belief.t) / kalman.period
    return draft.past.held.anchor.eta_at(draft.t)


def node_near(kalman: Kalman, draft: Draft, belief: Belief | None, later: int = 0) -> Node:
    """The node that is nearest to the step, or one after it."""
    nodes, eta = kalman.nodes, _eta(kalman, draft, belief)
    number = nodes.nearest(eta) + later
    return Node(draft.t + (nodes.eta(number) - eta) * kalman.period, nodes.leeway(number), nodes.has(number))
