"""The draft of one step, which its stages fill in, and the command that comes of it."""

from math import inf
from typing import NamedTuple

from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.laws import NO_BURN
from gnc.guidance.modes import Mode
from gnc.guidance.reference import Held
from gnc.guidance.refusals import Refusal
from gnc.guidance.state import Observation, State
from gnc.guidance.timetable import Timetable
from gnc.guidance.watch import Watch
from gnc.navigation.estimate import Belief, Estimate
from gnc.navigation.trust import Trust
from gnc.table.locate import Fix
from gnc.table.plan import Manoeuvre
from gnc.vectors import Array


class Command(NamedTuple):
    """Guidance's answer to a measurement. The last four fields are None when the step was refused."""

    delta_v: Array  # to apply now
    next_time: float
    mode: Mode
    events: tuple[Event, ...]
    reference: Array | None = None  # where the spacecraft should be at next_time
    kappa: float | None = None  # with eta, the reference now
    eta: float | None = None
    distance: float | None = None  # of the measurement from that point


class Draft:
    """The fields are in the order of the stages that set them."""

    def __init__(
        self,
        past: State,
        t: float,
        now: float | None,
        readings: tuple[ArrayLike | None, ...],
        fired: list[float] | None,
        state_t: float | None = None,
    ) -> None:
        self.past = past  # what this step is judged against
        self.t, self.now, self.readings, self.fired, self.state_t = t, now, readings, fired, state_t

    # The time check.
    new_flight = False
    tag_fault: Refusal | None = None  # which a second measurement can still overrule
    trusted = False  # whether the tag may decide when the host calls again
    # A planned table's manoeuvres.
    manoeuvre: Manoeuvre | None = None  # the one whose window the step is in
    manoeuvre_time = next_manoeuvre = inf
    to_manoeuvre = inf  # revolutions to the nearest, either way
    pending = False  # whether that one is still to be made
    passed_by: float | None = None  # the time of one whose window has closed unused
    # The estimate.
    state: Array
    values: list[float]  # the same, as plain numbers are faster
    notes: tuple[Event, ...] = ()  # this and the next eight are the filter's
    settles = False  # whether the last burn is taken into its belief
    belief: Belief | None = None
    keeps_belief = False  # even if the step is refused
    estimate: Estimate | None = None
    doubts: tuple[int, ...] | None = None
    trust: Trust | None = None
    inconsistent = False
    legs = 0  # over which the belief was carried
    # Locating, and plausibility.
    held: Held
    fix: Fix
    seen: Observation
    past_end = False
    suspect: Observation | None = None
    # The timetable.
    asks_law = manoeuvres = lost_manoeuvre = False  # the second: whether this step makes it
    timetable: Timetable
    # The law.
    delta_v = NO_BURN
    next_time: float
    move_finished = beyond_reach = False
    # The limits.
    watch: Watch | None = None
    diverging = False
