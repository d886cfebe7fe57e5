"""Fault protection's limits, and the comparisons that apply them."""

from dataclasses import dataclass, fields
from math import dist, hypot, inf, sqrt
from typing import NamedTuple

from gnc.events import Event
from gnc.guidance.memory import Measurement
from gnc.guidance.track import Track
from gnc.table.locate import Fix
from gnc.table.table import FARTHEST, Table
from gnc.vectors import Array

_MOON_TIME_S = 375_190.26
_GROWTH = 4.0  # how much a known error may grow from one step to the next and still be believed


@dataclass(frozen=True)
class Limits:
    """Fault limits. One left as None takes the default beside it, scaled from the Moon to the table's system."""

    far_km: float | None = None  # 10,000: from the reference
    jump_km: float | None = None  # 1,000: from where the last fix predicts
    jump_mps: float | None = None  # 30
    burn_mps: float | None = None  # 20
    age_s: float | None = None  # 3,600: of a measurement, when the caller says what time it is
    strikes: int = 5  # steps in a row without a usable answer, before safe mode

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None and not 0 < value <= 1e15:
                raise ValueError(f"the limit {field.name} is {value}, but must be positive and finite")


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


class Monitor:
    def __init__(self, table: Table, limits: Limits) -> None:
        system = table.system
        size, slowness = system.neighbourhood, system.time_s / _MOON_TIME_S
        self.far = (limits.far_km or 10_000.0 * size) / system.length_km
        self.jump = (limits.jump_km or 1000.0 * size) / system.length_km
        self.velocity_jump = (limits.jump_mps or 30.0 * size / slowness) / system.speed_mps
        self.burn = (limits.burn_mps or 20.0 * size / slowness) / system.speed_mps
        self.age = (limits.age_s or 3600.0 * slowness) / system.time_s
        self._mu = system.mu
        self._secondary = (0.0 if table.epoch else 1.0 - system.mu, 0.0, 0.0)

    def screen_time(self, t: float, now: float | None) -> Event | None:
        """What is wrong with a time tag on its face, if anything."""
        if not (abs(t) < 1e12 and (now is None or abs(now) < inf)):
            return Event.NOT_FINITE
        return Event.STALE if now is not None and abs(now - t) > self.age else None

    def screen_state(self, state: list[float]) -> Event | None:
        return None if hypot(*state) < FARTHEST else Event.NOT_FINITE

    def reaches(self, earlier: Observation, predicted: Array, t: float, state: list[float]) -> bool:
        """Whether a position at t could have come from an earlier measurement, whose track is then at `predicted`."""
        drift = earlier.distance + earlier.velocity_error * (t - earlier.track.t)
        return dist(state[:3], predicted.tolist()[:3]) <= self.jump + _GROWTH * drift

    def explains(self, earlier: Observation, predicted: Array, seen: Observation, fix: Fix) -> bool:
        """The same for position and velocity together."""
        if not self.reaches(earlier, predicted, seen.track.t, seen.state):
            return False
        excess = seen.velocity_error - self.velocity_jump - _GROWTH * earlier.velocity_error
        if excess <= 0.0:
            return True
        # Near the secondary, being a little early or late is also a large difference in velocity.
        radius = dist(fix.state.tolist()[:3], self._secondary)
        return excess * sqrt(radius**3) <= _GROWTH * fix.distance * sqrt(self._mu)
