"""The timetable of burns: the law is asked once for each, however often the host calls."""

from math import inf
from typing import NamedTuple

from gnc.guidance.track import Track
from gnc.table.gains import TIE, Schedule, window

_SPARE_CALLS = 3.0  # an early call leaves its burn to a later one, if this many more should come before it is due


def can_wait(lead: float, reach: float, interval: float, period: float) -> bool:
    """Whether a burn that is due so much later, with a window of that reach, is left to a later call."""
    return lead > min(reach, _SPARE_CALLS * interval) + TIE * period


class Timetable(NamedTuple):
    """The last burn and the next. They are kept as times and not phases, which mean the same on any table."""

    decided: float = -inf  # when the law was last asked
    due: float = -inf  # when it is next to be asked
    served: float = -inf  # the scheduled time of the last burn that was commanded or missed
    missed: int = 0  # burns whose windows passed with no usable measurement
    manoeuvred: float = -inf  # the planned time of the last manoeuvre that was commanded or missed

    def by_phase(self, schedule: Schedule, here: Track, interval: float) -> tuple[bool, "Timetable"]:
        """Whether a law with scheduled phases is asked now. `interval` is the time since the host's last call."""
        t, _, eta, period = here
        decided, due, served, missed, done = self
        burn = schedule.first_open(eta)
        if due > -inf:
            awaited = schedule.nearest(here.eta_at(due))
            if burn > awaited:
                if served > -inf:
                    awaited = max(awaited, schedule.nearest(here.eta_at(served)) + 1)
                if burn > awaited:
                    missed, served = missed + burn - awaited, t + (schedule.eta(burn - 1) - eta) * period
        due = t + (schedule.eta(burn) - eta) * period
        reach = schedule.window_of(burn) * period
        if due < served + 2.0 * reach:  # this very burn, located a little otherwise than when it was served
            return False, Timetable(decided, t + (schedule.eta(burn + 1) - eta) * period, served, missed, done)
        if can_wait(due - t, reach, interval, period):
            return False, Timetable(decided, due, served, missed, done)
        return True, Timetable(t, due, due, missed, done)

    def by_interval(self, here: Track, interval: float) -> tuple[bool, "Timetable"]:
        """The same for a law that names each next step as it goes. It is asked however late the call is."""
        t, period = here.t, here.period
        decided, due, served, missed, done = self
        if due > -inf and t != due:
            step = due - decided
            reach = window(step / period) * period
            if can_wait(due - t, reach, interval, period):
                return False, self
            missed += int((t - due + reach + 2.0 * TIE * period) / step)
        return True, Timetable(t, due, served, missed, done)

    def rewound(self, by: float, new_clock: bool) -> "Timetable":
        """After time tags turn out to have been `by` ahead. Only on a new clock may a served time come again."""
        return Timetable(self.decided - by, self.due - by, self.served - by * new_clock, *self[3:])
