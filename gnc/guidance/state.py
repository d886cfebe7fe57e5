"""Everything that guidance keeps from one step to the next."""

from math import inf
from typing import NamedTuple

from gnc.guidance.memory import NO_DOUBTS, Measurement
from gnc.guidance.modes import Mode
from gnc.guidance.reference import Held
from gnc.guidance.timetable import Timetable
from gnc.guidance.track import Track
from gnc.guidance.watch import Watch
from gnc.navigation.estimate import Belief
from gnc.navigation.trust import Trust
from gnc.table.locate import Fix
from gnc.vectors import Array


class Observation(NamedTuple):
    """A located measurement, and how far it was from the table."""

    track: Track
    distance: float
    velocity_error: float
    state: list[float]

    @classmethod
    def of(cls, t: float, state: list[float], fix: Fix) -> "Observation":
        return cls(Track(t, fix.kappa, fix.eta, fix.period), fix.distance, fix.velocity_error or 0.0, state)

    @property
    def measurement(self) -> Measurement:
        return Measurement(self.track.t, self.state)


class Guards(NamedTuple):
    """What the next measurement is judged against."""

    last: Observation | None = None  # the last that was accepted
    suspect: Observation | None = None  # one that was refused, and is believed if the next agrees with it
    earliest: float = -inf  # a time tag before the last one can be believed only back to here
    asked: float = -inf  # the time at which the host was told to call
    expected: Array | None = None  # where the last one's track is at `expected_at`, kept to save evaluating it again
    expected_at: float = inf

    @property
    def last_time(self) -> float:
        return self.last.track.t if self.last else -inf


class State(NamedTuple):
    """It is never changed, only replaced. So a step that is refused cannot leave it half updated."""

    mode: Mode
    held: Held
    guards: Guards = Guards()
    timetable: Timetable = Timetable()
    decisive: Observation | None = None  # the last measurement that the law was asked about
    opening: float = inf  # a target's time, at which a new flight may begin
    strikes: int = 0  # the fault counter: steps refused in a row
    watch: Watch = Watch()
    belief: Belief | None = None  # this and the rest are the filter's
    begun: bool = False  # whether it has ever had an estimate
    doubts: tuple[int, ...] = NO_DOUBTS  # for each sensor, its outliers in a row
    trust: Trust = Trust()

    def as_new_flight(self) -> "State":
        """Without the measurements and burns of the flight before."""
        return State(self.mode, self.held, opening=self.opening, strikes=self.strikes, doubts=self.doubts)
