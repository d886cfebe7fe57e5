"""Fault protection's limits, and the comparisons that apply them."""

from dataclasses import dataclass, fields
from math import dist, sqrt

from gnc.table.locate import Fix
from gnc.table.table import Table
from gnc.vectors import Array

MOON_TIME_S = 375_190.26
GROWTH = 4.0  # how much a known error may grow from one step to the next and still be believed
FAR_KM, JUMP_KM, JUMP_MPS, BURN_MPS, AGE_S = 10_000.0, 1000.0, 30.0, 20.0, 3600.0  # the default limits at the Moon
SURPRISE_MPS = 0.3  # or 23 km: an error that grows by less needs no second measurement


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


class Monitor:
    def __init__(self, table: Table, limits: Limits) -> None:
        system = table.system
        size, slowness = system.neighbourhood, system.time_s / MOON_TIME_S
        self.far = (limits.far_km or FAR_KM * size) / system.length_km
        self.jump = (limits.jump_km or JUMP_KM * size) / system.length_km
        self.velocity_jump = (limits.jump_mps or JUMP_MPS * size / slowness) / system.speed_mps
        self.burn = (limits.burn_mps or BURN_MPS * size / slowness) / system.speed_mps
        self.age = (limits.age_s or AGE_S * slowness) / system.time_s
        self.surprise = SURPRISE_MPS * size / slowness / system.speed_mps
        self._mu = system.mu
        self._secondary = (0.0 if table.epoch else 1.0 - system.mu, 0.0, 0.0)

    def allows_position(self, state: list[float], predicted: Array, drift: float) -> bool:
        """Whether a state is near enough to where it was predicted, given how far a known error has drifted."""
        return dist(state[:3], predicted.tolist()[:3]) <= self.jump + GROWTH * drift

    def allows_velocity(self, fix: Fix, earlier_error: float) -> bool:
        excess = (fix.velocity_error or 0.0) - self.velocity_jump - GROWTH * earlier_error
        if excess <= 0.0:
            return True
        # Near the secondary, being a little early or late is also a large difference in velocity.
        return excess * self._falling_time(fix.state) <= GROWTH * fix.distance

    def turning_time(self, state: Array) -> float:
        """The time in which gravity turns an error by a radian: the secondary's, or far from it the primary's."""
        return min(self._falling_time(state), 1.0)

    def _falling_time(self, state: Array) -> float:
        return sqrt(dist(state.tolist()[:3], self._secondary) ** 3 / self._mu)
