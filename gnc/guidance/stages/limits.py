"""The stage that says whether a decision may stand: it is confirmed, within the limit, and not running away."""

from math import hypot

import numpy as np

from gnc.guidance.draft import Draft
from gnc.guidance.modes import Mode
from gnc.guidance.refusals import Refusal
from gnc.guidance.setup import Setup
from gnc.guidance.stages.guards import predicted
from gnc.guidance.state import Observation
from gnc.table.locate import SEARCH_TAU

# An error is a surprise if it is the monitor's `surprise` more than this many times the last one,
EXPECTED_GROWTH = 2.0
ALWAYS_SURPRISING = 10.0  # or if it is this many times `surprise`.
MOST_WAITS = 2  # A sensor whose readings never agree is believed after this many.
RECENT = 0.1  # of the turning time: only within this can one measurement confirm another,
TURNING = 3.0  # and in each turning time their errors may differ by this many times their size.
# Burns that outgrow all before them count as failures from the first size, in units of `surprise`. So many failures and
# a burn of the second size raise DIVERGING; so many and a burn of the third are safe mode.
COUNTED_BURN, WARNING_BURN, HOPELESS_BURN = 0.5, 3.0, 15.0
WARNING_FAILURES, HOPELESS_FAILURES = 3, 5


def check_limits(setup: Setup, draft: Draft) -> Refusal | None:
    past, size = draft.past, hypot(*draft.delta_v.tolist())
    decides = past.mode is Mode.GUIDING and (
        draft.asks_law or draft.manoeuvres or draft.timetable.served != past.timetable.served
    )
    if decides and not setup.kalman and (refusal := _confirm(setup, draft, size)):  # a filter tests its own readings
        draft.suspect = draft.seen
        return refusal
    if not size <= setup.monitor.burn:
        return Refusal.BURN_LIMIT
    surprise = setup.monitor.surprise
    if not (decides and (size > COUNTED_BURN * surprise or past.watch.failures)):
        return None
    draft.watch = past.watch.after(draft.t, draft.fix.period, size, COUNTED_BURN * surprise)
    failures = draft.watch.failures if draft.watch.failed_at == draft.t else 0
    draft.diverging = failures >= WARNING_FAILURES and size > WARNING_BURN * surprise
    is_hopeless = failures >= max(setup.strikes, HOPELESS_FAILURES) and size > HOPELESS_BURN * surprise
    return Refusal.DIVERGED if is_hopeless else None


def _error(seen: Observation) -> float:
    """As one speed."""
    return seen.velocity_error + seen.distance / SEARCH_TAU


def _confirm(setup: Setup, draft: Draft, burn: float) -> Refusal | None:
    """The other guards open as a spacecraft drifts. So on a surprise, one measurement alone decides nothing."""
    guards, surprise = draft.past.guards, setup.monitor.surprise
    if not draft.beyond_reach:
        if guards.last is None or draft.past.watch.unconfirmed >= MOST_WAITS:
            return None
        expected = min(EXPECTED_GROWTH * _error(guards.last) + surprise, ALWAYS_SURPRISING * surprise)
        if max(_error(draft.seen), burn) <= expected:
            return None
    turning = setup.monitor.turning_time(draft.fix.state)
    if any(earlier and _agrees(setup, draft, earlier, turning) for earlier in (guards.suspect, guards.last)):
        return None
    if draft.beyond_reach:
        return Refusal.BEYOND_REACH
    # A host that does not call back soon would otherwise never burn.
    waited = draft.past.watch.unconfirmed and guards.suspect and draft.t - guards.suspect.track.t > RECENT * turning
    return None if waited else Refusal.UNCONFIRMED


def _agrees(setup: Setup, draft: Draft, earlier: Observation, turning: float) -> bool:
    """Whether the spacecraft is as far from a recent measurement's track as it was then, and in the same direction."""
    age = draft.t - earlier.track.t
    if not 0.0 < age <= RECENT * turning:
        return False
    then = np.array(earlier.state) - setup.reference.state_on(earlier.track, earlier.track.t)
    change, tau = draft.state - predicted(setup, draft.past.guards, earlier, draft.t) - then, min(SEARCH_TAU, turning)
    size = hypot(*then[3:]) + hypot(*then[:3]) / tau
    missed = hypot(*change[3:]) + hypot(*(change[:3] - age * then[3:])) / tau
    return missed <= setup.monitor.surprise * SEARCH_TAU / tau + TURNING * size * age / turning
