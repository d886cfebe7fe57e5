"""Two bodies in circular orbit, and the units that make their problem dimensionless."""

import math
from dataclasses import dataclass

import numpy as np

from gnc.vectors import Array

DAY_S = 86_400.0
_MOON_HILL_KM = 61_273.9


@dataclass(frozen=True)
class System:
    """The primary stands at x = -mu of the barycentric rotating frame, the secondary at x = 1 - mu."""

    name: str
    mu: float
    length_km: float
    time_s: float
    primary_radius_km: float
    secondary_radius_km: float

    def __post_init__(self) -> None:
        if not 1e-12 <= self.mu <= 0.5:
            raise ValueError(f"mu is {self.mu}, but a mass ratio m2 / (m1 + m2) lies between 1e-12 and 0.5")
        for name in ("length_km", "time_s", "primary_radius_km", "secondary_radius_km"):
            if not 1e-6 <= getattr(self, name) <= 1e15:
                raise ValueError(f"{name} is {getattr(self, name)}, but must lie between 1e-6 and 1e15")
        if self.primary_radius_km + self.secondary_radius_km >= self.length_km:
            raise ValueError("the two radii add up to more than length_km, so the bodies touch")

    @property
    def length_m(self) -> float:
        return self.length_km * 1000.0

    @property
    def speed_mps(self) -> float:
        return self.length_km * 1000.0 / self.time_s

    @property
    def time_days(self) -> float:
        return self.time_s / DAY_S

    def state_of(self, km: float, mps: float) -> Array:
        """The dimensionless state with this size on each axis."""
        return np.repeat([km / self.length_km, mps / self.speed_mps], 3)

    @property
    def hill_radius(self) -> float:
        """The size of the secondary's neighbourhood, by which steps and limits scale."""
        return math.cbrt(self.mu / 3.0)

    @property
    def neighbourhood(self) -> float:
        """The Hill radius over the Moon's, in kilometres: what takes a distance chosen for the Moon to here."""
        return self.hill_radius * self.length_km / _MOON_HILL_KM
