"""Guidance's memory: the state that outlasts a restart, a change of table and a change of settings."""

from math import inf
from typing import Any, NamedTuple

from gnc.fields import Fields
from gnc.guidance.timetable import Timetable
from gnc.guidance.watch import Watch
from gnc.navigation.estimate import Belief
from gnc.navigation.settings import SENSORS
from gnc.navigation.trust import SCALES, Trust

NO_DOUBTS = (0,) * len(SENSORS)


class Measurement(NamedTuple):
    t: float
    state: list[float]


class Memory(NamedTuple):
    """The state of the guards and timetable: times and states only, since kappa and eta differ between tables."""

    last: Measurement | None = None  # accepted
    suspect: Measurement | None = None  # refused, and to be believed if the next agrees
    decisive: Measurement | None = None  # the last that the law was asked about
    earliest: float = -inf  # a tag before `last` can be believed only back to here
    asked: float = -inf  # the time at which the host was told to call
    opening: float = inf  # a target's time, at which a new flight may begin
    strikes: int = 0
    timetable: Timetable = Timetable()
    provisional: bool = False  # the held orbit rests on one measurement
    goal: list[float] | None = None  # a state on the member to move to, and the rate
    belief: Belief | None = None  # a filter's
    doubts: tuple[int, ...] = NO_DOUBTS  # by sensor, its readings that were refused in a row
    watch: Watch = Watch()
    trust: Trust = Trust()

    def reconfigured(self, same_law: bool, opening: float) -> "Memory":
        """The guards and the burns served stay. The held orbit goes, and another law starts at once."""
        timetable = self.timetable if same_law else self.timetable._replace(due=-inf)
        return self._replace(earliest=-inf, opening=opening, timetable=timetable, provisional=False, goal=None)

    def encode(self) -> dict[str, Any]:
        measurements = {key: (found := getattr(self, key)) and [found.t, *found.state] for key in _MEASUREMENTS}
        return (
            self._asdict()
            | measurements
            | {"timetable": self.timetable._asdict(), "belief": self.belief and self.belief.encode()}
            | {"watch": list(self.watch), "trust": [self.trust.evidence, *self.trust.scales, self.trust.state_tag]}
        )

    @classmethod
    def decode(cls, section: Fields) -> "Memory":
        def measurement(key: str) -> Measurement | None:
            if not section.has(key):
                return None
            t, *state = section.readings(key, 7)
            return Measurement(t, state)

        last, suspect, decisive = map(measurement, _MEASUREMENTS)
        earliest, asked, opening = map(section.reading, ("earliest", "asked", "opening"))
        times = section.section("timetable")
        decided, due, served = map(times.reading, ("decided", "due", "served"))
        manoeuvred = times.reading("manoeuvred") if times.has("manoeuvred") else -inf
        timetable = Timetable(decided, due, served, times.integer("missed"), manoeuvred)
        goal = section.readings("goal", 7) if section.has("goal") else None
        strikes, provisional = section.integer("strikes"), section.flag("provisional")
        belief = Belief.decode(section.section("belief")) if section.has("belief") else None
        doubts = (*map(int, section.readings("doubts") if section.has("doubts") else ()), *NO_DOUBTS)[: len(SENSORS)]
        trust = Trust()
        if section.has("trust"):
            evidence, *scales, tag = section.readings("trust", SCALES + 2)
            trust = Trust(evidence, tuple(scales), tag)
        waits, failures, *others = section.readings("watch", 5) if section.has("watch") else Watch()
        guards = last, suspect, decisive, earliest, asked, opening, strikes
        return cls(
            *guards, timetable, provisional, goal, belief, doubts, Watch(int(waits), int(failures), *others), trust
        )


_MEASUREMENTS = ("last", "suspect", "decisive")
