"""The stage that gives the state to guide on: the one that was measured, or the filter's estimate."""

from math import hypot, inf
from typing import NamedTuple

import numpy as np

from gnc.events import Event
from gnc.guidance.draft import Draft
from gnc.guidance.laws import asked_at
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.track import Track
from gnc.navigation.estimate import Belief
from gnc.navigation.kalman import Kalman
from gnc.navigation.settings import SENSORS
from gnc.table.gains import TIE
from gnc.table.table import FARTHEST
from gnc.vectors import Array

# By a sensor's outliers in a row: how many times the first estimate's sigma is added before its next reading is tried.
# One outlier more than there are entries means that the sensor has failed.
INFLATION = (0.0, 0.0, 1.0, 1.0, 10.0, 10.0, 50.0, 50.0)

Readings = list[tuple[int, Array]]  # each with its sensor's number


class Node(NamedTuple):
    number: int
    t: float
    leeway: float  # a reading counts within this time of it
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
    """The readings that are numbers. A camera's bearing may have any length."""
    readings = []
    for sensor, values in enumerate(draft.readings):
        if values is None:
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
    past, node = draft.past, node_near(kalman, draft, draft.past.belief)
    if not (node.exists and abs(draft.t - node.t) <= node.leeway + TIE):
        return Refusal.NO_ESTIMATE
    carried = past.belief and kalman.advanced(settled(kalman, draft, past.belief), node.number)
    if not (carried or readings):
        return Refusal.TOO_UNCERTAIN if past.begun else Refusal.NO_ESTIMATE
    belief, doubts, passed, inflated = carried or kalman.first(node.number, node.t), list(past.doubts), 0, False
    for sensor, reading in readings:
        updated = kalman.updated(belief, draft.t, sensor, reading)
        if updated is None and (times := INFLATION[min(doubts[sensor], len(INFLATION) - 1)]):
            updated = kalman.updated(kalman.inflated(belief, times), draft.t, sensor, reading)
            inflated |= updated is not None
        doubts[sensor] = 0 if updated else doubts[sensor] + 1
        belief, passed = updated or belief, passed + (updated is not None)
    draft.belief, draft.doubts = belief, tuple(doubts)
    if passed < len(readings):
        draft.notes += (Event.MEASUREMENT_REFUSED,)
    if passed and (inflated or (past.begun and not carried)):
        draft.notes += (Event.ESTIMATE_RESET,)
    if max(doubts) >= len(INFLATION) and past.mode is Mode.GUIDING:
        return Refusal.SENSOR_FAILED
    draft.keeps_belief = inflated and not draft.tag_fault  # but a burn waits for a reading that passes as it is
    return Refusal.OUTLIER if draft.keeps_belief or (readings and not passed) else None


def _evaluate(setup: Setup, kalman: Kalman, draft: Draft) -> Refusal | None:
    """The estimate at the step's own time, if it is certain enough to burn on."""
    assert draft.belief
    if setup.reference.hold == "member":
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


def node_near(kalman: Kalman, draft: Draft, belief: Belief | None, later: int = 0) -> Node:
    """The node that is nearest to the step, or one after it. On a family, the belief keeps the nodes' clock."""
    clock, nodes = draft.past.held.anchor, kalman.nodes
    assert clock
    if belief and nodes.repeats:
        clock = Track(belief.t, clock.kappa, belief.eta, clock.period)
    number = nodes.nearest(clock.eta_at(draft.t)) + later
    return Node(
        number, clock.t + (nodes.eta(number) - clock.eta) * clock.period, nodes.leeway(number), nodes.has(number)
    )
