"""The stages for a table's planned burns. Each is one more entry of the timetable, with its own window and gain."""

from bisect import bisect_left
from math import inf

import numpy as np

from gnc.guidance.draft import Draft
from gnc.guidance.setup import Setup
from gnc.table.gains import TIE

SAME_MANOEUVRE = 1e-6  # a time: two tables' manoeuvres that are this close are one


def find_manoeuvre(setup: Setup, draft: Draft) -> None:
    """Which window the step is in, whether the last one closed unused, and when the next manoeuvre is."""
    if not (manoeuvres := setup.table.manoeuvres):
        return
    t, done, period = draft.t, draft.past.timetable.manoeuvred + SAME_MANOEUVRE, setup.shortest_period
    times = setup.manoeuvre_times
    index = bisect_left(times, t)
    for time, one in zip(times[max(index - 1, 0) : index + 1], manoeuvres[max(index - 1, 0) :], strict=False):
        draft.to_manoeuvre = min(draft.to_manoeuvre, abs(t - time) / period)
        if abs(t - time) <= (one.window + TIE) * period:
            draft.manoeuvre, draft.manoeuvre_time, draft.pending = one, time, time > done
    closed = index - 1 - (draft.manoeuvre_time < t)
    if closed >= 0 and times[closed] > done:
        draft.passed_by = times[closed]
    draft.next_manoeuvre = next((time for time in times[index : index + 2] if time > max(t, done)), inf)


def allow_for_manoeuvre(setup: Setup, draft: Draft) -> None:
    """The reference burns on time. Within the window, the state is made what it would be had the spacecraft too."""
    if (manoeuvre := draft.manoeuvre) is None:
        return
    anchor = draft.past.held.anchor
    assert anchor
    if behind := (anchor.eta_at(draft.t) >= manoeuvre.eta) - (not draft.pending):
        change = np.outer([draft.t - draft.manoeuvre_time, 1.0], manoeuvre.delta_v).ravel()
        draft.state = draft.state + behind * change
        draft.values = draft.state.tolist()
