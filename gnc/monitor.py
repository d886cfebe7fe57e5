"""Fault protection's limits, and its judgement of each measurement."""

from dataclasses import dataclass, fields
from math import dist, hypot, inf, sqrt
from typing import NamedTuple

from gnc.events import Event
from gnc.table.locate import Fix
from gnc.table.table import FARTHEST, Table
from gnc.track import Track

_MOON_TIME_S = 375_190.26
_GROWTH = 4.0  # how much a known error may grow from one step to the next and still be believed


@dataclass(frozen=True)
class Limits:
    """One left as None takes the default beside it, scaled from the Moon to the table's system."""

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


class Sighting(NamedTuple):
    """A located measurement, and how far it was from the table."""

    track: Track
    distance: float
    velocity_error: float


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

    def screen(self, t: float, state: list[float], now: float | None, last_t: float) -> Event | None:
        """What is wrong with a measurement on its face, if anything."""
        if not (hypot(*state) < FARTHEST and abs(t) < 1e12 and (now is None or abs(now) < inf)):
            return Event.NOT_FINITE
        if t < last_t:
            return Event.OUT_OF_ORDER
        if t == last_t or (now is not None and abs(now - t) > self.age):
            return Event.STALE
        return None

    def explains(self, earlier: Sighting, predicted: list[float], t: float, state: list[float], fix: Fix) -> bool:
        """Whether the spacecraft could have come from an earlier sighting, which predicts this state for t."""
        drift = earlier.distance + earlier.velocity_error * (t - earlier.track.t)
        if dist(state[:3], predicted[:3]) > self.jump + _GROWTH * drift:
            return False
        excess = (fix.velocity_error or 0.0) - self.velocity_jump - _GROWTH * earlier.velocity_error
        if excess <= 0.0:
            return True
        # Near the secondary, being a little early or late is also a large difference in velocity.
        radius = dist(fix.state.tolist()[:3], self._secondary)
        return excess * sqrt(radius**3) <= _GROWTH * fix.distance * sqrt(self._mu)
